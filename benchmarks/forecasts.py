"""How often the 90% band of a fit holds the truth, on made-up readings or on a folder of real cases.

python -m benchmarks forecasts
python -m benchmarks.forecasts FOLDER [--vary compression_ratio cv] [--share 0.4 | --unread 0.3]
"""

import argparse
import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

import consol
from benchmarks.measuring import table
from consol.problem.build import build_problem
from consol.studies.fit.loading import unread_share
from consol.studies.fit.observational import steady_span
from consol.studies.fit.series import DOWNWARD

TRIALS = 100
YEAR, THICKNESS, LOAD, END, NOISE, READINGS = 365.25 * 86400, 10.0, 1e5, 40.0, 0.01, 40
GUESS = {"material.0.mv": 0.5e-6, "material.0.cv": 15 / YEAR}
# The years of readings, the correlation of each error with the one before, and whether the error is stated.
SETTINGS = [(8, 0.0, False), (8, 0.7, False), (4, 0.7, True)]

# Soft clay under two lifts, with drains. The fit takes it as one uniform layer, and may not vary its creep.
CLAY = {
    "unit_weight": "15 kN/m3",
    "compression_ratio": 0.25,
    "recompression_ratio": 0.03,
    "creep_ratio": 0.004,
    "pop": "10 kPa",
    "cv": "2 m2/year",
}
SITE = {
    "domain": {"z": [-10, 0], "cells": [20]},
    "material": [CLAY],
    "drain": [{"diameter": "50 mm", "spacing": "1.5 m", "pattern": "square"}],
    "fill": [
        {"unit_weight": "19 kN/m3", "height": [[0, 0], ["20 days", 2], ["90 days", 2], ["110 days", 4]]}
    ],
    "time": {"end": "30 years", "handover": "1.5 years"},
    "probe": [{"name": "plate", "at": [0]}],
}
GROUNDS = {
    "the same": [CLAY],
    "three times the creep": [CLAY | {"creep_ratio": 0.012}],
    "a lower half four times as slow": [CLAY, CLAY | {"z": [-10, -5], "cv": "0.5 m2/year"}],
    "three times the POP": [CLAY | {"pop": "30 kPa"}],
    "a permeability that falls": [CLAY | {"void_ratio": 2.0, "permeability_index": 0.8}],
}
SITE_TRIALS, SITE_NOISE = 10, 0.003

type Until = Callable[[Path, consol.Case], str | float]


def settlement(years: np.ndarray, mv: float, cv: float) -> np.ndarray:
    roots = np.pi * (np.arange(200) + 0.5)
    decays = np.exp(-np.outer(years * YEAR, roots**2) * cv / THICKNESS**2)
    return mv * LOAD * THICKNESS * (1 - decays @ (2 / roots**2))


def trial(seed: int, years: float, correlation: float, stated: bool) -> list[float]:
    """Return whether the band holds the last settlement, mv and cv, and its width over that settlement."""
    rng = np.random.default_rng(seed)
    truth = np.array([0.8e-6, 10 / YEAR]) * np.exp(rng.normal(0, 0.3, 2))
    times, errors = np.linspace(years / READINGS, years, READINGS), rng.normal(0, NOISE, READINGS)
    for n in range(1, READINGS):
        errors[n] = correlation * errors[n - 1] + (1 - correlation**2) ** 0.5 * errors[n]
    readings = np.c_[times * YEAR, settlement(times, *truth) + errors]
    case = {
        "domain": {"z": [0, THICKNESS], "cells": [40]},
        "load": [{"pressure": LOAD}],
        "time": {"end": END * YEAR},
        "probe": [{"name": "plate", "at": [THICKNESS]}],
        "observation": [{"probe": "plate", "readings": readings, "error": NOISE if stated else None}],
    }
    fit = consol.fit(consol.load_case(case, GUESS), list(GUESS), jobs=1)
    low, high = (fit.forecast[f"plate.settlement.{side}"][-1] for side in ("low", "high"))
    (last,) = settlement(np.array([END]), *truth)
    held = [fit.low[key] <= true <= fit.high[key] for key, true in zip(GUESS, truth, strict=True)]
    return [low <= last <= high, *held, (high - low) / last]


def row(years: float, correlation: float, stated: bool) -> list[object]:
    *held, widths = np.transpose([trial(seed, years, correlation, stated) for seed in range(TRIALS)])
    counts = [int(column.sum()) for column in held]
    return [years, correlation, "yes" if stated else "no", *counts, f"{np.median(widths):.0%}"]


def site_trial(seed: int, materials: Sequence[dict[str, object]]) -> list[float]:
    """Return whether the band holds the truth at 2 and 30 years and the residual, and its half-widths."""
    rng = np.random.default_rng(seed)
    truth = consol.load_case(SITE | {"material": materials})
    factor = np.exp(rng.normal(0, 0.3))
    slower = {f"material.{n}.cv": material.cv * factor for n, material in enumerate(truth.material)}
    times = np.linspace(0, 1, READINGS + 1)[1:] * YEAR
    result = consol.run(consol.load_case(truth, slower | {"output.times": [*times, 2 * YEAR]}), threads=1)
    curve = result.history["time"], -result.history["plate.uz"]
    readings = np.c_[times, np.interp(times, *curve) + rng.normal(0, SITE_NOISE, READINGS)]
    case = SITE | {"observation": [{"probe": "plate", "readings": readings}]}
    fit = consol.fit(case, ["material.0.compression_ratio", "material.0.cv"], jobs=1)
    later, residual = np.array([2, 30]) * YEAR, fit.summary["residual_settlement"]
    low, high = (
        np.r_[_side(fit, "plate.settlement", side, later), residual[side]] for side in ("low", "high")
    )
    true = np.r_[np.interp(later, *curve), result.summary["residual_settlement"]]
    return [*((low <= true) & (true <= high)), *((high - low) / (2 * true))]


def _side(fit: consol.Fit, name: str, side: str, times: np.ndarray) -> np.ndarray:
    return np.interp(times, fit.forecast["time"], fit.forecast[f"{name}.{side}"])


def site_row(name: str) -> list[object]:
    found = np.array([site_trial(seed, GROUNDS[name]) for seed in range(SITE_TRIALS)])
    held, widths = found[:, :3].sum(axis=0), np.median(found[:, 3:], axis=0)
    return [name, *(f"{count:.0f}, ±{width:.1%}" for count, width in zip(held, widths, strict=True))]


def tables() -> list[str]:
    header = ["years read", "correlation", "error stated", "last settlement", "mv", "cv", "median width"]
    return [
        table(header, [row(*setting) for setting in SETTINGS]),
        table(["the true ground has", "at 2 years", "at 30 years", "residual"], map(site_row, GROUNDS)),
    ]


def last_fitted_time(path: Path, case: consol.Case, share: float | None) -> str | float:
    """Return the time in a comment like `# Fit until "367 days"`, or else a share of the last load's time."""
    if share is None and (stated := re.search(r'#\s*Fit until "(.+?)"', path.read_text("utf-8"))):
        return stated[1]
    last = max(observation.readings[-1][0] for observation in case.observation)
    since, _ = steady_span(build_problem(case).histories, case.time.start, case.time.end, last)
    return since + (0.4 if share is None else share) * (last - since)


def time_before_lifts(path: Path, case: consol.Case, unread: float) -> float:
    """Return the time of the last reading at which that share of the largest load is still to come."""
    problem, end = build_problem(case), np.array([case.time.end])
    times = np.unique([time for observation in case.observation for time, _ in observation.readings])
    early = [
        time for time in times if unread_share(problem, case.time.start, np.array([time]), end) >= unread
    ]
    if not early:
        raise consol.CaseError(f"{path} has no reading with {unread:.0%} of the load still to come")
    return float(early[-1])


def real_rows(path: Path, names: Sequence[str], until: Until) -> list[tuple[str, int, int, float, float]]:
    """Return for each plate the later readings held, their number, and the last half-width and error."""
    case = consol.load_case(path)
    keys = [
        ",".join(f"material.{n}.{name}" for n, material in enumerate(case.material) if material.given(name))
        for name in names
    ]
    fit = consol.fit(case, [key for key in keys if key], until=until(path, case), jobs=1)
    rows = []
    for observation in case.observation:
        name, zero = observation.label, observation.counts_from(case.time.start)
        times, values = np.transpose(observation.readings)
        if zero is not None:
            values = values + np.interp(zero, fit.forecast["time"], fit.forecast[name])
        later = times > fit.summary["until"]
        if observation.quantity in DOWNWARD and later.any():
            low, high = (_side(fit, name, side, times) for side in ("low", "high"))
            held = int(((low <= values) & (values <= high))[later].sum())
            error = np.interp(times[-1], fit.forecast["time"], fit.forecast[name]) / values[-1] - 1
            width = (high[-1] - low[-1]) / (2 * abs(values[-1]))
            rows.append((f"{path.stem}: {observation.probe}", held, int(later.sum()), width, error))
    return rows


def real_table(folder: Path, names: Sequence[str], until: Until) -> str:
    rows = [row for path in sorted(folder.glob("*.toml")) for row in real_rows(path, names, until)]
    if not rows:
        raise consol.CaseError(f"{folder} has no case with a plate that has later readings")
    _, held, later, widths, errors = zip(*rows, strict=True)
    rows.append(("all, with the means", sum(held), sum(later), np.mean(widths), np.mean(np.abs(errors))))
    return table(
        ["plate", "later readings in the band", "half-width at the last", "error there"],
        [
            (name, f"{held} of {count}", f"{width:.1%}", f"{error:.1%}")
            for name, held, count, width, error in rows
        ],
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description="Fits each case to its earlier readings, and checks the band."
    )
    parser.add_argument("folder", type=Path, help="holds the case files, with their readings")
    parser.add_argument(
        "--vary",
        nargs="+",
        default=["compression_ratio", "cv", "creep_ratio"],
        help="keys of a material; each gets one factor for all materials that have it",
    )
    ends = parser.add_mutually_exclusive_group()
    ends.add_argument("--share", type=float, help="fit to this share of the time under the last load")
    ends.add_argument("--unread", type=float, help="fit while this share of the load is still to come")
    arguments = parser.parse_args()
    until: Until = partial(last_fitted_time, share=arguments.share)
    if arguments.unread is not None:
        until = partial(time_before_lifts, unread=arguments.unread)
    try:
        print(real_table(arguments.folder, arguments.vary, until))
    except (consol.CaseError, consol.ConvergenceError) as error:
        parser.exit(1, f"{error}\n")


if __name__ == "__main__":
    main()
