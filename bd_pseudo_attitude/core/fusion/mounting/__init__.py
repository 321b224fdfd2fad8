"""Whether the IMU is mounted as stated and, if not, what the data has proved of its mounting.

`travel` holds the direction of travel against the stated axis. `survey` runs a filter on each reading of the IMU's
signs. `advice` puts the result into words.
"""
