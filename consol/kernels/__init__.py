"""Compiled loops. They take arrays and numbers, and nothing else."""
