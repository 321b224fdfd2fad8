"""Samples and estimates in, reports out: the `health` of an estimator, and the `crosscheck` with a reference."""
