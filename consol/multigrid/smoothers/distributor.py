"""The change of variables behind distributive smoothing, written with the level's own divergence.

With `A = mu rot rot - M grad div`, it is `u = w - grad q` and `P = (M - mu) div w - M lap q`, where
P is the pressure that acts on the displacements. `M` is `2 mu` beside a total pressure, `mu` for
Stokes and else `lambda + 2 mu`. The momentum equation becomes `-mu lap w = f`, free of q.
"""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from consol.arrays import Array
from consol.discretization.sparse_level import Sparse
from consol.multigrid.smoothers.sweeps import reciprocal
from consol.multigrid.smoothers.unknowns import UnknownBlocks, control_volumes
from consol.problem.ground.contrasts import spoils_distribution


class Distributor:
    """The blocks of the change of variables. Only where `active` does w change the pressure."""

    def __init__(self, unknowns: UnknownBlocks, active: Array) -> None:
        self._unknowns = unknowns
        values = unknowns.values
        self.biot = np.ones(unknowns.points) if unknowns.mixed else values.biot_coefficient
        lame = 0 if unknowns.mixed else values.lame_lambda
        self.modulus = lame + 2 * values.shear_modulus
        # With the cell's own modulus the w equation would be indefinite beside a softer cell.
        self._softest = unknowns.least_nearby(values.shear_modulus)
        self._divergence = sp.diags_array(-reciprocal(self.biot)) @ unknowns.coupling
        self._to_pressure = reciprocal(self.biot * values.volume)

        self.pressure_from_w = (
            sp.diags_array(active * (lame + self._softest) * self._to_pressure) @ self._divergence
        )
        self.w_matrix = (
            unknowns.level.matrix[unknowns.u, unknowns.u] + unknowns.coupling.T @ self.pressure_from_w
        )
        self.u_from_q = sp.csr_array(sp.diags_array(1 / self._face_volumes()) @ self._divergence.T)
        self.laplacian = self._divergence @ self.u_from_q
        """Minus the Laplacian of q, integrated."""
        self.pressure_from_q = sp.diags_array(self.modulus * self._to_pressure) @ self.laplacian
        if values.inertia:
            self.pressure_from_q += sp.diags_array(values.inertia * reciprocal(self.biot))

    @cached_property
    def beside_jump(self) -> Array:
        """Whether each pressure point lies beside a jump in the shear modulus."""
        stiffest = -self._unknowns.least_nearby(-self._unknowns.values.shear_modulus)
        return spoils_distribution(stiffest, self._softest)

    def whole(self) -> Sparse:
        """Return the whole change of variables, as a matrix from (w, q) to (u, P)."""
        identity = sp.eye_array(self._unknowns.u.stop)
        return sp.block_array(
            [[identity, self.u_from_q], [self.pressure_from_w, self.pressure_from_q]], format="csr"
        )

    def _face_volumes(self) -> Array:
        level, values = self._unknowns.level, self._unknowns.values
        volumes = control_volumes(level)[self._unknowns.u]
        if level.layout == "staggered":
            return volumes
        # A drained vertex has no pressure to take up its grad-div term. That stiffens the face
        # beside it, which must then move less.
        neighbours = (self._divergence != 0).T
        count = neighbours @ np.ones(self._unknowns.points)
        usual = neighbours @ (values.shear_modulus * sum(2 / width**2 for width in values.widths))
        return np.where(
            count == 1, np.maximum(volumes, self.w_matrix.diagonal() * reciprocal(usual)), volumes
        )
