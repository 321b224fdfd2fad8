"""The simulator: constellations, flights, the Doppler receiver, and the ways of real drivers."""
