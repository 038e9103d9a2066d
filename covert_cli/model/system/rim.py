"""Guards the rim of each disc against a jump of the function, as at the edge of a sector antenna.

An optimiser would move such an edge until the grid just misses it, and so leave a thin sliver of
the disc inside the sector. Any finite set of points inside the disc can be evaded in this way. So a
ring of points just outside the rim is tried too. Its polygon encloses the disc, so a straight edge
cannot enter the disc without passing one of those points.
"""

from typing import NamedTuple

import numpy as np

from covert_cli.arrays import Indices
from covert_cli.model.system.disc_search import POINTS_AT_ONCE, Function, Maxima


class Ring(NamedTuple):
    """Points round the unit disc."""

    radius: float
    points: int
    excess: float  # in nepers; a value counts only if it is this far above the disc's best


# The ring of the iterations is wider, so that they end clear of the ring of the final search.
DENSE_RING, COARSE_RING = Ring(1.002, 256, 0.01), Ring(1.01, 32, 0.2)


def guard_rims(function: Function, found: Maxima, discs: Indices, ring: Ring) -> None:
    """Adds to `found` what lies at a jump on the rim of these discs, or just outside it.

    A new point replaces the lowest of its disc's four. It may lie outside the disc.
    """
    directions = np.exp(2j * np.pi * np.arange(ring.points) / ring.points)
    # The rim is scanned as far to each side as one straight edge can hide it from the ring.
    half = ring.points // 2
    window = np.exp(2j * np.arccos(1 / ring.radius) * np.arange(-half, half + 1) / half)
    count = max(POINTS_AT_ONCE // ring.points, 1)
    for first in range(0, len(discs), count):
        block = discs[first : first + count]
        on_ring = function(block, np.asarray(ring.radius * directions[:, None], complex))
        best = found.values[..., block].max(axis=1)
        phase, column = (on_ring.max(axis=1) > best + ring.excess).nonzero()
        if not len(phase):
            continue
        disc, best, each = block[column], best[phase, column], np.arange(len(phase))
        outside = on_ring[phase, :, column].max(axis=1)
        direction = directions[on_ring[phase, :, column].argmax(axis=1)]

        # The last row is the point halfway between the rim and the ring.
        points = direction * np.append(window, (1 + ring.radius) / 2)[:, None]
        values = function(disc, points)[phase, :, each]
        on_rim, halfway, below = values[:, :-1], values[:, -1], values[:, half]
        in_sliver = on_rim.max(axis=1) > best + ring.excess / 10
        # Over so short a way, a smooth function is nearly linear, and a jump is not.
        is_jump = np.abs(halfway - (below + outside) / 2) > (outside - below) / 3
        for wanted, point, value in (
            (in_sliver, points[on_rim.argmax(axis=1), each], on_rim.max(axis=1)),
            (is_jump, ring.radius * direction, outside),
        ):
            lowest = found.values[phase, :, disc].argmin(axis=1)
            index = phase[wanted], lowest[wanted], disc[wanted]
            found.points[index], found.values[index] = point[wanted], value[wanted]
            found.unsettled[index] = True
