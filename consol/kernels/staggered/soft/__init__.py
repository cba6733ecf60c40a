"""Soft soil on the staggered grid: the strains that its law is given, and the forces that follow.

The law is in `kernels.laws`. Here tension is positive. With C the law's elastic moduli for the step,

    trial = old stress + C (strain - old strain),    stress = scale deviator(trial) - mean I

Normal stresses lie in cells, and shear stresses on edges. A cell's J2 takes the mean of its edges' squared
shear, and an edge takes a mean of its cells' scales. See "How a step is solved" in docs/soft-soil.md.

The stencil's coefficients, `Stencil.table`, hold the mobility and the preconditioner's moduli. Those are
linear and isotropic, and all that a cycle sees. These kernels add the forces of the nonlinear stress: the
law's stress, less that at rest and the linear stress of those moduli.

Every array has the shape (x, field, y, z) of a vector, with its own fields. A pass over the grid is called a
stage, and reads the neighbours of what the stage before has written.
"""
