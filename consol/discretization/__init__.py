"""Discretizations in space; each turns a problem into an operator and its levels."""
