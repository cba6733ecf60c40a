"""All that is computed from the states of a run, but is not needed to take its steps."""
