"""The best trajectory of a whole recording.

scout     runs the live fusion, and carries the attitudes that it finds to the times at which it had none
guided    runs the same filter again from those, with one heading from the first sample on, and keeps its trail
closure   shares out the jumps that are left in the smoothed position
smoother  runs both, and gives each sample the trail's smoothed solution
"""
