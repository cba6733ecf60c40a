"""Linear solvers: cycles, recombination and smoothers."""
