"""The estimator and its parts: no ROS, no files."""
