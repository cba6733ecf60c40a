"""The screening of readings about a known curve, with noise of 2 mm."""

import numpy as np
import pytest

import consol
from consol.problem.history import CONSTANT, History
from consol.studies.fit.outliers import find_falls, last_misfit, screened
from consol.studies.fit.series import ObservedSeries
from consol.studies.fit.trials import ComputedCurves

TIMES = np.arange(1.0, 26)
CURVE = 0.5 * (1 - np.exp(-TIMES / 11))
CURVES = ComputedCurves(np.r_[0, TIMES], np.r_[0, CURVE][:, None], np.zeros(0))
CASE = {
    "domain": {"z": [0, 1], "cells": [4]},
    "material": [{"mv": 1e-3, "cv": 2.0}],
    "load": [{"pressure": 10.0}],
    "time": {"end": 30},
    "probe": [{"name": "top", "at": [1]}],
    "observation": [{"probe": "top", "readings": np.c_[TIMES, CURVE]}],
}
OBSERVATION = consol.load_case(CASE).observation[0]


def plate(errors, seed=0):
    values = CURVE + errors + np.random.default_rng(seed).normal(0, 0.002, len(TIMES))
    return ObservedSeries(OBSERVATION, 0, TIMES, values, None)


def left_out(series, history=CONSTANT):
    return [time for time, _ in screened(series, CURVES, [history], 1e-4).left_out]


@pytest.mark.parametrize("size", [-0.05, 0.05])
@pytest.mark.parametrize("wrong", [[25], [24], [23], [12], [23, 24], [22, 24], [23, 25], [12, 13]])
def test_the_blunders_are_left_out_and_no_other_reading(wrong, size):
    assert left_out(plate(size * np.isin(TIMES, wrong))) == wrong


@pytest.mark.parametrize("wrong", range(-5, 0))
def test_no_single_residual_moves_the_end_of_a_trend(wrong):
    residuals = np.arange(10.0)
    residuals[wrong] += 100
    assert last_misfit(residuals) == 9


def test_sound_readings_are_seldom_left_out():
    assert sum(bool(left_out(plate(0, seed))) for seed in range(200)) <= 2


@pytest.mark.parametrize("errors", [0.05 * (TIMES > 23), 0.02 * np.maximum(TIMES - 21, 0)])
def test_readings_that_agree_on_more_settlement_are_kept(errors):
    assert left_out(plate(errors)) == []


def test_last_readings_that_go_back_are_left_out_unless_a_load_came_off():
    series = plate(-0.06 * (TIMES > 22))
    assert left_out(series) == [23, 24, 25]
    assert left_out(series, History(np.array([22.2, 22.4]), np.array([1.0, 0.5]))) == []


def test_a_plate_that_was_reset_is_found():
    fall = find_falls(plate(-0.2 * (TIMES > 10)), CURVES, [CONSTANT], 0.002)[0]
    assert fall == (9, 10, pytest.approx(0.2 - (CURVE[10] - CURVE[9]), abs=0.006))
