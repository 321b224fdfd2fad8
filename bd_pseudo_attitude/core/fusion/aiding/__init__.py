"""What corrects the filter: one module for each aid, which declares it and gives its model. `aids.AIDS` lists them.

`aid` is what they declare, `feed` how their samples wait for the IMU, and `noise` what is learnt of their errors.
"""
