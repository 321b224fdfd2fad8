"""The nodes, their parameters and diagnostics, and the demo: the only importer of rclpy."""
