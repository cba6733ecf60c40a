"""Stokes' equations with `lap p = div f` in the place of `div u = 0` (Oosterlee and Gaspar, 3.1.3)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from consol.arrays import Array
from consol.discretization.sparse_level import Sparse, SparseLevel
from consol.discretization.vertex.factors import kron
from consol.errors import CaseError
from consol.multigrid.smoothers import SmootherChoice
from consol.studies.model_problems.operators import BoxSystem, integrated, laplacian
from consol.studies.model_problems.problem import ModelProblem, Solution, Values, require_closed


class TransformedSystem(BoxSystem):
    """All unknowns lie on the vertices, with central differences and no stabilisation.

    The flux of p through a face is that of the normal momentum equation. `div u = 0` on the face
    gives the value outside which that needs.
    """

    @cached_property
    def matrix(self) -> Sparse:
        points, (momentum, _, divergence) = self.pressure, self.displacement_blocks()
        penalty, curvatures = 0, []
        for axis, own in enumerate(points):
            outward = np.r_[-1, np.zeros(len(own.lines) - 2), 1]
            on_faces = [
                sp.diags_array(abs(outward)) if p is own else sp.eye_array(len(p.lines)) for p in points
            ]
            penalty += 4 / np.diff(own.lines)[0] ** 2 * kron(on_faces)
            factors = [sp.diags_array(outward if p is own else p.measure) for p in points]
            curvatures.append(
                sum(
                    kron([*factors[:a], _bending(p.lines, p.measure), *factors[a + 1 :]])
                    for a, p in enumerate(points)
                    if a != axis
                )
            )
        # The grid's error leaves the equation for p a net source, which the free constant takes up.
        volumes = self.volume[self.field == self.dimension]
        constant = (
            sp.csr_array(volumes[:, None])
            @ sp.eye_array(1, len(volumes))
            / volumes.sum() ** (2 / self.dimension)
        )
        flux = penalty @ divergence - sp.hstack(curvatures)
        return sp.block_array([[momentum, -divergence.T], [flux, laplacian(points) + constant]], format="csr")

    def loads(self, sampled: Array) -> Array:
        *force, _ = np.split(sampled, self.dimension + 1)
        sources = sum(
            integrated(a, p.central(), self.pressure).T @ force[a] for a, p in enumerate(self.pressure)
        )
        return np.append((self.volume * sampled)[self.field < self.dimension], sources)

    @cached_property
    def level(self) -> SparseLevel:
        return replace(super().level, null_vector=None)


def _bending(lines: Array, measure: Array) -> Sparse:
    """Return the integrated second difference. An end takes that of the vertex beside it."""
    second = sp.diags_array(
        [1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(len(lines) - 2, len(lines)), format="csr"
    )
    return (
        sp.diags_array(measure / np.diff(lines)[0] ** 2) @ second[np.r_[0, : len(lines) - 2, len(lines) - 3]]
    )


class TransformedStokes(ModelProblem):
    def __init__(self, system: TransformedSystem, force: Values, boundary: Values) -> None:
        super().__init__(system, force, boundary)
        divergence = system.displacement_blocks()[2]
        require_closed((divergence @ self._held[: divergence.shape[1]]).sum(), self._traffic)

    def solution(self, x: Array, norms: Sequence[float]) -> Solution:
        found = super().solution(x, norms)
        found.fields["p"][...] -= found.fields["p"].mean()
        return found

    def smoothing(
        self, smoother: SmootherChoice, options: Mapping[str, Any] | None
    ) -> tuple[SmootherChoice, Mapping[str, Any] | None]:
        if callable(smoother):
            return smoother, options
        if smoother not in (None, "triad"):
            raise CaseError(f"smoother: {smoother!r} needs a symmetric system; this one takes 'triad'")
        return "triad", {"damping": 1.0, **(options or {})}
