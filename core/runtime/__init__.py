"""Threads, memory, libraries and the process-wide state that a job borrows."""
