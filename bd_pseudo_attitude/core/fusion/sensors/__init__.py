"""What the sensors show with no filter, worked out once for all hypotheses.

`receiver`, `odometer` and `headings` turn samples into observations. `standstill` finds rest, `turn_on` takes a large
gyro bias from it, and `unseen` sizes the motion that the IMU has missed.
"""
