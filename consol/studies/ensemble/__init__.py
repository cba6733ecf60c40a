"""Monte Carlo: one case with random ground, run with many seeds."""
