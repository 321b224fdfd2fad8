"""Logs of avionics, flight recorders and track loggers."""
