"""The bank of filters: one for each heading that is possible, and one for each thing that may explain a misfit.

update        the one caller of the filter's update, for every aid
record        how a source has fitted a filter
hypothesis    one filter with its aids, their records, and how it has fitted the receiver
direction     the prior on the way in which a vehicle travels
alignment     the headings
explanations  what can explain a misfit, as it follows from the aids
rivals        the filters that believe those
watch         the test of each block of states against its prior; imu_faults has the IMU's
dissent       what the sigmas must cover of a source that misfits
hindsight     and of the errors that the leader has lately had
tether        the position, while the heading is not proved
"""
