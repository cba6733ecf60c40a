"""Exact solutions, and the cases that they fit."""

from consol.problem.exact.fitting import build_exact

__all__ = ["build_exact"]
