"""Samples in, epochs out: one `Epoch` for each measurement of the receiver, in east-north-up.

Everything about time is here: `stamps` orders them, `repeats` finds measurements that are sent again,
and `epoch_clock` takes the jitter out. `fixes` pairs positions with velocities, `position_check`
holds the one against the other, and `differencing` makes a velocity where there is none. `wheels` follows
an optional signed speed, and `epochs` applies the rules.
"""
