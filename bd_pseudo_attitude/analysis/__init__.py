"""Errors against a reference, plots, the evaluation report and the paper's study."""
