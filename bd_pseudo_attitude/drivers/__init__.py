"""What real drivers publish, for a live graph and for bags alike; no ROS is imported.

`choice` finds a receiver among topics, `presets` knows the drivers by name, and `gps_fix` and `px4` turn
the messages that hold a whole solution into samples. `aid_inputs` has the topic of each further sensor.
"""
