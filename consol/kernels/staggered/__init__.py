"""The matrix-free staggered operator, its smoother and its transfers. Read `stencil` first."""
