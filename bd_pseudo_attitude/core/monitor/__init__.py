"""Samples and estimates in, reports out: the `health` of either estimator, the `crosscheck`, the `position`."""
