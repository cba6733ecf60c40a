"""Biot consolidation of saturated ground, solved by multigrid."""
