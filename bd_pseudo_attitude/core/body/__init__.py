"""Checked epochs in, estimates out: the pseudo attitude, and the body attitude with its sigmas.

`attitude` asks `standstill` whether there is a direction at all, then the model of the vehicle:
`aircraft` with its `wind`, or `surface` with its `gear`.
"""
