"""Errors and observed orders against every exact solution."""
