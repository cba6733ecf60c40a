"""Every law in `LAWS` at a single point, and the oedometer law beside the lines of an oedometer test."""

from functools import cache

import numba
import numpy as np
import pytest

from consol.kernels.lanes import WIDTH, load, spread, store
from consol.kernels.laws.interface import (
    CellStress,
    Invariants,
    Moduli,
    OedometerStress,
    Oedometric,
    Response,
    Step,
)
from consol.kernels.laws.oedometer import compress_by, load_to
from consol.kernels.laws.registry import LAWS
from consol.kernels.laws.storage import FIRST_PARAMETER, internal_field, readers
from consol.problem.ground.soil import LAW_TRAITS, Law, SoftSoil, law_of, soil_values

AT_REST, DAY = 4e4, 86400.0
CLAY = {"compression_ratio": 0.3, "recompression_ratio": 0.03, "ocr": 1.5, "poisson_ratio": 0.25}
# For each law, the keys of a material that follows it, in SI.
MATERIALS = {Law.OEDOMETER: CLAY | {"creep_ratio": 0.01, "creep_time": DAY}}
AT = 0, 0, 0


def soil_in_cells(given, count):
    return SoftSoil(*(np.full(count, float(value)) for value in soil_values(given, AT_REST)))


def cells_at_rest(given):
    """Return the arrays of `laws.storage` for WIDTH like cells, and their K0."""
    parameters, internal, k0 = LAWS[law_of(given)].at_rest(soil_in_cells(given, WIDTH))
    arrays = np.zeros((2, 1, 32, 1, WIDTH))
    for n, values in enumerate(parameters):
        arrays[0, 0, FIRST_PARAMETER + n] = values
    for n, values in enumerate(internal):
        arrays[1, 0, internal_field(n)] = values
    return arrays[0], arrays[1], k0


@cache
def compiled_step(law):
    (read_parameters, read_internal), predict, correct = readers(law), law.predict, law.correct

    @numba.njit
    def step(constants, variables, stresses, duration, out):
        own = spread(1, out)
        parameters, old = read_parameters(constants, AT, own), read_internal(variables, AT, own)
        start = Invariants(load(stresses, (0, 0), out), load(stresses, (1, 0), out))
        trial = Invariants(load(stresses, (2, 0), out), load(stresses, (3, 0), out))
        moduli, guess = predict(parameters, old, start, duration)
        response = correct(parameters, old, guess, Step(duration, moduli, start, trial))[0]
        for n in range(2):
            store(out, (n, 0), moduli[n])
        for n in range(len(response)):
            store(out, (2 + n, 0), response[n])

    return step


def step_from_rest(given, duration, mean_factor=1.0, j2_factor=1.0):
    """Return the moduli, the response and the trial, whose invariants are those at rest times the factors."""
    constants, variables, k0 = cells_at_rest(given)
    mean, j2 = AT_REST * (1 + 2 * k0) / 3, (AT_REST * (1 - k0)) ** 2 / 3
    stresses = np.array([np.broadcast_to(v, WIDTH) for v in (mean, j2, mean * mean_factor, j2 * j2_factor)])
    out = np.zeros((2 + len(Response._fields), WIDTH))
    compiled_step(LAWS[soil_values(given, AT_REST).law])(constants, variables, stresses, duration, out)
    return Moduli(*out[:2]), Response(*out[2:]), Invariants(*stresses[2:])


def test_every_law_has_its_traits_its_module_and_a_material():
    assert set(Law) - {Law.LINEAR} == LAW_TRAITS.keys() == LAWS.keys() == MATERIALS.keys()


@pytest.mark.parametrize("law", LAWS)
def test_soil_at_rest_has_its_preconsolidation_and_is_far_from_failure(law):
    module = LAWS[law]
    parameters, internal, k0 = module.at_rest(soil_in_cells(MATERIALS[law], 1))
    stress = CellStress(np.full(1, AT_REST), (k0 * AT_REST, k0 * AT_REST), np.zeros(1))
    assert module.preconsolidation(parameters, internal) > 0
    assert not np.any(module.nears_failure(parameters, internal, stress))
    assert "the clay" in module.FAILURE_WARNING.format(material="the clay")
    assert module.MOST_UNLOADING > 0


def test_the_oedometer_law_nears_failure_at_a_shear_of_a_quarter_of_the_preconsolidation():
    module = LAWS[Law.OEDOMETER]
    parameters, internal, k0 = module.at_rest(soil_in_cells(CLAY, 2))
    shear = 1.5 * AT_REST * np.array([0.249, 0.251])
    stress = CellStress(AT_REST, (k0 * AT_REST, k0 * AT_REST), shear**2)
    assert module.nears_failure(parameters, internal, stress).tolist() == [False, True]


@pytest.mark.parametrize("law", LAWS)
def test_a_step_of_no_length_and_no_strain_moves_nothing(law):
    assert soil_values(MATERIALS[law], AT_REST).law == law
    moduli, response, trial = step_from_rest(MATERIALS[law], 0.0)
    np.testing.assert_allclose(response.mean, trial.mean, rtol=1e-12)
    np.testing.assert_allclose(response.scale, 1, rtol=1e-12)
    assert np.min([*moduli, response.bulk_factor, response.shear_factor]) > 0


@pytest.mark.parametrize("law", LAWS)
def test_the_tangent_is_the_derivative_of_the_stress(law):
    factors = np.geomspace(0.6, 5, WIDTH), np.random.default_rng(0).uniform(0.2, 20, WIDTH)
    _, response, trial = step_from_rest(MATERIALS[law], 30 * DAY, *factors)
    for by, direction in zip(Invariants._fields, np.eye(2), strict=True):
        above, below = (
            step_from_rest(MATERIALS[law], 30 * DAY, *(factors * (1 + nudge * direction[:, None])))[1]
            for nudge in (1e-5, -1e-5)
        )
        for of in "mean", "scale":
            quotient = (getattr(above, of) - getattr(below, of)) / 2e-5
            derivative = getattr(response, f"{of}_by_{by}") * getattr(trial, by)
            np.testing.assert_allclose(derivative, quotient, atol=1e-7 * np.abs(getattr(response, of)).max())


def strain_of_clay(stress):
    """Return the strain on the two lines of an oedometer test, from rest."""
    virgin = np.log10(np.maximum(stress / (1.5 * AT_REST), 1))
    return 0.03 * np.log10(stress / AT_REST) + (0.3 - 0.03) * virgin


def test_on_an_oedometric_path_the_radial_return_follows_the_two_lines():
    stress, moduli = AT_REST * np.geomspace(0.5, 4, WIDTH), step_from_rest(CLAY, DAY)[0]
    growth = 1 + (moduli.bulk + 4 / 3 * moduli.shear) * strain_of_clay(stress) / AT_REST
    response = step_from_rest(CLAY, DAY, growth, growth**2)[1]
    np.testing.assert_allclose(response.scale * growth * AT_REST, stress, rtol=1e-13)


def test_the_oedometer_goes_into_tension_as_a_mirror_image_by_stress_and_by_strain():
    read_parameters, read_internal = readers(LAWS[Law.OEDOMETER])

    @numba.njit
    def there_and_back(constants, variables, stresses, out):
        own = spread(1, out)
        parameters, old = read_parameters(constants, AT, own), read_internal(variables, AT, own)
        start = OedometerStress(AT_REST * own, AT_REST / 3 * own)
        loaded = load_to(parameters, old, start, load(stresses, (0,), out), DAY)[0]
        compressed = compress_by(parameters, old, old, start, loaded.strain, DAY)[0]
        for n in range(len(loaded)):
            store(out, (0, n, 0), loaded[n])
            store(out, (1, n, 0), compressed[n])

    stress, out = np.resize([2e5, 5e4, 1e3, 50, 0, -50, -1e3, -1e5], WIDTH), np.zeros((2, 4, WIDTH))
    there_and_back(*cells_at_rest(CLAY)[:2], stress, out)
    # Below 100 Pa the line is straight, and it goes on through zero stress.
    size = np.maximum(np.abs(stress), 100)
    at_zero = strain_of_clay(100) - 0.03 / np.log(10)
    expected = at_zero + stress / size * (strain_of_clay(size) - at_zero)
    expected[stress < -6e4] += 0.27 * np.log10(1e5 / 6e4)  # Tension does not yield.
    tangent = np.log(10) * size / np.where(stress > 6e4, 0.3, 0.03)
    for found in out:
        np.testing.assert_allclose(found, Oedometric(expected, stress, stress / 3, tangent), 1e-12, 1e-12)
