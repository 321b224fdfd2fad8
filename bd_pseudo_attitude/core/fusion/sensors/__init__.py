"""What the sensors show with no filter, worked out once for all hypotheses.

`suite` makes each step from the aids' feeds, of which `receiver` is one. `headings` keeps the first heading.
`motion` finds travel and `standstill` rest, and `turn_on` takes a large gyro bias from that.
`clocks` mends stamps, `spikes` sets wild readings aside, and `unseen`
sizes the motion that the IMU has missed. `wander` learns how fast the error of the fixes changes,
and `turn_sense` whether the gyro turns as their track does.
"""
