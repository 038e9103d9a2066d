"""Distances along a step, and the search of a disc. Places on the ground are complex: x + iy."""

from collections.abc import Callable
from typing import Any

import numpy as np

from covert_cli.audit.detection import Array

_GRID = 64
_ZOOMS = 12  # each narrows the search fourfold
_CANDIDATES = 2  # the best peaks of the grid are each refined
_RINGS = np.outer(np.linspace(0.2, 1, 5), np.exp(2j * np.pi * np.arange(24) / 24)).ravel()
_COMPASS = np.append(0, np.exp(2j * np.pi * np.arange(8) / 8))
_COMPASS_STEPS = 30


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

    `merit` takes the place where the source is heard, and the place where the jammer is. It must
    not rise with the distance from the one, nor fall with that from the other. `scale_m` is the
    source's height.
    """
    curve = _frontier(source, jammer, radius, np.maximum(scale_m, 0.1))

    def worth(at: Array) -> Array:
        place = curve(at)
        return merit(place, place)

    def promise(at: Array) -> Array:
        """The most that any place between two neighbours can have."""
        place = curve(at)
        return merit(place[:, :-1], place[:, 1:])

    grid = np.linspace(0, 1, _GRID + 1)
    merits = worth(grid[None])
    padded = np.pad(merits, ((0, 0), (1, 1)), constant_values=-np.inf)
    peaks = np.where((merits >= padded[:, :-2]) & (merits >= padded[:, 2:]), merits, -np.inf)
    found = []
    for index in np.argsort(-peaks, axis=1)[:, :_CANDIDATES].T:
        at, width = grid[index][:, None], 1 / _GRID
        for _ in range(_ZOOMS):
            trials = np.clip(at + width * np.linspace(-1, 1, 9), 0, 1)
            at, width = _pick(trials, worth(trials)), width / 4
        found.append(at)
    # A gain with a sharp edge can hide a peak between two points of the grid, but not its promise.
    at, width = grid[promise(grid[None]).argmax(axis=1)][:, None], 1 / _GRID
    for _ in range(_ZOOMS // 2):
        trials = at + width * np.linspace(0, 1, 9)
        found.append(_pick(trials, worth(trials)))
        at, width = _pick(trials, promise(trials)), width / 8
    return curve(_pick(np.hstack(found), worth(np.hstack(found))))


def best_place_among(merit: Callable[[Array], Array], guess: Array, radius: Array) -> Array:
    """With several jammers no one curve will do: climb from a guess, and from a grid's best."""
    grid = radius * _RINGS
    found = []
    for at in (guess, _pick(grid, merit(grid))):
        stride = radius / 5
        for _ in range(_COMPASS_STEPS):
            trials = at + stride * _COMPASS * np.exp(1j * np.angle(at))
            trials = trials / np.maximum(np.abs(trials) / radius, 1)
            best = _pick(trials, merit(trials))
            at, stride = best, np.where(np.abs(best - at) < stride / 2, stride / 3, stride)
        found.append(at)
    return _pick(np.hstack(found), merit(np.hstack(found)))


def _pick(points: Array, merits: Array) -> Array:
    return np.take_along_axis(points, merits.argmax(axis=1)[:, None], axis=1)
