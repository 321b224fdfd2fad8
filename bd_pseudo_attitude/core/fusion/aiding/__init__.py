"""What corrects the filter: one module for each source, each an `aid.Aid` that starts, fuses and stops.

    fix          the receiver's position, with the errors that last
    velocity     its Doppler velocity
    wheels       the wheels' twist
    heading      a second antenna's, or one that is given
    constraints  that the vehicle goes where it points
    rest         that it stands still
    drag         a multirotor's airspeed, from the force in its rotors' plane

`observations` are what they take. `delayed` predicts a late measurement, and `fix_errors` models a fix.
`record` keeps how each source has fitted, and `consistency` how the filter has.
"""
