"""Epochs in, checked epochs out: velocity and acceleration with their variances, or why there are none.

`tracker` drives one of two `method`s, the adaptive `filter` or the paper's `differences`, and keeps
their `continuity` across gaps and jumps of the clock. The filter runs an `imm` on each axis of the
unrolled `path`, behind the gate in `outliers`. `altitude` supplies a missing climb rate, and `rts`
smooths a recording.
"""
