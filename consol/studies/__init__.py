"""Many runs with one purpose: verification, comparisons, Fourier analysis, ensembles."""
