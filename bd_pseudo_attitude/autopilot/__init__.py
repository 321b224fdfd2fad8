"""The fusion beside a live autopilot, over MAVLink and with no ROS.

link       the bytes: UDP, TCP or a serial port, and the log of what arrives
rates      asks for the messages that the fusion needs, and says which do not come
compass    the cross-check, in words
yaw        sends the heading, once the autopilot's parameters make that safe
companion  ties those to a Fusion
console    the loop, and what the user sees
"""
