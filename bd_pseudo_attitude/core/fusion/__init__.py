"""GNSS, IMU and other samples in, one fused attitude and position for each IMU sample out.

    IMU sample -> imu_checks -> strapdown -> output
                                    | an Increment every 0.3 s, the alignment in return
    other samples -> sensors ---> navigator -> bank -> each hypothesis: a `filter` with its `aiding`

`fusion` holds it together, `aids` lists the sensors, and `navigator` is the state machine that supervises the filters.
`plausibility` and `mounting` ask whether the IMU's units, signs and axes can be right.

Frames: the body is forward-left-up and the world east-north-up. The free frame is where the gyros alone
say the body started; a filter estimates the slowly changing rotation from there to the world.
"""
