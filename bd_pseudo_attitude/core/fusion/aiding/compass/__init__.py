"""A magnetometer, which is calibrated against the true heading as the vehicle goes.

field    its samples, and what a calibration makes of one
model    the aid
survey   the first calibration, for any unit and any axes
"""
