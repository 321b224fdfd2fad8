"""Accuracy and speed beside their baselines. Run from the repository's root: make accuracy, make bench."""
