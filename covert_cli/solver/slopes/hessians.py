"""Hessians in one node's place, held along a first axis as two complex numbers, or four.

They are the mean of the two curvatures over the ground, and half their difference, turned by twice
the angle of the higher. With a free height, the mixed derivative and the one in height follow.
"""

from typing import NamedTuple

import numpy as np

from covert_cli.arrays import TINY, Complexes, Floats


class Curvature(NamedTuple):
    """Of a cost, for each slot."""

    positions: Complexes  # (2 or 4, nodes, slots)
    jamming: Floats  # (3, jammers, slots): both derivatives in ln P, and the pulls' summed sizes


def outer(ground: Complexes, height: Floats | None) -> Complexes:
    """g·gᵀ for each gradient."""
    parts = [(ground * ground.conj()) / 2, ground**2 / 2]
    return np.array(parts if height is None else [*parts, ground * height, height**2 + 0 * ground])


def convex_blocks(hessians: Complexes, damping: float) -> Floats:
    """The matrices, on two last axes, without their negative eigenvalues and plus the damping."""
    mean, skew, size = hessians[0].real, hessians[1], 2 + (len(hessians) > 2)
    if size == 2:
        spread = np.abs(skew)
        high, low = np.maximum(mean + spread, 0), np.maximum(mean - spread, 0)
        mean, skew = (high + low) / 2 + damping, skew * ((high - low) / (2 * spread + TINY))
    blocks = np.empty((*mean.shape, size, size))
    blocks[..., 0, 0], blocks[..., 1, 1] = mean + skew.real, mean - skew.real
    blocks[..., 0, 1] = blocks[..., 1, 0] = skew.imag
    if size == 2:
        return blocks
    for axis, entry in enumerate((hessians[2].real, hessians[2].imag, hessians[3].real)):
        blocks[..., 2, axis] = blocks[..., axis, 2] = entry
    values, vectors = np.linalg.eigh(blocks)
    values = np.maximum(values, 0) + damping
    return np.asarray((vectors * values[..., None, :]) @ vectors.swapaxes(-1, -2))
