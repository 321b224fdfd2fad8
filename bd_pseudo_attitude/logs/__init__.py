"""Readers of logs and bags, which all yield the same samples, and writers of results."""
