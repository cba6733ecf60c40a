"""Fits to readings made from Terzaghi's series, and from a finer run of a strip."""

import csv
import itertools
import json
from types import SimpleNamespace

import numpy as np
import pytest

import consol
from consol import CaseError, ConvergenceError
from consol.case.saving import case_files
from consol.cli import main
from consol.studies.fit import discrepancy, findings, trials
from consol.studies.fit.unknowns import FitParameters

MV, CV = "material.0.mv", "material.0.cv"
TIMES = np.linspace(0.03, 1.2, 30)


def terzaghi(times, mv=2e-3, cv=0.7):
    roots = np.pi * (np.arange(200) + 0.5)
    return 10 * mv * (1 - (2 / roots**2 * np.exp(-np.outer(times, roots**2) * cv)).sum(axis=1))


def column(times=TIMES, values=None, name="top", **observation):
    if values is None:
        values = terzaghi(times) + np.random.default_rng(3).normal(0, 5e-5, len(times))
    return {
        "domain": {"z": [0, 1], "cells": [24]},
        "material": [{"mv": 1e-3, "cv": 2.0}],
        "load": [{"pressure": 10.0}],
        "time": {"end": 5},
        "probe": [{"name": name, "at": [1]}],
        "observation": [{"probe": name, "readings": np.c_[times, values], **observation}],
    }


@pytest.fixture
def by_series(monkeypatch):
    """The series in place of the solver. It fails from cv = 3 on, and at the calls that a test lists."""

    unlucky, calls = set(), itertools.count()

    def replay(case, sources, steps, threads):
        times, clay = np.linspace(0, 5**0.5, 80) ** 2, case.material[0]
        if clay.cv >= 3 or (next(calls) in unlucky and steps is not None):
            raise ConvergenceError("no luck")
        values = terzaghi(times, clay.mv * case.load[0].pressure / 10, clay.cv) * (times > 0)
        return trials.ComputedCurves(times, values[:, None], np.zeros(0))

    monkeypatch.setattr(trials, "replay", replay)
    monkeypatch.setattr(trials, "run_freely", lambda case, *_: (replay(case, (), None, 1), case))
    return unlucky


def test_a_column_is_recovered_and_written(tmp_path):
    name = '=top "<b>'
    fit = consol.fit(column(name=name) | {"domain": {"z": [0, 1]}}, [MV, CV], tmp_path, until=1.0)
    found = json.loads((tmp_path / "fit.json").read_text())
    for key, true in (MV, 2e-3), (CV, 0.7):
        assert found["low"][key] < true < found["high"][key] < 1.2 * found["low"][key]
        assert found["values"][key] == pytest.approx(true, rel=0.02)
    assert found["misfit"] == {f"{name}.settlement": pytest.approx(5e-5, rel=0.3)}
    assert (found["readings"][f"{name}.settlement"], found["warnings"]) == (25, [])
    header, *rows = csv.reader((tmp_path / "forecast.csv").read_text().splitlines())
    assert header == ["time", *(f"'{name}.settlement{part}" for part in ("", ".low", ".high"))]
    end, best, low, high = map(float, rows[-1])
    assert end == 5 and low < terzaghi([5])[0] < high
    assert -consol.run(tmp_path / "case.toml").history[f"{name}.uz"][-1] == pytest.approx(best, rel=1e-6)
    assert fit.summary["observational"][f"{name}.settlement"]["asaoka"]["final"] == pytest.approx(
        0.02, rel=0.03
    )
    page = (tmp_path / "report.html").read_text()
    assert "<b>" not in page and page.count("<img") == 2
    (tmp_path / "figures/forecast.png").unlink()
    assert main(["plot", str(tmp_path), "-q"]) == 0
    assert (tmp_path / "report.html").read_text() == page


def test_a_strip_is_recovered_from_a_plate_and_a_piezometer_by_two_workers():
    strip = {
        "domain": {"x": [0, 2], "z": [0, 1], "cells": [8, 6]},
        "material": [{"young_modulus": 1e3, "poisson_ratio": 0.3, "mobility": [2e-3, 1e-3]}],
        "load": [{"x": [0, 1], "pressure": 10.0}],
        "time": {"end": 1.5, "steps": 12},
        "probe": [{"name": "a", "at": [0, 1]}, {"name": "b", "at": [0, 0.2]}],
    }
    history, noise = consol.run(strip).history, np.random.default_rng(0).normal(size=(2, 12))
    rows = np.searchsorted(history["time"], np.arange(1, 13) / 8 - 1e-9)
    times = history["time"][rows]
    strip["observation"] = [
        {"probe": "a", "readings": np.c_[times, -history["a.uz"][rows] + 3e-5 * noise[0]]},
        {"probe": "b", "quantity": "p", "readings": np.c_[times, history["b.p"][rows] + 0.03 * noise[1]]},
    ]
    start = {"material.0.young_modulus": 2500, "material.0.mobility": [8e-4, 4e-4]}
    fit = consol.fit(consol.load_case(strip, start), list(start), jobs=2)
    assert fit.values["material.0.young_modulus"] == pytest.approx(1e3, rel=0.01)
    assert fit.values["material.0.mobility"] == pytest.approx([2e-3, 1e-3], rel=0.02)


def test_replayed_steps_are_the_same_steps_whatever_the_case():
    case, source = (
        consol.load_case(column(), {"load.0.history": [[0, 0], [1, 1], [2, 1], [2, 2]]}),
        [("top.uz", -1)],
    )
    first, _ = trials.run_freely(case, source, 1)
    again, other = (
        trials.replay(c, source, first.times, 1) for c in (case, consol.load_case(case, {CV: 0.1}))
    )
    assert first.times.tolist() == again.times.tolist() == other.times.tolist()
    np.testing.assert_allclose(again.values, first.values, atol=1e-5 * first.values.max())


def test_a_plate_that_was_set_to_zero_late(by_series):
    fit = consol.fit(column(TIMES[4:], terzaghi(TIMES[4:]) - terzaghi(TIMES[4:5])), [MV, CV])
    assert fit.values == pytest.approx({MV: 2e-3, CV: 0.7}, rel=2e-3)


def test_keys_that_act_alike_are_named_and_keep_the_width_of_the_prior(by_series):
    fit = consol.fit(column(), [MV, CV, "load.0.pressure", "fluid.viscosity"], prior={"fluid.viscosity": 2})
    assert fit.summary["inseparable"] == [[MV, "load.0.pressure"]]
    assert fit.summary["undetermined"] == ["fluid.viscosity"]
    assert (fit.low["fluid.viscosity"], fit.high["fluid.viscosity"]) == pytest.approx((5e-4, 2e-3), rel=0.01)
    # Two priors of a factor 10 whose product is known.
    assert fit.high[MV] / fit.values[MV] == pytest.approx(10 ** (0.5**0.5), rel=0.03)
    shared = consol.fit(column(), [f"{MV},load.0.pressure", CV])
    assert shared.values["load.0.pressure"] == pytest.approx(10 * 2**0.5, rel=0.01)


def test_the_band_of_one_linear_key_is_that_of_the_textbook(by_series):
    case = consol.load_case(column(error=5e-5), {CV: 0.7})
    fit, shape = consol.fit(case, MV), terzaghi(TIMES, 1.0)
    assert fit.high[MV] - fit.values[MV] == pytest.approx(1.645 * 5e-5 / np.linalg.norm(shape), rel=0.15)


def test_errors_that_last_widen_the_band(by_series):
    times, rng = np.linspace(0.01, 2, 600), np.random.default_rng(5)
    lasting = np.convolve(rng.normal(size=699), np.ones(100) / 10, "valid") * 1e-4
    fits = [
        consol.fit(column(times, terzaghi(times) + errors), [MV, CV])
        for errors in (lasting, rng.permutation(lasting) - lasting.mean())
    ]
    wide, narrow = (fit.high[MV] - fit.low[MV] for fit in fits)
    assert wide > 4 * narrow and fits[0].low[MV] < 2e-3 < fits[0].high[MV]


def test_early_readings_bound_the_end_better_from_below(by_series):
    early = np.linspace(0.01, 0.12, 20)
    forecast = consol.fit(column(early), [MV, CV]).forecast
    best, low, high = (forecast[f"top.settlement{part}"][-1] for part in ("", ".low", ".high"))
    assert low < 0.02 < high and high - best > 1.5 * (best - low)


def test_trials_that_fail_are_survived_unless_the_answer_is_among_them(by_series, tmp_path):
    by_series.update({2, 5})  # A difference, and the first step.
    fit = consol.fit(consol.load_case(column(values=terzaghi(TIMES, cv=2.9)), {CV: 1.0}), [MV, CV])
    assert fit.values[CV] == pytest.approx(2.9, rel=0.005) and fit.summary["failed_runs"] >= 2
    with pytest.raises(ConvergenceError, match="where the trials fail: no luck") as caught:
        consol.fit(column(values=terzaghi(TIMES, cv=5)), [MV, CV], tmp_path)
    found = json.loads((tmp_path / "fit.json").read_text())
    assert not found["converged"] and found["values"] == caught.value.best.values
    assert consol.load_case(tmp_path / "case.toml").material[0].cv == pytest.approx(3, rel=0.05)


def creeping(times):
    return terzaghi(times, cv=2.0) + 2e-3 * np.log10(1 + np.asarray(times) / 0.2)


def at_the_end(fit, name="top.settlement"):
    return [fit.forecast[name + part][-1] for part in (".low", "", ".high")]


def test_the_band_grows_to_hold_a_creep_that_the_case_lacks(by_series):
    times = np.linspace(0.05, 2, 40)
    for seed in range(3):
        readings = creeping(times) + np.random.default_rng(seed).normal(0, 1e-5, len(times))
        fit = consol.fit(column(times, readings), [MV, CV])
        later = fit.forecast["time"] > 2
        low, best, high = (fit.forecast[f"top.settlement{part}"][later] for part in (".low", "", ".high"))
        true = creeping(fit.forecast["time"][later])
        # The band starts from the last reading, with its noise.
        assert (low < true + 2e-5).all() and (true < high).all() and high[-1] < 1.1 * true[-1]
        assert (np.diff(high - best) > 0).all()
        # The fitted curve itself stops short of the readings.
        assert 10 * fit.values[MV] < readings[-1] + 2e-4 and best.min() >= readings[-1] * (1 - 1e-12)
        curve = terzaghi(times, *fit.values.values())
        assert fit.summary["residuals"]["top.settlement"] == pytest.approx(readings - curve, abs=1e-6)


def test_a_right_model_keeps_a_narrow_band(by_series):
    fit = consol.fit(column(), [MV, CV])
    low, _, high = at_the_end(fit)
    assert fit.summary["discrepancy"]["top.settlement"]["offset"] == 0 and 0.0196 < low < 0.02 < high < 0.0204


@pytest.mark.parametrize("blunder", [-2e-3, 2e-3])
def test_one_blunder_does_not_move_the_forecast(by_series, blunder):
    times = np.linspace(0.1, 4, 40)
    readings = np.array(column(times)["observation"][0]["readings"])[:, 1]
    readings[-1] += blunder
    fit = consol.fit(column(times, readings), [MV, CV])
    low, best, high = at_the_end(fit)
    assert low < terzaghi([5])[0] < high and best == pytest.approx(terzaghi([5])[0], rel=0.01)
    assert fit.summary["observational"]["top.settlement"]["asaoka"]["final"] == pytest.approx(0.02, rel=0.01)
    assert high >= readings[-1] * (1 - 1e-12) and "the last fitted reading" in fit.warnings[-1]


@pytest.mark.parametrize(
    ("wrong", "blunder", "warning"),
    [([-2], -2e-3, "far off"), ([-2], 2e-3, "far off"), ([-2, -1], -2e-3, "the last 2 readings")],
)
def test_blunders_near_the_end_are_named_and_change_nothing(by_series, wrong, blunder, warning):
    readings = np.array(column()["observation"][0]["readings"])[:, 1]
    without = consol.fit(column(np.delete(TIMES, wrong), np.delete(readings, wrong)), [MV, CV])
    readings[wrong] += blunder
    fit = consol.fit(column(values=readings), [MV, CV])
    assert at_the_end(fit) == pytest.approx(at_the_end(without), rel=2e-3)
    assert fit.summary["left_out"] == {"top.settlement": np.c_[TIMES, readings][wrong].tolist()}
    assert len(fit.warnings) == 1 and warning in fit.warnings[0]


def test_a_plate_that_goes_back_under_its_load_is_warned_of(by_series):
    fit = consol.fit(column(values=terzaghi(TIMES) - 3e-3 * (TIMES > 0.5)), [MV, CV])
    assert "although no load comes off" in fit.warnings[-1]


def test_the_band_has_room_above_a_last_reading_that_the_curve_falls_short_of(by_series):
    times = np.r_[np.linspace(0.03, 0.7, 25), 3]
    readings = creeping(times) + np.random.default_rng(0).normal(0, 5e-5, len(times))
    forecast = consol.fit(column(times, readings), [MV, CV]).forecast
    later = forecast["time"] > 3
    assert (forecast["top.settlement.high"][later] > creeping(forecast["time"][later])).all()


def test_the_band_allows_for_a_lift_that_no_reading_has_seen():
    # The ground yields under the second lift, which settles it by 1.6 times as much as the first.
    lifts = {"load.0.history": [[0, 1], [2, 1], [2, 2]], "time.handover": 2.5}
    fit = consol.fit(consol.load_case(column(), lifts), [MV, CV])
    true = terzaghi([2.5, 5]) + 1.6 * terzaghi([0.5, 3])
    low, _, high = at_the_end(fit)
    residual = fit.summary["residual_settlement"]
    assert terzaghi([5])[0] < low < true[1] < high and residual["low"] < np.ptp(true) < residual["high"]
    assert len(fit.warnings) == 1 and "50% of the largest load comes after" in fit.warnings[0]
    before = fit.forecast["time"] < 2
    assert (fit.forecast["top.settlement.high"] - fit.forecast["top.settlement.low"])[before].max() < 5e-4


def test_a_band_that_unknown_creep_governs_says_so_and_lets_the_plate_move_on():
    case = consol.load_case(column(values=creeping(TIMES)), {"time.end": 100, "time.handover": 1.3})
    fit = consol.fit(case, [MV, CV])
    residual = fit.summary["residual_settlement"]
    assert 0 < residual["low"] < residual["value"] < residual["high"]
    assert "residual settlement is governed by" in fit.warnings[-1]


def test_a_key_that_is_fixed_well_is_not_called_inseparable():
    # The loose axis leaves cv open by a factor of 1.7, and mv by one of 1.2.
    unknowns = FitParameters(consol.load_case(column()), [MV, CV], None)
    half = np.log([1.2, 1.7]) / unknowns.each[0].spread
    band = SimpleNamespace(low=-half, high=half, axes=np.c_[half * [1, -1], 0.01 * half[::-1]])
    assert findings.loose_groups(unknowns, np.zeros(2), band) == [[CV]]


def test_idle_time_before_the_load_does_not_change_the_band():
    bands = []
    for idle in 0, 20:
        case = column(TIMES + idle, creeping(TIMES), zero=idle)
        changes = {"time.end": 5 + idle, "load.0.history": [[idle, 0], [idle, 1]]}
        bands.append(at_the_end(consol.fit(consol.load_case(case, changes), [MV, CV])))
    assert np.diff(bands[1]) == pytest.approx(np.diff(bands[0]), rel=0.02)


def test_the_band_stays_possible_long_after_readings_that_the_model_misses():
    # A second lift that the case lacks makes the hindcasts miss by far more than any soil creeps.
    readings = terzaghi(TIMES, cv=8) + 0.5 * terzaghi(np.maximum(TIMES - 0.7, 0), cv=8)
    case = consol.load_case(column(values=readings), {CV: 8, "time.end": 40, "time.handover": 0.8})
    fit = consol.fit(case, MV)
    later = fit.forecast["time"] > TIMES[-1]
    assert (np.diff(fit.forecast["top.settlement.low"][later]) >= 0).all()
    low, _, high = at_the_end(fit)
    assert low <= 0.03 < high < 0.05
    settled, residual = readings[-1] - readings[TIMES >= 0.8][0], fit.summary["residual_settlement"]
    true = 0.03 - terzaghi([0.8], cv=8)[0] - 0.5 * terzaghi([0.1], cv=8)[0]
    assert settled < residual["low"] <= true <= residual["high"]
    assert residual["value"] == pytest.approx(true, rel=0.03)


@pytest.mark.parametrize(("quantity", "sign"), [("settlement", 1), ("uz", -1)])
@pytest.mark.parametrize("cv", [0.2, 3.0])
def test_the_residual_settlement_is_what_was_measured_since_the_handover(quantity, sign, cv):
    # The case is far too slow or too fast, and its run ends just after the readings.
    case = column(values=sign * terzaghi(TIMES), quantity=quantity)
    fit = consol.fit(consol.load_case(case, {CV: cv, "time.handover": 0.5, "time.end": 1.21}), MV)
    true, residual = np.ptp(terzaghi([0.5, 1.21])), fit.summary["residual_settlement"]
    assert residual["value"] == pytest.approx(true, rel=0.01)
    assert 0.95 * true < residual["low"] < true < residual["high"] < 1.05 * true


def test_the_residual_settlement_of_a_section_is_corrected_by_its_plate():
    """The readings come from clay with half the case's cv, and the plate lies where the top settles most."""
    site = {
        "domain": {"x": [0, 4], "z": [0, 1], "cells": [8, 6]},
        "material": [{"mv": 1e-3, "poisson_ratio": 0.3, "cv": 0.7}],
        "load": [{"x": [0, 2], "pressure": 10.0}],
        "time": {"end": 1.21, "handover": 0.5},
        "probe": [{"name": "top", "at": [0.25, 1]}],
    }
    true = consol.run(site)
    readings = np.c_[TIMES, np.interp(TIMES, true.history["time"], -true.history["top.uz"])]
    case = consol.load_case(site | {"observation": [{"probe": "top", "readings": readings}]}, {CV: 1.4})
    fit, expected = consol.fit(case, MV, jobs=1), true.summary["residual_settlement"]
    assert consol.run(fit.case).summary["residual_settlement"] < 0.5 * expected
    assert fit.summary["residual_settlement"]["value"] == pytest.approx(expected, rel=0.02)


def test_a_hindcast_is_the_fit_to_the_earlier_readings(by_series, monkeypatch):
    made, hindcasts = [], discrepancy._Hindcasts
    monkeypatch.setattr(discrepancy, "_Hindcasts", lambda *of: made.append(hindcasts(*of)) or made[-1])
    case = column(values=creeping(TIMES))
    consol.fit(case, [MV, CV])
    errors, _ = made[0].errors(0, 22)
    earlier = consol.fit(case, [MV, CV], until=TIMES[22])
    misses = terzaghi(TIMES, *earlier.values.values()) - creeping(TIMES)
    np.testing.assert_allclose(errors, misses[23:] - misses[22], rtol=0.05)


@pytest.mark.parametrize(("quantity", "sign"), [("settlement", 1), ("uz", -1)])
def test_no_forecast_lies_below_the_readings_until_a_load_comes_off(quantity, sign):
    case = column(values=sign * terzaghi(TIMES, cv=0.7), quantity=quantity)
    # So fast a clay is at rest long before the readings end.
    changes = {CV: 8.0, "load.0.history": [[0, 1], [3, 1], [3, 0.5]]}
    forecast = consol.fit(consol.load_case(case, changes), MV).forecast
    times, last = forecast["time"], terzaghi(TIMES)[-1]
    lower, best, upper = np.sort([sign * values for name, values in forecast.items() if name != "time"], 0)
    stays = (times > TIMES[-1]) & (times < 3)
    assert (best[stays] >= last * (1 - 1e-12)).all() and (lower[stays] > 0.99 * last).all()
    assert upper[stays].min() > 1.1 * last and best[-1] < 0.7 * last


def test_the_residual_settlement_has_a_band(tmp_path, capsys):
    case = consol.load_case(column(), {"time.handover": 1.5})
    (tmp_path / "site.toml").write_bytes(case_files(case)["case.toml"])
    assert main(["fit", str(tmp_path / "site.toml"), "--vary", MV, CV, "-o", str(tmp_path / "out")]) == 0
    found = json.loads((tmp_path / "out/fit.json").read_text())["residual_settlement"]
    true = np.ptp(terzaghi([1.5, 5]))
    assert 0.7 * true < found["low"] < true < found["high"] < 1.3 * true
    assert found["value"] == consol.run(tmp_path / "out/case.toml").summary["residual_settlement"]
    for text in capsys.readouterr().out, (tmp_path / "out/report.html").read_text():
        assert "residual settlement" in text and f"{found['high']:.3g}" in text


def test_a_plate_logged_as_uz_has_the_forecasts_of_its_settlement():
    late = TIMES[4:], terzaghi(TIMES[4:]) - terzaghi(TIMES[4:5])
    down, up = (
        consol.fit(column(late[0], sign * late[1], quantity=name), [MV, CV]).summary["observational"]
        for name, sign in (("settlement", 1), ("uz", -1))
    )
    assert up["top.uz"]["asaoka"]["final"] == pytest.approx(0.02, rel=0.01)
    assert up["top.uz"]["hyperbolic"] == pytest.approx(down["top.settlement"]["hyperbolic"])


def test_a_fitted_value_gets_no_warning_about_its_unit(tmp_path):
    case = column(values=terzaghi(TIMES))
    changes = {MV: "1 1/kPa", CV: "0.7 m2/s", "load.0.pressure": "10 Pa", "observation.0.unit": ["s", "m"]}
    case = consol.load_case(case, changes)
    fit = consol.fit(case, [MV, CV])
    (tmp_path / "case.toml").write_bytes(case_files(fit.case)["case.toml"])
    again = consol.load_case(tmp_path / "case.toml")
    assert fit.warnings == fit.case.warnings == again.warnings == ()
    assert again.material == fit.case.material
    assert "is read as" in consol.load_case(fit.case, {MV: 3e-3}).warnings[0]


@pytest.mark.parametrize(
    ("case", "arguments", "message"),
    [
        (column(), {"vary": "material.0.cvv"}, "unknown key .* Did you mean 'cv'"),
        (column(), {"vary": "material.1.cv"}, "material has 1 entries"),
        (column(), {"vary": "probe.0.name"}, "no number"),
        (column(), {"vary": "domain.cells"}, "no number"),
        (column(), {"vary": "material.0"}, "no number"),
        (column(), {"vary": "material.0.conductivity"}, "has no value"),
        (column(), {"vary": "material.0.storage"}, "is 0"),
        (column(), {"vary": "solver.tolerance"}, "how the case is run"),
        (column(), {"vary": [MV, f"{CV},{MV}"]}, "varied twice"),
        (column(), {"vary": MV, "prior": 0.5}, "a factor above 1"),
        (column(), {"vary": MV, "prior": {CV: 2}}, "is not varied"),
        (column(), {"vary": MV, "until": 0.01}, "no readings up to"),
        (column() | {"observation": []}, {"vary": MV}, "no readings"),
        (column() | {"domain": {"z": [0, 1]}}, {"vary": "domain.z.1"}, "give domain.cells"),
        (column(TIMES[:2]), {"vary": [MV, CV]}, "too few"),
        (column(values=-terzaghi(TIMES)), {"vary": MV}, 'reversed.*quantity = "uz"'),
    ],
)
def test_bad_input_leaves_no_folder(by_series, tmp_path, case, arguments, message):
    with pytest.raises(CaseError, match=message):
        consol.fit(case, output=tmp_path / "out", **arguments)
    assert not (tmp_path / "out").exists()
