"""What the nodes can be told, and the files that tell it. The commands use it too, so it needs no ROS."""
