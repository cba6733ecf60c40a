"""The default discretization: pressures in cells, and each displacement on the faces normal to it.

This is the marker-and-cell arrangement of Harlow and Welch (1965). Start at `system`, which states the
equations. `levels` holds the multigrid hierarchy, `readout` turns a state into results, and `soft` adds
nonlinear soil. The loops themselves are in `kernels.staggered`.
"""
