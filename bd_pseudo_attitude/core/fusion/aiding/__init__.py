"""What corrects the filter: one module for each source, each with its own conditions for being used.

`gnss` takes the receiver's `observations`, `constraints` the way the vehicle moves, and `rest` its standing still.
"""
