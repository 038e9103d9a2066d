"""The search for the worst point of a disc, where the metric may have many narrow peaks.

Under a `System` the worst point can be anywhere, such as on a side lobe of a beam. A dense square
grid finds the peaks, and the Nelder–Mead method refines the highest of them. The planner uses a
coarser grid and Newton's method, so the two searches share no weakness of one method.

This is a search and not a proof: a peak that is much narrower than the grid can be missed.

Points are complex numbers in the unit disc.
"""

from collections.abc import Callable

import numpy as np

from covert_cli import progress
from covert_cli.audit.checks import Array

# From the indices of some discs, (n,), and points, (n, points), to values of the shape (n, points).
# The values must not be negative.
DiscFunction = Callable[[Array, Array], Array]

_GRID_SIDES = np.array([25, 37, 55, 81, 121, 181, 289, 433])  # points along a diameter
_FINEST_FIRST_GRID = 6  # the index of the finest grid that is tried first
# A grid is too coarse if a second difference is above this part of the highest value. The disc is
# then searched again, with the second next grid.
_UNRESOLVED = 0.5
_GRID_ROTATION = np.exp(0.4j)  # so that no row of the grid runs along a beam that follows an axis
_POINTS_PER_CALL = 20_000  # a user's function may expand each point by many antennas
_DISCS_PER_BATCH = 500

_FIRST_PEAKS, _FIRST_ITERATIONS = 24, 10  # many peaks get a short refinement,
_LAST_PEAKS, _LAST_ITERATIONS = 4, 150  # and then the best get a long one
_CONVERGED = 1e-10  # the relative spread of the values in a simplex


def highest_points(function: DiscFunction, spacing: Array, guesses: Array) -> Array:
    """The point of each disc at which the function is highest, with shape (discs,).

    `spacing`, (discs,), is the widest grid spacing that is allowed, as a part of the radius.
    `guesses`, (discs, count), are further points to try. NaN counts as the highest value, so that
    it is reported.
    """

    def evaluate(discs: Array, points: Array) -> Array:
        values = np.empty(points.shape)
        rows = max(_POINTS_PER_CALL // points.shape[1], 1)
        for row in range(0, len(discs), rows):
            for column in range(0, points.shape[1], _POINTS_PER_CALL):
                block = slice(row, row + rows), slice(column, column + _POINTS_PER_CALL)
                values[block] = function(discs[block[0]], points[block])
        return np.where(np.isnan(values), np.inf, values)

    levels = np.minimum(_GRID_SIDES.searchsorted(1 + 2 / spacing), _FINEST_FIRST_GRID)
    best = np.zeros(len(spacing), complex)
    for first in range(0, len(spacing), _DISCS_PER_BATCH):
        progress.report(f"searching disc {first + 1} of {len(spacing)}")
        discs = np.arange(first, min(first + _DISCS_PER_BATCH, len(spacing)))
        peaks, resolved = _grid_peaks(evaluate, discs, levels[discs])
        if not resolved.all():
            again = discs[~resolved]
            levels[again] = np.minimum(levels[again] + 2, len(_GRID_SIDES) - 1)
            peaks[~resolved] = _grid_peaks(evaluate, again, levels[again])[0]

        guess = _top(guesses[discs], evaluate(discs, guesses[discs]), 1)
        step = 2 / _GRID_SIDES[levels[discs]]
        points, values = _refine(
            evaluate, discs, np.hstack([peaks, guess]), step, _FIRST_ITERATIONS
        )
        points = _top(points, values, _LAST_PEAKS)
        points, values = _refine(evaluate, discs, points, step / 2, _LAST_ITERATIONS)
        best[discs] = _top(points, values, 1)[:, 0]
    return best


def _top(points: Array, values: Array, count: int) -> Array:
    """In each row, the `count` points with the highest values, in any order."""
    chosen = np.argpartition(-values, count - 1, axis=1)[:, :count]
    return np.take_along_axis(points, chosen, axis=1)


def _grid_peaks(evaluate: DiscFunction, discs: Array, levels: Array) -> tuple[Array, Array]:
    """The highest local maxima of each disc's grid, and whether that grid resolves the function."""
    peaks = np.empty((len(discs), _FIRST_PEAKS), complex)
    resolved = np.empty(len(discs), bool)
    for level in np.unique(levels):
        side = _GRID_SIDES[level]
        axis = np.linspace(-1, 1, side)
        grid = (axis[:, None] + 1j * axis).ravel() * _GRID_ROTATION
        grid /= np.maximum(np.abs(grid), 1)  # the corners of the square are moved onto the rim
        chosen = np.flatnonzero(levels == level)
        for rows in np.array_split(
            chosen, np.ceil(len(chosen) / (1 + _POINTS_PER_CALL // side**2))
        ):
            points = np.broadcast_to(grid, (len(rows), len(grid)))
            values = evaluate(discs[rows], points).reshape(-1, side, side)
            at_maxima = np.where(_is_local_maximum(values), values, -1).reshape(len(rows), -1)
            peaks[rows] = _top(points, at_maxima, _FIRST_PEAKS)
            curvatures = [np.abs(np.diff(values, 2, axis=a)).max(axis=(1, 2)) for a in (1, 2)]
            resolved[rows] = ~(np.maximum(*curvatures) > _UNRESOLVED * values.max(axis=(1, 2)))
    return peaks, resolved


def _is_local_maximum(values: Array) -> Array:
    """Whether a value of (discs, side, side) is at least as high as its four neighbours."""
    padded = np.pad(values, ((0, 0), (1, 1), (1, 1)), constant_values=-1)
    vertical = np.maximum(padded[:, :-2, 1:-1], padded[:, 2:, 1:-1])
    horizontal = np.maximum(padded[:, 1:-1, :-2], padded[:, 1:-1, 2:])
    return np.asarray(values >= np.maximum(vertical, horizontal))


def _folded(u: Array) -> Array:
    """Map the plane smoothly onto the disc, by the radius sin|u|.

    A maximum on the rim then becomes an ordinary one, and the search needs no constraint.
    """
    return np.asarray(u * np.sinc(np.abs(u) / np.pi))


def _refine(
    evaluate: DiscFunction, discs: Array, starts: Array, step: Array, iterations: int
) -> tuple[Array, Array]:
    """Run a Nelder–Mead search from each of `starts`, (discs, count). Return points and values.

    `step`, (discs,), is the size of the first simplex, which in the plane is a triangle.
    """
    count = starts.shape[1]
    disc_of_search = np.repeat(discs, count)

    def value_at(searches: Array, u: Array) -> Array:
        return evaluate(disc_of_search[searches], _folded(u))

    unfolded = np.arcsin(np.minimum(np.abs(starts), 1)) * np.exp(1j * np.angle(starts))
    corners = unfolded.reshape(-1, 1) + np.repeat(step, count)[:, None] * np.array([0, 1, 1j])
    active = np.arange(len(corners))
    values = value_at(active, corners)
    for _ in range(iterations):
        highest, lowest = values[active].max(axis=1), values[active].min(axis=1)
        active = active[highest - lowest > _CONVERGED * highest]
        if not active.size:
            break
        corners[active], values[active] = _nelder_mead_step(
            value_at, active, corners[active], values[active]
        )
    points = _folded(_top(corners, values, 1)).reshape(starts.shape)
    return points, values.max(axis=1).reshape(starts.shape)


def _nelder_mead_step(
    value_at: DiscFunction, searches: Array, corners: Array, values: Array
) -> tuple[Array, Array]:
    """One step of Nelder and Mead (1965) towards a maximum. The arrays are (searches, 3)."""
    order = np.argsort(-values, axis=1)
    corners, values = (np.take_along_axis(each, order, axis=1) for each in (corners, values))
    best, second, worst = values.T

    # Move the worst corner along the line through the middle of the other two.
    middle = corners[:, :2].mean(axis=1, keepdims=True)
    trials = middle + np.array([2, 1, 0.5, -0.5]) * (middle - corners[:, 2:])
    trial_values = value_at(searches, trials)
    expanded, reflected, outside, inside = trial_values.T
    accepted = np.column_stack(
        [
            (reflected > best) & (expanded > reflected),
            reflected > second,
            (reflected > worst) & (outside >= reflected),
            (reflected <= worst) & (inside > worst),
        ]
    )
    moves = accepted.any(axis=1)
    choice = accepted.argmax(axis=1)[moves]  # the first move that is accepted
    corners[moves, 2], values[moves, 2] = trials[moves, choice], trial_values[moves, choice]

    # Where no move is accepted, shrink the triangle towards its best corner.
    if not moves.all():
        corners[~moves, 1:] = (corners[~moves, :1] + corners[~moves, 1:]) / 2
        values[~moves, 1:] = value_at(searches[~moves], corners[~moves, 1:])
    return corners, values
