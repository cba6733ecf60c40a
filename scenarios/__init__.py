"""Cases and measures that the tests and the benchmarks share. This package is not installed with consol."""
