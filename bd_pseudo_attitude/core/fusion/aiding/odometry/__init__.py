"""A lidar's or a camera's odometry.

poses    its samples, and the strides between them, in which its own frame no longer shows
model    the aid
survey   its mounting and its scale where those that are set are grossly wrong
"""
