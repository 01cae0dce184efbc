"""Whole jobs: each joins reading, fitting, labelling, writing and reporting."""
