"""Soft soil on the staggered grid: the strains that its law is given, and the forces that follow.

The law is in `kernels.laws`. Here tension is positive. With C the law's elastic moduli for the step,

    trial = old stress + C (strain - old strain),    stress = scale deviator(trial) - mean I

Normal stresses lie in cells, and shear stresses on edges. A cell's J2 takes the mean of its edges' squared
shear, and an edge takes a mean of its cells' scales. See "How a step is solved" in docs/soft-soil.md.

The stencil's table holds the preconditioner's moduli, which are linear and isotropic, and all that a cycle
sees. These kernels add the forces of the nonlinear stress: the law's, less that at rest and the table's.

Every array has the shape (x, field, y, z) of a vector, with its own fields. A pass over the grid is called a
stage, and reads the neighbours of what the stage before has written.
"""
