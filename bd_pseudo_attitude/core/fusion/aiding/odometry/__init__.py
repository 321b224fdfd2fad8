"""A lidar's or a camera's odometry. No driver's covariance can be trusted, so none plays a part.

poses     its samples, and the strides between them, in which its own frame no longer shows
sensor    the states that both aids share
travel    the aid that takes the strides' velocity
turning   and the one that takes their turns
survey    its mounting and its scale, where those that are set are grossly wrong
"""
