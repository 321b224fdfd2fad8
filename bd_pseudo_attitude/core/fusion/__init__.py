"""GNSS, IMU and wheel samples in, one fused attitude and position for each IMU sample out.

    IMU sample -> imu_checks -> strapdown -> output
                                    | an Increment every 0.2 s, the alignment in return
    other samples -> sensors ---> navigator -> alignment -> each hypothesis: a `kalman` filter with its `aiding`

`fusion` holds it together, and `navigator` is the state machine that supervises it. `plausibility` and `mounting`
ask whether the IMU's units, signs and axes can be right. Where a source misfits, `faults` weighs what may explain it.

Frames: the body is forward-left-up and the world east-north-up. The free frame is where the gyros alone
say the body started; a filter estimates the slowly changing rotation from there to the world.
"""
