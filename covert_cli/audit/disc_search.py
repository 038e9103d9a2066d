"""The search for the worst point of a disc, where every gain falls with the distance.

Each disc has its centre at 0. Many discs are searched at once: the arrays that describe them have
shape (discs, 1), and trial points have shape (discs, points).
"""

from collections.abc import Callable

import numpy as np

from covert_cli.audit.checks import Array

_CURVE_INTERVALS = 64
_ZOOMS = 12  # each zoom narrows the search by a factor of four
_REFINED_PEAKS = 2
_POLAR_GRID = np.outer(np.linspace(0.2, 1, 5), np.exp(2j * np.pi * np.arange(24) / 24)).ravel()
_COMPASS = np.append(0, np.exp(2j * np.pi * np.arange(8) / 8))
_COMPASS_STEPS = 30


def _pareto_curve(
    sender: Array, jammer: Array, radius: Array, scale_m: Array
) -> Callable[[Array], Array]:
    """A curve, with a parameter from 0 to 1, through every point that can be the worst.

    A warden never loses by moving nearer to the sender and farther from the jammer. The points with
    no such move form one curve. It starts nearest to the sender and ends farthest from the jammer.
    It follows the rim, except along the chord that leads straight away from both.
    """
    sender_outside = np.abs(sender) > radius
    nearest = np.where(sender_outside, radius * np.exp(1j * np.angle(sender)), sender)
    farthest = -radius * np.exp(1j * np.angle(jammer))

    # The chord lies on the ray from the jammer through the sender, behind the sender.
    away = np.exp(1j * np.angle(sender - jammer))
    turned = sender / away  # in these coordinates, the ray runs along the real axis
    half_chord = np.sqrt(np.maximum(radius**2 - turned.imag**2, 0))
    has_chord = (np.abs(turned.imag) < radius) & (turned.real < half_chord)
    chord_start = away * (np.maximum(turned.real, -half_chord) + 1j * turned.imag)
    chord_start = np.where(has_chord, chord_start, nearest)
    chord_end = np.where(has_chord, away * (half_chord + 1j * turned.imag), nearest)

    first_angle = np.where(sender_outside, np.angle(chord_start * nearest.conj()), 0)
    last_angle = np.angle(farthest * chord_end.conj())
    first_arc_m, chord_m = radius * np.abs(first_angle), np.abs(chord_end - chord_start)
    extent = np.arcsinh((first_arc_m + chord_m + radius * np.abs(last_angle)) / scale_m)

    def curve(parameter: Array) -> Array:
        # The sinh puts more points near the sender, where the peak of the signal is narrow.
        from_chord_m = scale_m * np.sinh(extent * parameter) - first_arc_m
        before_m, after_m = np.minimum(from_chord_m, 0), np.maximum(from_chord_m - chord_m, 0)
        angle = (np.sign(first_angle) * before_m + np.sign(last_angle) * after_m) / radius
        on_chord = chord_start + away * np.clip(from_chord_m, 0, chord_m)
        return np.asarray(on_chord * np.exp(1j * angle))

    return curve


def search_along_curve(
    metric: Callable[[Array, Array], Array],
    sender: Array,
    jammer: Array,
    radius: Array,
    sender_height_m: Array,
) -> Array:
    """The point of each disc with the highest metric, for one jammer.

    `metric` takes the point at which the signal is received, and the point at which the jamming
    is. It must not rise with the distance from the sender, nor fall with that from the jammer.
    """
    curve = _pareto_curve(sender, jammer, radius, np.maximum(sender_height_m, 0.1))

    def value(parameters: Array) -> Array:
        points = curve(parameters)
        return metric(points, points)

    def interval_bound(parameters: Array) -> Array:
        """An upper bound on the value between each two neighbouring parameters."""
        points = curve(parameters)
        return metric(points[:, :-1], points[:, 1:])

    # Zoom in on the highest local maxima of a grid.
    grid = np.linspace(0, 1, _CURVE_INTERVALS + 1)
    values = value(grid[None])
    padded = np.pad(values, ((0, 0), (1, 1)), constant_values=-np.inf)
    peaks = np.where((values >= padded[:, :-2]) & (values >= padded[:, 2:]), values, -np.inf)
    candidates = []
    for index in np.argsort(-peaks, axis=1)[:, :_REFINED_PEAKS].T:
        best, width = grid[index][:, None], 1 / _CURVE_INTERVALS
        for _ in range(_ZOOMS):
            trials = np.clip(best + width * np.linspace(-1, 1, 9), 0, 1)
            best = _best(trials, value(trials))
            width /= 4
        candidates.append(best)

    # A gain with a sharp edge can hide a peak between two grid points, but not from the bound.
    start, width = grid[interval_bound(grid[None]).argmax(axis=1)][:, None], 1 / _CURVE_INTERVALS
    for _ in range(_ZOOMS // 2):
        trials = start + width * np.linspace(0, 1, 9)
        candidates.append(_best(trials, value(trials)))
        start = _best(trials, interval_bound(trials))
        width /= 8

    parameters = np.hstack(candidates)
    return curve(_best(parameters, value(parameters)))


def compass_search(metric: Callable[[Array], Array], guess: Array, radius: Array) -> Array:
    """The point of each disc with the highest metric, for several jammers.

    No single curve then holds the worst point. A compass search starts from the guess, and another
    from the best point of a polar grid.
    """
    grid = radius * _POLAR_GRID
    candidates = []
    for point in (guess, _best(grid, metric(grid))):
        step = radius / 5
        for _ in range(_COMPASS_STEPS):
            trials = point + step * _COMPASS * np.exp(1j * np.angle(point))
            trials = trials / np.maximum(np.abs(trials) / radius, 1)  # back onto the rim
            best = _best(trials, metric(trials))
            step = np.where(np.abs(best - point) < step / 2, step / 3, step)
            point = best
        candidates.append(point)
    points = np.hstack(candidates)
    return _best(points, metric(points))


def _best(points: Array, values: Array) -> Array:
    """In each row, the point with the highest value."""
    return np.take_along_axis(points, values.argmax(axis=1)[:, None], axis=1)
