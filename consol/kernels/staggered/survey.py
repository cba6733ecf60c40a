"""Reads integrals, extremes, stresses and fluxes from a state x, of the shape (x, field, y, z)."""

from consol.arrays import Array
from consol.kernels.compiling import inlined, inner, kernel, threaded_kernel
from consol.kernels.lanes import WIDTH, Lanes, lane_sum, larger, load, magnitude, reciprocal, spread, store
from consol.kernels.staggered.stencil import (
    BIOT,
    DRAINS,
    EDGE_MU,
    REMAINDER,
    STORAGE,
    TWO_MU,
    Stencil,
    backflow,
    coefficient,
    dilatation,
    hoop_strain,
    planes_of,
    rows_of,
    shear_stress,
    shift,
    stretch,
    value,
    volume,
)
from consol.kernels.threads import in_parts

# The integrals that `integrate` finds on each plane: the water content `alpha div u + S p`, the magnitudes of
# its two terms, the pressure, the flow into drains, and the squares of u and of p.
CONTENT, HELD, PRESSURE, DRAINED, SQUARE_U, SQUARE_P = range(6)
INTEGRALS = 6


@inner
def _integrate(s: Stencil, x: Array, out: Array, part: int, parts: int) -> None:
    d = s.axes.ndim
    for i in range(*planes_of(x, part, parts)):
        content = held = pressure = drained = square_u = square_p = spread(0, out)
        for j in range(*rows_of(s, x)):
            for k in range(0, x.shape[3], WIDTH):
                at = (i, j, k)
                cell, p = volume(s, -1, at), value(s, x, d + 1, at)
                solid, fluid = (
                    coefficient(s, BIOT, at) * dilatation(s, x, at),
                    coefficient(s, STORAGE, at) * p,
                )
                content += cell * (solid + fluid)
                held += cell * (magnitude(solid) + magnitude(fluid))
                pressure += cell * p
                drained += cell * coefficient(s, DRAINS, at) * p
                square_p += cell * p * p
                for a in range(d):
                    u = value(s, x, a, at)
                    square_u += volume(s, a, at) * u * u
        found = (content, held, pressure, drained, square_u, square_p)
        for integral in range(INTEGRALS):
            out[integral, i] = lane_sum(found[integral])


@threaded_kernel
def integrate(s: Stencil, x: Array, out: Array, parts: int) -> None:
    """Write each owned plane's integrals into `out`, of the shape (INTEGRALS, x)."""
    in_parts(_integrate, (s, x, out), parts)


@inlined
def _largest_in(x: Array, i: int, field: int, largest: Lanes) -> Lanes:
    for n in range(0, x.shape[2] * x.shape[3], WIDTH):
        largest = larger(largest, magnitude(load(x, (i, field, 0, n), x)))
    return largest


@inner
def _extremes(x: Array, out: Array, part: int, parts: int) -> None:
    d, u, p = x.shape[1] - 2, spread(0, x), spread(0, x)
    for i in range(*planes_of(x, part, parts)):
        for a in range(d):
            u = _largest_in(x, i, a, u)
        p = _largest_in(x, i, d + 1, p)
    store(out, (0, part * WIDTH), u)
    store(out, (1, part * WIDTH), p)


@threaded_kernel
def extremes(x: Array, out: Array) -> None:
    """Write the largest magnitudes of u and of p into the rows of `out`, which is (2, threads * WIDTH).

    Each thread fills its own lanes, and the caller takes the largest in each row.
    """
    in_parts(_extremes, (x, out), out.shape[1] // WIDTH)


@kernel
def largest_strain(s: Stencil, x: Array, out: Array) -> None:
    """Raise each lane of `out` (WIDTH,) to the largest magnitude of any component of the strain."""
    d, largest = s.axes.ndim, load(out, (0,), out)
    for i in range(1, len(x) - 1):
        for j in range(*rows_of(s, x)):
            for k in range(0, x.shape[3], WIDTH):
                at = (i, j, k)
                inside = volume(s, -1, at) * reciprocal(volume(s, -1, at))
                largest = larger(largest, inside * magnitude(hoop_strain(s, s.ring, x, at)))
                for a in range(d):
                    largest = larger(largest, inside * magnitude(stretch(s, x, a, at)))
                    for b in range(a):
                        two_mu = 2 * coefficient(s, EDGE_MU + a + b - 1, at)
                        largest = larger(
                            largest, magnitude(shear_stress(s, x, a, b, at)) * reciprocal(two_mu)
                        )
    store(out, (0,), largest)


@inlined
def _put(out: Array, component: int, i: int, j: int, k: int, values: Lanes) -> None:
    store(out, (i, component, j, k), values)


@kernel
def cell_fields(s: Stencil, x: Array, names: Array, stress_unit: float, flux_unit: float, out: Array) -> None:
    """Write the cells' effective stress (xx, yy, zz, xy, yz, xz) and Darcy flux (x, y, z) into `out`.

    `out` has the shape (x, 9, y, z). `names` (axis,) says which of x, y and z each axis is. Shear stresses
    and fluxes along an absent axis are not written.
    """
    d = s.axes.ndim
    for i in range(1, len(x) - 1):
        for j in range(*rows_of(s, x)):
            for k in range(0, x.shape[3], WIDTH):
                at = (i, j, k)
                mean = coefficient(s, BIOT, at) * value(s, x, d + 1, at) - value(s, x, d, at)
                mean += coefficient(s, REMAINDER, at) * dilatation(s, x, at)
                across = mean + coefficient(s, TWO_MU, at) * hoop_strain(s, s.ring, x, at)
                for name in range(3):
                    _put(out, name, i, j, k, stress_unit * across)
                for a in range(d):
                    normal = mean + coefficient(s, TWO_MU, at) * stretch(s, x, a, at)
                    _put(out, names[a], i, j, k, stress_unit * normal)
                    against = backflow(s, x, a, at) + backflow(s, x, a, shift(s, at, a, 1))
                    _put(out, 6 + names[a], i, j, k, -flux_unit / 2 * against)
                    for b in range(a):
                        total = spread(0, out)
                        for corner in range(4):
                            total += shear_stress(
                                s, x, a, b, shift(s, shift(s, at, a, corner % 2), b, corner // 2)
                            )
                        pair = 5 if names[a] - names[b] == 2 else 3 + names[b]
                        _put(out, pair, i, j, k, stress_unit / 4 * total)
