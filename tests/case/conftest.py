import pytest


@pytest.fixture
def strip():
    """A small plane case, as the dict that a file would give."""
    return {
        "domain": {"x": [0, 20], "z": [0, 10], "cells": [8, 4]},
        "material": [{"young_modulus": "2 MPa", "poisson_ratio": 0.3, "permeability": 1e-16}],
        "load": [{"x": [0, 4], "pressure": "100 kPa"}],
        "time": {"end": "3 years"},
        "probe": [{"name": "centre", "at": [0, 10]}],
    }


@pytest.fixture
def column():
    """A column in its own consistent units."""
    return {
        "domain": {"z": [0, 1], "cells": [8]},
        "material": [{"mv": 1, "cv": 1}],
        "load": [{"pressure": 1}],
        "time": {"end": 2},
    }
