"""Distances along a step, and the search of a disc. Places on the ground are complex: x + iy."""

from collections.abc import Callable
from typing import Any

import numpy as np

from covert_cli.audit.detection import Array

_GRID = 64
_ZOOMS = 12  # each narrows the search fourfold
_CANDIDATES = 2  # the best peaks of the grid are each refined


def as_complex(points: Any) -> Array:
    return np.asarray(np.asarray(points, float).reshape(-1, 2) @ np.array([1, 1j]))


def passing_distance(first: Array, last: Array, first_up: Any = 0.0, last_up: Any = 0.0) -> Array:
    """How near the straight step from `first` to `last`, at these heights, comes to the origin."""
    step, rise = last - first, last_up - first_up
    turn = np.exp(-1j * np.angle(step))  # now the step runs along the real axis
    beside, ahead = (first * turn).imag, (first * turn).real + 1j * first_up
    slope = np.abs(step) + 1j * rise
    ahead = ahead * np.exp(-1j * np.angle(slope))  # and now it is level too
    short = ahead.real + np.clip(-ahead.real, 0, np.abs(slope))
    return np.asarray(np.hypot(np.hypot(beside, ahead.imag), short))


def _frontier(
    source: Array, jammer: Array, radius: Array, scale_m: Array
) -> Callable[[Array], Array]:
    """A curve over [0, 1] through every place that a warden may choose, in a disc about 0.

    Nearer the source and farther from the jammer is never worse for a warden, under any physics.
    Only one curve offers no such move: it runs from the place nearest the source to the place
    farthest from the jammer, along the rim, but for the chord straight away from both UAVs.
    """
    away = np.exp(1j * np.angle(source - jammer))
    nearest = np.where(np.abs(source) > radius, radius * np.exp(1j * np.angle(source)), source)
    farthest = -radius * np.exp(1j * np.angle(jammer))
    turned = source / away
    half_chord = np.sqrt(np.maximum(radius**2 - turned.imag**2, 0))
    crosses = (np.abs(turned.imag) < radius) & (turned.real < half_chord)
    enters = np.where(
        crosses, away * (np.maximum(turned.real, -half_chord) + 1j * turned.imag), nearest
    )
    leaves = np.where(crosses, away * (half_chord + 1j * turned.imag), nearest)
    first, last = np.angle(enters * nearest.conj()), np.angle(farthest * leaves.conj())
    first = np.where(np.abs(source) > radius, first, 0)
    entry, chord = radius * np.abs(first), np.abs(leaves - enters)
    extent = np.arcsinh((entry + chord + radius * np.abs(last)) / scale_m)

    def curve(at: Array) -> Array:
        gone = (
            scale_m * np.sinh(extent * at) - entry
        )  # dense near the source, as its peak is narrow
        before, after = np.minimum(gone, 0), np.maximum(gone - chord, 0)
        turn = (np.sign(first) * before + np.sign(last) * after) / radius
        return np.asarray((enters + away * np.clip(gone, 0, chord)) * np.exp(1j * turn))

    return curve


def best_place(
    merit: Callable[[Array, Array], Array],
    source: Array,
    jammer: Array,
    radius: Array,
    scale_m: Array,
) -> Array:
    """Where in each disc about 0 the `merit` is highest. Every array is (discs, 1).

    `merit` takes the ground distances from the source and the jammer. It must not rise with the
    first, nor fall with the second. `scale_m` is the source's height.
    """
    curve = _frontier(source, jammer, radius, np.maximum(scale_m, 0.1))

    def distances(at: Array) -> tuple[Array, Array]:
        place = curve(at)
        return np.abs(source - place), np.abs(jammer - place)

    def pick(points: Array, merits: Array) -> Array:
        return np.take_along_axis(points, merits.argmax(axis=1)[:, None], axis=1)

    def promise(at: Array) -> Array:
        """The most that any place between two neighbours can have."""
        near, far = distances(at)
        return merit(near[:, :-1], far[:, 1:])

    grid = np.linspace(0, 1, _GRID + 1)
    merits = merit(*distances(grid[None]))
    padded = np.pad(merits, ((0, 0), (1, 1)), constant_values=-np.inf)
    peaks = np.where((merits >= padded[:, :-2]) & (merits >= padded[:, 2:]), merits, -np.inf)
    found = []
    for index in np.argsort(-peaks, axis=1)[:, :_CANDIDATES].T:
        at, width = grid[index][:, None], 1 / _GRID
        for _ in range(_ZOOMS):
            trials = np.clip(at + width * np.linspace(-1, 1, 9), 0, 1)
            at, width = pick(trials, merit(*distances(trials))), width / 4
        found.append(at)
    # A gain with a sharp edge can hide a peak between two points of the grid, but not its promise.
    at, width = grid[promise(grid[None]).argmax(axis=1)][:, None], 1 / _GRID
    for _ in range(_ZOOMS // 2):
        trials = at + width * np.linspace(0, 1, 9)
        found.append(pick(trials, merit(*distances(trials))))
        at, width = pick(trials, promise(trials)), width / 8
    return curve(pick(np.hstack(found), merit(*distances(np.hstack(found)))))
