"""The best trajectory of a whole recording.

scout     carries the attitudes that the live fusion finds to the times at which it had none
guided    runs one filter through the same steps, with one heading from the first sample on, and keeps its trail
closure   shares out the jumps that are left in the smoothed position
smoother  runs both, and gives each sample the trail's smoothed solution
"""
