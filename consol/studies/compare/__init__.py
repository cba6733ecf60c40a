"""Runs one case with every combination of some settings, and sets the runs side by side."""
