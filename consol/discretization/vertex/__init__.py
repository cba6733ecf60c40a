"""The discretizations with the pore pressure at the vertices, on assembled matrices."""
