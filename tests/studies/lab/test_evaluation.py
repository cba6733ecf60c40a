import math

import numpy as np
import pytest

from consol.studies.lab.evaluation import evaluate
from consol.studies.lab.specimen import LoadStep, Specimen
from tests.studies.lab.oedometer import (
    CLAY,
    LOADS,
    MINUTES,
    YEAR,
    ags,
    end_strains,
    readings,
    table,
    timed_table,
)


def curve(loads, soil=CLAY):
    voids = soil["void_ratio"] - (1 + soil["void_ratio"]) * end_strains(soil, loads)
    return table("p (Pa),e", [0, *loads], [soil["void_ratio"], *voids])


@pytest.mark.parametrize("seed", range(12))
def test_noisy_readings_give_back_their_soil(evaluated, seed):
    chance = np.random.default_rng(seed)
    soil = CLAY | {
        "compression_index": chance.uniform(0.3, 0.9),
        "recompression_index": chance.uniform(0.03, 0.1),
        "preconsolidation_pressure": chance.uniform(30e3, 180e3),
        "cv": 10 ** chance.uniform(-0.5, 0.8) / YEAR,
    }
    rows = readings(soil, minutes=MINUTES if seed % 2 else np.geomspace(0.02, 1440, 120))
    rows[:, 3] += chance.normal(0, 1e-4, len(rows))  # 2 µm
    (found,) = evaluated(timed_table(rows))
    assert {key: found[key] for key in soil} == pytest.approx(soil, rel=0.07, abs=0)
    # In the slowest clay, primary consolidation takes over a third of the day.
    assert 0 <= found["creep_index"] < 1e-3 or (math.isnan(found["creep_index"]) and soil["cv"] * YEAR < 0.4)


def test_creep_is_the_slope_after_primary_consolidation(evaluated):
    rows = readings()
    rows[:, 3] += 0.008 * np.log10(np.maximum(rows[:, 2] / 3600, 1))
    (found,) = evaluated(timed_table(rows))
    assert found["creep_index"] == pytest.approx(0.02, rel=0.01)


def test_the_height_and_the_drainage_set_cv(evaluated):
    text = timed_table(readings(height=0.03))
    for options in {"height": "30 mm"}, {"height": 0.015, "drainage": "one"}:
        assert evaluated(text, **options)[0]["cv"] * YEAR == pytest.approx(1.5, rel=0.02)
    assert "assumes 20 mm" in evaluated(text)[0]["remark"]


@pytest.mark.parametrize(
    ("text", "empty", "words"),
    [
        (curve(LOADS), "cv creep_index", "no readings in time"),
        (curve(LOADS[3:]), "preconsolidation_pressure cv creep_index", "hardly bends"),
        (curve(LOADS[3:7]), "recompression_index preconsolidation_pressure cv creep_index", "no unloading"),
        (
            curve((1e4, 2e4, 4e4, 1e4)),
            "compression_index preconsolidation_pressure cv creep_index",
            "hardly softer",
        ),
        (timed_table(readings(CLAY | {"cv": 1000 / YEAR})), "cv", "no straight start"),
        (timed_table(readings(CLAY | {"cv": 0.01 / YEAR})), "cv creep_index", "end before 90%"),
    ],
    ids=range(6),
)
def test_what_a_test_cannot_tell_stays_empty(evaluated, text, empty, words):
    (found,) = evaluated(text)
    assert {key for key in [*CLAY, "creep_index"] if math.isnan(found[key])} == set(empty.split())
    assert words in found["remark"]


def test_the_first_loads_stand_in_for_an_unloading(evaluated):
    (found,) = evaluated(curve(LOADS[:7]))
    assert (found["recompression_index"], found["preconsolidation_pressure"]) == pytest.approx((0.06, 70e3))


def test_a_reloading_to_just_above_the_highest_load_is_not_virgin(evaluated):
    (found,) = evaluated(
        ags(loads=(*LOADS[:5], 20e3, 203e3))
        .replace('"0.008","1.5"', '"0.008","9"')
        .replace('"9"', '"1.5"', 1)
    )
    assert found["cv"] * YEAR == pytest.approx(1.5)


def test_the_report_also_has_cv_as_laboratories_give_it():
    rows = readings(loads=(200e3,))
    specimen = Specimen("A", steps=[LoadStep(200e3, rows[-1, 3], rows[:, 2], rows[:, 3])])
    (rates,) = evaluate(specimen, drained_faces=2).rates
    assert rates.standard_cv * YEAR == pytest.approx(1.5 * (1 - rows[-1, 3] / 2) ** 2, rel=0.02)
