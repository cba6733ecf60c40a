"""The ground: what its materials are, where they lie, and the values and drains that each cell gets."""
