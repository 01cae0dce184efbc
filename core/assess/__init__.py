"""Accuracy and area of a map against reference labels. Knows no files."""
