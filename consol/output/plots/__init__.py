"""Figures, drawn to PNG files without a display."""
