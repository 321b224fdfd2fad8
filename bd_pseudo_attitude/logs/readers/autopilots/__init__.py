"""Logs of autopilots, which also have an attitude and an IMU, and often say what the vehicle is."""
