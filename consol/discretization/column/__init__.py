"""A column with a free top on a held base: the staggered grid in 1D, without its levels."""
