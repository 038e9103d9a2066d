"""Searches many discs at once for the point at which a function is highest.

The function may have many narrow peaks, as the lobes of a beam do. A grid finds the peaks, and
Newton's method in a trust region then climbs each peak that may be the highest. This is a search
and not a proof: a peak that is much narrower than the grid's spacing can be missed.

Points are complex numbers in the unit disc.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from covert_cli.arrays import Complexes, Floats, Indices, Mask

# From discs (n,) and points (p, n) to the logarithms of the values, (phases, p, n). Each phase is a
# function of its own, but one call gives them all.
Function = Callable[[Indices, Complexes], Floats]

QUADRANTS = 4

POINTS_AT_ONCE = 20_000  # in one call of the function, which may expand each by many antennas
_MOST_STEPS = 50  # of Newton's method; three are usual, and a curved ridge takes about fifteen
_STENCIL_WIDTH = 1 / 300  # of the differences, as a part of the grid's spacing
_HEXAGON = np.exp(1j * np.pi / 3 * np.arange(6))
# A peak is given up once it lies this far below its disc's best, in nepers. The gap starts wide,
# because the grid may have sampled a lobe on its flank, and narrows with each step.
_FIRST_GAP, _GAP_FACTOR, _LAST_GAP = 1.5, 0.4, 0.03
_UNSETTLED = 1e-6  # nepers that a peak's quadratic model may still promise when its search ends


class Maxima(NamedTuple):
    """The best point of each quadrant of each disc. The arrays are (phases, quadrants, discs)."""

    points: Complexes
    values: Floats
    unsettled: Mask  # where Newton's method did not converge, as at a jump of the function


class _Peaks(NamedTuple):
    """Local maxima, each of one phase in one disc. The arrays are (peaks,)."""

    phase: Indices
    disc: Indices
    point: Complexes
    value: Floats
    spacing: Floats  # of the grid that found it


def search_discs(function: Function, sizes: Indices, phases: int, tolerance: float) -> Maxima:
    """Searches disc n on a grid of sizes[n] × sizes[n] points, and refines to `tolerance` nepers.

    A size is even, or it is 1 for a disc that is a single point.
    """
    shape = (phases, QUADRANTS, len(sizes))
    found = Maxima(np.zeros(shape, complex), np.zeros(shape), np.zeros(shape, bool))
    peaks = []
    for size, discs in _blocks(sizes):
        points = grid(size)
        values = function(discs, points[:, None])
        if size == 1:
            found.values[..., discs] = values
            continue
        members = _quadrant_members(size)
        best = members[np.arange(QUADRANTS)[:, None], values[:, members].argmax(axis=2)]
        found.points[..., discs] = points[best]
        found.values[..., discs] = np.take_along_axis(values, best, axis=1)
        phase, index, disc = _is_peak(values, size).nonzero()
        spacing = np.full(len(disc), 2 / (size - 1))
        peaks.append((phase, discs[disc], points[index], values[phase, index, disc], spacing))
    if peaks:
        starts = _Peaks(*map(np.concatenate, zip(*peaks, strict=True)))
        _record(found, *_refined(function, starts, found.values.max(axis=1), tolerance))
    return found


@cache
def grid(size: int) -> Complexes:
    """A square grid that is bent smoothly onto the disc, so that its edge lies on the rim."""
    if size == 1:
        return np.zeros(1, complex)
    x, y = np.meshgrid(*[np.linspace(-1, 1, size)] * 2, indexing="ij")
    return np.asarray(x * np.sqrt(1 - y * y / 2) + 1j * y * np.sqrt(1 - x * x / 2)).ravel()


def _blocks(sizes: Indices) -> Iterator[tuple[int, Indices]]:
    """The discs of each grid size, in blocks that suit one call of the function."""
    for size in np.unique(sizes).tolist():
        discs = np.flatnonzero(sizes == size)
        count = max(POINTS_AT_ONCE // size**2, 1)
        for first in range(0, len(discs), count):
            yield size, discs[first : first + count]


def _quadrant(points: Complexes) -> Indices:
    return np.asarray(2 * (points.real > 0) + (points.imag > 0))


@cache
def _quadrant_members(size: int) -> Indices:
    """The indices of the grid's points, (quadrants, points in each)."""
    return np.argsort(_quadrant(grid(size)), kind="stable").reshape(QUADRANTS, -1)


def _is_peak(values: Floats, size: int) -> Mask:
    """Which grid values, (phases, points, discs), are high and beat their eight neighbours."""
    square = values.reshape(len(values), size, size, -1)
    padded = np.full((len(values), size + 2, size + 2, values.shape[-1]), -np.inf)
    padded[:, 1:-1, 1:-1] = square
    is_peak = square > square.max(axis=(1, 2), keepdims=True) - _FIRST_GAP
    for row, column in ((0, 0), (0, 1), (0, 2), (1, 0)):
        # A tie goes to the earlier point, so that a plateau gives one peak.
        is_peak &= square > padded[:, row : row + size, column : column + size]
        is_peak &= square >= padded[:, 2 - row : 2 - row + size, 2 - column : 2 - column + size]
    return np.asarray(is_peak.reshape(values.shape))


def _refined(
    function: Function, peaks: _Peaks, best: Floats, tolerance: float
) -> tuple[_Peaks, Mask]:
    """Climbs the peaks, and says which did not settle. `best` is (phases, discs), and is updated.

    The search runs in the plane, which `_folded` maps onto the disc. A maximum on the rim is then
    an ordinary smooth maximum, so that the rim needs no rule of its own.
    """
    radius = np.minimum(np.abs(peaks.point), 1)
    position = peaks.point * np.arcsin(radius) / np.maximum(radius, 1e-300)
    value, derivatives = _sampled(function, peaks, np.arange(len(position)), position)
    trust_radius = peaks.spacing / 2
    active, gap = np.arange(len(position)), _FIRST_GAP
    for _ in range(_MOST_STEPS):
        step, gain = _newton_step(derivatives[:, active], trust_radius[active])
        contends = value[active] > best[peaks.phase[active], peaks.disc[active]] - gap
        going = contends & (gain > tolerance)
        active, step = active[going], step[going]
        if not len(active):
            break
        trial_value, trial_derivatives = _sampled(function, peaks, active, position[active] + step)
        better = trial_value > value[active]
        moved = active[better]
        position[moved] += step[better]
        value[moved], derivatives[:, moved] = trial_value[better], trial_derivatives[:, better]
        widened = np.clip(2 * np.abs(step), trust_radius[active], 1)
        trust_radius[active] = np.where(better, widened, np.abs(step) / 4)
        np.maximum.at(best, (peaks.phase[moved], peaks.disc[moved]), value[moved])
        gap = max(gap * _GAP_FACTOR, _LAST_GAP)
    unsettled = _newton_step(derivatives, peaks.spacing / 2)[1] > _UNSETTLED
    return peaks._replace(point=_folded(position), value=value), unsettled


def _folded(position: Complexes) -> Complexes:
    """Maps the plane smoothly onto the unit disc: the radius r goes to sin r."""
    return np.asarray(position * np.sinc(np.abs(position) / np.pi))


def _sampled(
    function: Function, peaks: _Peaks, which: Indices, position: Complexes
) -> tuple[Floats, Complexes]:
    """The function's value at each position, and its derivatives there, (3, positions).

    The values on a small hexagon are f + h·Re(g*·u) + ½h²·(m + Re(d*·u²)), with u the direction of
    a corner. So Fourier sums give the gradient g, and the m and d of the Hessian. The Hessian has
    the eigenvalues m ± |d|, and the first eigenvector points along √d.
    """
    width = _STENCIL_WIDTH * peaks.spacing[which]
    points = _folded(position + width * np.append(0, _HEXAGON)[:, None])
    values = np.empty(points.shape)
    count = POINTS_AT_ONCE // len(points)
    for first in range(0, len(which), count):
        block = slice(first, first + count)
        chosen = which[block]
        phases = function(peaks.disc[chosen], points[:, block])
        values[:, block] = phases[peaks.phase[chosen], :, np.arange(len(chosen))].T
    rise = values[1:] - values[0]
    gradient = _HEXAGON @ rise / (3 * width)
    mean, deviation = rise.sum(axis=0) / (3 * width**2), 2 * _HEXAGON**2 @ rise / (3 * width**2)
    return values[0], np.array([gradient, mean, deviation])


def _newton_step(derivatives: Complexes, trust_radius: Floats) -> tuple[Complexes, Floats]:
    """The best step of the quadratic model, and the gain that the model predicts.

    Along each eigenvector of the Hessian, the step is at most `trust_radius` long.
    """
    gradient, mean, deviation = derivatives
    axis = np.exp(0.5j * np.angle(deviation))
    rotated = gradient * axis.conj()
    slopes = np.array([rotated.real, rotated.imag])
    curvatures = mean.real + np.array([[1], [-1]]) * np.abs(deviation)
    inside = np.abs(slopes) < -curvatures * trust_radius
    to_the_top = -slopes / np.where(inside, curvatures, 1)
    lengths = np.where(inside, to_the_top, np.copysign(trust_radius, slopes))
    gain = (lengths * (slopes + curvatures * lengths / 2)).sum(axis=0)
    return axis * (lengths[0] + 1j * lengths[1]), gain


def _record(found: Maxima, peaks: _Peaks, unsettled: Mask) -> None:
    """Enters each peak in its quadrant, if it is the best there."""
    index = peaks.phase, _quadrant(peaks.point), peaks.disc
    np.maximum.at(found.values, index, peaks.value)
    wins = peaks.value >= found.values[index] - 1e-12
    winners = tuple(axis[wins] for axis in index)
    found.points[winners] = peaks.point[wins]
    found.unsettled[winners] = unsettled[wins]
