"""Measures a vehicle's installation from a recording, for `bd-attitude calibrate`.

`recording` holds the samples as arrays. `rough` finds the units and, by `forward`, the vehicle's front on the IMU's
axes. It needs no filter, so the mounting may be any. `refinement` then runs the fusion under wide priors, and `scatter`
measures the fixes at rest. `calibration` puts these in order, and `parameter_file` writes the `result`.
"""
