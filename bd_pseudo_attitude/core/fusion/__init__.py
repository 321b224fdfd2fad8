"""GNSS samples and IMU samples in, one fused attitude for each IMU sample out.

    IMU sample -> imu_checks -> strapdown -> output
                                    | an Increment every 0.2 s, the alignment in return
    checked epoch ------------> navigator -> alignment: hypotheses, each a `kalman` filter with its `aiding`

`fusion` holds it together, and `plausibility` asks whether the IMU's units and axes can be right.

Frames: the body is forward-left-up and the world east-north-up. The free frame is where the gyros alone
say the body started; a filter estimates the slowly changing rotation from there to the world.
"""
