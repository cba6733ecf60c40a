"""The physical problem, in SI and independent of any discretization."""
