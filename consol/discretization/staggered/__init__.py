"""The default discretization: pressures in cells, and each displacement on the faces normal to it."""
