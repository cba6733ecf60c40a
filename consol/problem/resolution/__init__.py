"""Mesh-size constraints: how small a case's cells must be, and where.

They grade a chosen grid, and a given grid that violates them gets a warning.
"""
