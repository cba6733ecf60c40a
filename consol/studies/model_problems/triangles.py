"""Stokes' equations on the modified Taylor-Hood triangles of Braess and Sarazin (section 7).

The pressure is linear on each triangle, and the velocity on each of its four children. Vertices
keep the numbers of a square lattice, however the mesh is distorted.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from consol.arrays import Array
from consol.discretization.sparse_level import PointValues, Sparse, SparseLevel
from consol.errors import CaseError
from consol.multigrid.smoothers import SmootherChoice
from consol.studies.model_problems.problem import LinearProblem, Solution, Values, balance, sample

COARSEST = 4
"""Squares of the pressure along each edge, as in the paper."""

Distortion = Callable[[Array, Array], Sequence[Array]]


def _lattice(cells: int) -> Array:
    return np.indices((cells + 1,) * 2).reshape(2, -1)


def _refining(cells: int) -> Sparse:
    """Linear interpolation from `cells` squares an edge to twice as many, with rising diagonals."""
    ends = (sp.eye_array(cells + 1, format="csr")[(np.arange(2 * cells + 1) + n) // 2] for n in (0, 1))
    return sp.csr_array(sum(sp.kron(end, end) for end in ends) / 2)


def _triangles(cells: int) -> Array:
    corner = np.ravel_multi_index(tuple(_lattice(cells - 1)), (cells + 1,) * 2)
    right, above = corner + cells + 1, corner + 1
    return np.block([[corner, corner], [right, right + 1], [right + 1, above]])


class Elements:
    """One level, with `cells` squares of the pressure along each edge. `nodes` are the velocity's."""

    def __init__(self, cells: int, nodes: Array, gamma: float) -> None:
        try:
            import skfem
            from skfem.models import laplace, mass
        except ImportError:
            raise CaseError(
                "Stokes flow on triangles needs scikit-fem; install it with: pip install scikit-fem"
            ) from None
        self.cells, self.nodes, self._gamma = cells, nodes, gamma
        basis = skfem.Basis(
            skfem.MeshTri(np.ascontiguousarray(nodes), _triangles(2 * cells)), skfem.ElementTriP1()
        )
        self.mass, self.spread = sp.csr_array(mass.assemble(basis)), _refining(cells)
        momentum = sp.csr_array(laplace.assemble(basis)) + gamma * self.mass
        slopes = (skfem.BilinearForm(lambda u, q, _, a=a: -u.grad[a] * q).assemble(basis) for a in (0, 1))
        coupling = self.spread.T @ sp.hstack(list(slopes))
        self.matrix = sp.block_array(
            [[sp.block_diag([momentum] * 2), coupling.T], [coupling, None]], format="csr"
        )
        velocity, pressure = _lattice(2 * cells).T, 2 * _lattice(cells).T
        self._position = np.concatenate([velocity, velocity, pressure])
        self.field = np.repeat([0, 1, 2], [len(velocity), len(velocity), len(pressure)])
        self.free = np.flatnonzero((self._position % (2 * cells)).all(axis=1) | (self.field == 2))

    @cached_property
    def level(self) -> SparseLevel:
        free, field = self.free, self.field[self.free]
        matrix, volume = self.matrix[free][:, free], self.spread.T @ self.mass.sum(axis=0)
        matrix.eliminate_zeros()
        ones, weights = (
            np.ones_like(volume),
            np.r_[matrix.diagonal()[field < 2], volume / (1 + self._gamma * volume)],
        )
        values = PointValues(
            volume, (volume**0.5,) * 2, ones, -ones, (0 * ones,) * 2, ones, 0 * ones, self._gamma
        )
        lines, null = (np.linspace(0, 1, self.cells + 1),) * 2, (field == 2) * 1.0
        return SparseLevel(
            "triangles", matrix, lines, field, self._position[free], weights**-0.5, free, values, null
        )


class TriangleStokes(LinearProblem):
    def __init__(
        self, cells: int, gamma: float, force: Values, boundary: Values, distortion: Distortion
    ) -> None:
        nodes = _corners(distortion)
        self._hierarchy: list[Elements] = []
        for count in COARSEST * 2 ** np.arange(round(np.log2(cells / COARSEST)) + 1):
            nodes = (_refining(count) @ nodes.T).T
            self._hierarchy.insert(0, Elements(int(count), nodes, gamma))
        finest = self._hierarchy[0]
        nothing = np.zeros(finest.spread.shape[1])
        self._held = np.concatenate([*(sample(boundary, nodes, "boundary", a) for a in (0, 1)), nothing])
        self._held[finest.free] = 0
        loads = np.concatenate([*(finest.mass @ sample(force, nodes, "force", a) for a in (0, 1)), nothing])
        self.right_side = (loads - finest.matrix @ self._held)[finest.free]
        balance(self.right_side, finest.level, abs(self._held).max() * np.ptp(nodes, axis=1).min())

    @cached_property
    def levels(self) -> list[SparseLevel]:
        levels = [elements.level for elements in self._hierarchy]
        for depth, coarse in enumerate(self._hierarchy[1:]):
            up = sp.block_diag([*[_refining(2 * coarse.cells)] * 2, coarse.spread], format="csr")
            up = up[self._hierarchy[depth].free][:, coarse.free]
            levels[depth] = replace(levels[depth], prolongation=up, restriction=up.T.tocsr())
        return levels

    def smoothing(
        self, smoother: SmootherChoice, options: Mapping[str, Any] | None
    ) -> tuple[SmootherChoice, Mapping[str, Any] | None]:
        if smoother is None:
            return "braess-sarazin", {"preconditioner": "ssor", **(options or {})}
        return smoother, options

    def solution(self, x: Array, norms: Sequence[float]) -> Solution:
        finest, whole = self._hierarchy[0], self._held.copy()
        whole[finest.free] = x
        ux, uz, p = (whole[finest.field == field] for field in range(3))
        p -= np.average(finest.spread @ p, weights=finest.mass.sum(axis=0))
        at = finest.nodes.reshape(2, 2 * finest.cells + 1, -1)
        points = {"ux": tuple(at), "uz": tuple(at), "p": tuple(at[:, ::2, ::2])}
        fields = {
            name: values.reshape(points[name][0].shape)
            for name, values in zip(points, (ux, uz, p), strict=True)
        }
        return Solution(fields, points, np.array(norms))


def _corners(distortion: Distortion) -> Array:
    """Return the vertices of the coarsest mesh, and refuse a distortion that folds it."""
    lattice = _lattice(COARSEST) / COARSEST
    nodes = np.array([sample(distortion, lattice, "distortion", axis) for axis in (0, 1)])
    (x1, x2), (z1, z2) = np.diff(nodes[:, _triangles(COARSEST)], axis=1)
    if not np.all(x1 * z2 > x2 * z1):
        raise CaseError("distortion: it folds or flattens a triangle of the coarsest mesh")
    return nodes
