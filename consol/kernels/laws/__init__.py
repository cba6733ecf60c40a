"""The laws of soft soil, each a function of one cell. `interface` says what a law defines."""
