"""Estimates or samples in, a CSV file or a ROS 2 bag out, whole or not at all."""
