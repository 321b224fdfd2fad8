"""The parts of the Kalman filter: its states, and the corrections that keep it from seeing what it cannot."""
