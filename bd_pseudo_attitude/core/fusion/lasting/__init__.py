"""What outlasts a filter: the memory that the next one starts from, and the dead reckoning."""
