"""Slopes and curvatures of the model's functions, by central differences of their values."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from covert_cli.arrays import Floats, Mask, Points, length
from covert_cli.model.radio import TINY, Radio

# The width of a difference, relative to its argument. Wider ones bias the slope by their square,
# and narrower ones see a kink in a user's function as a wall.
_WIDTH = 4e-3
_LOG_WIDTH = 0.03  # the same in a logarithm, where the functions are nearly straight
_FLOOR = 0.05  # of the height: the least ground distance that divides, since 0 is a kink
# A gain that still rises with the elevation at 90°, as among high-rises, has a sharp peak overhead,
# and steps swing across it. Within this part of the height, the parabola that tops out at the peak
# stands in for it, if that is this many times as curved. A wider range holds on to a UAV too long.
_PEAK_RANGE, _PEAKED = 0.3, 2.0

_SIDES = np.array([-1.0, 0.0, 1.0])
_IDENTITY = np.eye(2)
_FACTORS = np.exp(_LOG_WIDTH * _SIDES)


def in_log(function: Callable[[Floats], Floats], at: Floats) -> tuple[Floats, Floats, Floats]:
    """A function's value, and its first two derivatives in the logarithm of its argument."""
    below, value, above = function(np.multiply.outer(_FACTORS, at))
    return value, (above - below) / (2 * _LOG_WIDTH), (above - 2 * value + below) / _LOG_WIDTH**2


@dataclass(frozen=True, eq=False)
class Link:
    """The gains from a UAV to points on the ground, and the derivatives of their logarithms.

    The derivatives are in the UAV's position, in units: (..., 2), or (..., 3) with its height.
    """

    gain: Floats
    gradient: Floats
    outward: Points  # the direction in which the ground distance grows, and 0 in height
    slope: Floats  # along it
    along: Floats  # the second derivative along it
    across: Floats  # and across it, over the ground
    lifted: Floats | None  # the Hessian's row for the height

    @classmethod
    def of(
        cls,
        radio: Radio,
        offset: Points,
        height_m: Floats,
        unit_m: float,
        dimensions: int,
        further_m: Floats | float = 0.0,
    ) -> "Link":
        """`offset` leads from a centre to the UAV. The point lies `further_m` beyond the centre."""
        distance = length(offset)
        ground = np.maximum(distance + further_m, 0)
        width = _WIDTH * (ground + height_m)
        grounds = np.abs(ground + np.multiply.outer(_SIDES, width))
        gains = np.maximum(radio.gain(grounds, height_m), TINY)
        logs, per_width = np.log(gains), unit_m / width
        slope = (logs[2] - logs[0]) * (per_width / 2)
        outside = distance + further_m >= 0  # over a disc, its nearest point moves with the UAV
        bend = (logs[2] - 2 * logs[1] + logs[0]) * per_width**2 * outside
        floor = _FLOOR * height_m
        across = slope * unit_m / np.maximum(distance, floor)
        to_centre = further_m == 0
        across = np.where(ground < floor, np.minimum(across, bend * to_centre), across)
        parabola = slope * unit_m / np.maximum(distance, width)
        overhead = to_centre & (distance < _PEAK_RANGE * height_m)
        peaked = overhead & (parabola < _PEAKED * np.minimum(bend, 0))
        bend, across = np.where(peaked, parabola, bend), np.where(peaked, parabola, across)

        outward = np.zeros((*distance.shape, dimensions))
        outward[..., :2] = offset / np.maximum(distance, TINY)[..., None]
        gradient, lifted = slope[..., None] * outward, None
        if dimensions == 3:
            per_lift = unit_m / (_WIDTH * height_m)
            lower, higher = (
                np.log(np.maximum(radio.gain(grounds, height_m * (1 + side * _WIDTH)), TINY))
                for side in (-1, 1)
            )
            rise = (higher - lower) * (per_lift / 2)
            gradient[..., 2] = rise[1]
            lifted = ((rise[2] - rise[0]) * (per_width / 2))[..., None] * outward
            lifted[..., 2] = (higher[1] - 2 * logs[1] + lower[1]) * per_lift**2
        return cls(gains[1], gradient, outward, slope, bend, across, lifted)

    def hessian(self, straight: Mask | bool = False) -> Floats:
        """Where `straight`, without the curvature of the ground distance: a cone then holds it."""
        across = np.where(straight, 0, self.across)
        hessian = outer(self.outward, self.along - across)
        hessian[..., 0, 0] += across
        hessian[..., 1, 1] += across
        if self.lifted is not None:
            hessian[..., 2, :] = hessian[..., :, 2] = self.lifted
        return hessian


def outer(vectors: Floats, weights: Floats) -> Floats:
    """weight·v·vᵀ for each vector."""
    return (weights[..., None] * vectors)[..., None] * vectors[..., None, :]


def convex_part(hessians: Floats) -> Floats:
    """Each symmetric matrix with its negative eigenvalues set to 0."""
    if hessians.shape[-1] > 2:
        values, vectors = np.linalg.eigh(hessians)
        return np.asarray((vectors * np.maximum(values, 0)[:, None]) @ vectors.swapaxes(1, 2))
    xx, xy, yy = hessians[:, 0, 0], hessians[:, 0, 1], hessians[:, 1, 1]
    mean, spread = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    low = np.minimum(mean - spread, 0)
    # With the lower eigenvalue raised to 0, what is left is scaled to keep the higher one.
    kept = np.where(low < 0, np.maximum(mean + spread, 0) / (2 * spread + TINY), 1)
    return np.asarray(kept[:, None, None] * (hessians - low[:, None, None] * _IDENTITY))
