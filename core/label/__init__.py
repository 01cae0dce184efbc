"""Giving every pixel a cluster, and counting the result. Knows no files."""
