"""Accuracy and speed, measured against peers in the same run. Started by scripts/benchmark."""
