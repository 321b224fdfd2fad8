"""The estimators and their stages: no ROS, no files.

    samples -> intake -> epochs -> motion -> checked epochs -> body -> estimates -> monitor

A stage imports only the stages before it and the common modules at this level: `samples`, `settings`,
`tuning`, `frames`, `earth` and `formulas`. `estimator` and `smoother` string the stages together,
and `fusion` joins an estimator's checked epochs and estimates with an IMU.

A constant in a module is physics or a limit that was chosen by reasoning. Every number that was fitted
on flights is in `tuning`.
"""
