"""A file in, samples out: one module for each format.

To add a format, write a module with a `Log` and a function `recognise(head)`, which returns that log
for a file of its kind and None for any other, and add that function to `detect.FORMATS`.
"""
