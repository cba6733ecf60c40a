"""Solves for the pressures in a banded network of conductances, without subtracting anything.

The matrix has no positive entry off its diagonal, and each column sums to what its node leaks: the water
that a rise of its pressure stores or drives out of the network. Each pivot is then a sum of positive terms,
as in the elimination of Grassmann, Taksar and Heyman (1985), and no contrast can cancel its digits.

A band is an array (node, column). Its columns are LEAK, two right sides that become the solutions, and a
pair for each later node within the width of the band.
"""

from consol.arrays import Array
from consol.kernels.compiling import inner

LEAK, FIRST_SIDE, SECOND_SIDE = range(3)
# At `2 * distance` beyond these: the flow to a later node for a rise of this one's pressure, and the reverse.
_GIVES, _TAKES = 1, 2


def band_shape(groups: int, width: int) -> tuple[int, int]:
    """Return the shape of a band for so many groups of `width` nodes, with a group to spare at the end."""
    return (groups + 1) * width, _TAKES + 2 * width + 1


@inner
def clear(band: Array) -> None:
    for node in range(band.shape[0]):
        for column in range(band.shape[1]):
            band[node, column] = 0.0


@inner
def link(band: Array, node: int, distance: int, gives: float, takes: float) -> None:
    """Add a conductance between a node and a later one. It may differ with the side whose pressure rises."""
    band[node, _GIVES + 2 * distance] += gives
    band[node, _TAKES + 2 * distance] += takes


@inner
def solve(band: Array, nodes: int, width: int) -> None:
    """Turn both right sides into the solutions. A node that is joined to nothing gets zero."""
    for node in range(nodes):
        pivot = band[node, LEAK]
        for distance in range(1, width + 1):
            pivot += band[node, _GIVES + 2 * distance]
        per_pivot = 1 / pivot if pivot else 0.0
        band[node, FIRST_SIDE] *= per_pivot
        band[node, SECOND_SIDE] *= per_pivot
        for distance in range(1, width + 1):
            band[node, _TAKES + 2 * distance] *= per_pivot
        for near in range(1, width + 1):
            gives, share = band[node, _GIVES + 2 * near], band[node, _TAKES + 2 * near]
            band[node + near, LEAK] += share * band[node, LEAK]
            band[node + near, FIRST_SIDE] += gives * band[node, FIRST_SIDE]
            band[node + near, SECOND_SIDE] += gives * band[node, SECOND_SIDE]
            for far in range(near + 1, width + 1):
                onwards, back = band[node, _GIVES + 2 * far], band[node, _TAKES + 2 * far]
                link(band, node + near, far - near, onwards * share, gives * back)
    for node in range(nodes - 1, -1, -1):
        for distance in range(1, width + 1):
            share = band[node, _TAKES + 2 * distance]
            band[node, FIRST_SIDE] += share * band[node + distance, FIRST_SIDE]
            band[node, SECOND_SIDE] += share * band[node + distance, SECOND_SIDE]
