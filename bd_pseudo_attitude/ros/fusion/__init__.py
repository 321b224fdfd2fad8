"""The parts of the fusion's node: its outputs, its transform, and the parameters of the node that it replaces."""
