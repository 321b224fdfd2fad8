"""Logs and bags in, samples out; and estimates in, files out.

`detect.open_log` picks one of the `readers`, which build on the helpers for `tables` and `bags`. The
`writers` stand apart from all three.
"""
