"""Moving a path onto the limits of speed, acceleration and climb.

The result keeps each limit exactly, and is near the given path, though not the nearest. All
lengths are in metres. `...` stands for any batch axes, and no path's result depends on another's.
"""

from typing import Literal

import numpy as np

from covert_cli.arrays import Floats, Points, length, shorten, smooth
from covert_cli.model import flight

# What is fixed of a coordinate: all slots at the initial guess ("fixed"), all slots at one free
# value ("hovering"), or only the ends, as the key `ends` says.
Ties = Literal["fixed", "hovering", "given", "free-end", "free", "loop"]

_ROUNDS = 6  # of cutting the long steps, before the straight line is blended in
_SMALL_BLEND = 1e-5  # The rounds stop earlier once this fraction of the straight line is enough.
_SLIGHT_EXCESS = 1.02  # An acceleration within this factor of its limit needs no smoothing.
_WINDOW_GROWTH = 1.25  # from one smoothing window to the next


def within_speed(path: Points, ties: Ties, first: Points, step_m: float) -> Points:
    """The path, (..., slots, 2), with no step longer than `step_m`. `first` has its ends."""
    if ties == "hovering":
        return np.broadcast_to(path.mean(axis=-2, keepdims=True), path.shape)
    path = _with_ends(path, ties, first)
    steps: Points = path[..., 1:, :] - path[..., :-1, :]
    too_fast = length(steps).max(axis=-1) > step_m
    if not too_fast.any():
        return path

    wanted, steps = path[too_fast], steps[too_fast]  # Both now have exactly one batch axis.
    if ties in ("given", "loop"):
        steps = _cut_keeping_the_sum(steps, step_m)
    else:
        steps = shorten(steps, step_m)
    flown = np.concatenate([wanted[:, :1], wanted[:, :1] + steps.cumsum(axis=1)], axis=1)
    if ties in ("free", "loop"):
        flown += (wanted - flown).mean(axis=1, keepdims=True)
    path[too_fast] = _with_ends(flown, ties, first)
    return path


def _cut_keeping_the_sum(steps: Points, step_m: float) -> Points:
    """Shortens the long steps, (batch, steps, 2), and lets the others make up the distance."""
    total = steps.sum(axis=1, keepdims=True)
    even = total / steps.shape[1]  # the step of the straight line
    spare_m = step_m - length(even)
    excess_m = np.full_like(spare_m, np.inf)
    for _ in range(_ROUNDS):
        unsettled = excess_m > _SMALL_BLEND * spare_m
        if not unsettled.any():
            break
        cut = shorten(steps, step_m)
        room = 1.001 - length(cut) / step_m  # It is never 0, so some step takes up the distance.
        parts = room / room.sum(axis=1, keepdims=True)
        cut += (total - cut.sum(axis=1, keepdims=True)) * parts[..., None]
        steps = np.where(unsettled[..., None], cut, steps)
        excess_m = length(steps).max(axis=1, keepdims=True) - step_m

    # What is still too long goes away in a blend with the straight line.
    excess_m = np.maximum(excess_m, 0)[..., None]
    whole_m = np.maximum(excess_m + np.maximum(spare_m, 0)[..., None], 1e-300)
    return np.asarray(steps + (even - steps) * excess_m / whole_m)


def within_acceleration(path: Points, limit_m: float) -> Points:
    """The path, (..., slots, 2), with no second difference longer than `limit_m`.

    Sharp turns are smoothed, and then the chord is blended in. Neither moves an end or adds speed.
    """
    if path.ndim > 2:
        return np.reshape([within_acceleration(each, limit_m) for each in path], path.shape)
    smoothed, window = path, 1.0
    sharpest_m = flight.second_differences(path).max(initial=0)
    while sharpest_m > _SLIGHT_EXCESS * limit_m and window < len(path):
        window *= _WINDOW_GROWTH
        smoothed = smooth(path, window)
        sharpest_m = flight.second_differences(smoothed).max()
    if sharpest_m <= limit_m:
        return smoothed
    chord = np.linspace(path[0], path[-1], len(path))
    return np.asarray(chord + limit_m / sharpest_m * (smoothed - chord))


def within_climb(
    heights: Floats, ties: Ties, first: Floats, climb_m: float, range_m: tuple[float, float]
) -> Floats:
    """The heights, (..., slots), inside `range_m` and with no step larger than `climb_m`.

    They are clipped to what can be reached from the fixed ends. The result is then the middle of
    the upper and the lower Lipschitz envelope.
    """

    def with_ends(values: Floats) -> Floats:
        return _with_ends(values[..., None], ties, first[:, None])[..., 0]

    heights = np.clip(heights, *range_m)
    if ties == "hovering":
        mean = np.clip(heights.mean(axis=-1, keepdims=True), *range_m)
        return np.broadcast_to(mean, heights.shape)
    heights = with_ends(heights)
    too_steep = np.abs(np.diff(heights)).max(axis=-1, keepdims=True) > climb_m
    if not too_steep.any():
        return heights

    reach_m = climb_m * np.arange(heights.shape[-1])
    clipped = heights
    if ties != "free":
        clipped = np.clip(clipped, clipped[..., :1] - reach_m, clipped[..., :1] + reach_m)
    if ties in ("given", "loop"):
        last = clipped[..., -1:]
        clipped = np.clip(clipped, last - reach_m[::-1], last + reach_m[::-1])
    middle = (_lower_envelope(clipped, reach_m) - _lower_envelope(-clipped, reach_m)) / 2
    return np.where(too_steep, with_ends(np.clip(middle, *range_m)), heights)


def _lower_envelope(heights: Floats, reach_m: Floats) -> Floats:
    """The highest profile below `heights` that changes no faster than `reach_m` grows."""
    forward = np.minimum.accumulate(heights - reach_m, axis=-1) + reach_m
    backward = np.minimum.accumulate((heights + reach_m)[..., ::-1], axis=-1)[..., ::-1] - reach_m
    return np.asarray(np.minimum(forward, backward))


def _with_ends(path: Floats, ties: Ties, first: Floats) -> Floats:
    """A copy of the path, (..., slots, coordinates), whose ends are as `ties` asks."""
    path = path.copy()
    if ties in ("given", "free-end"):
        path[..., 0, :] = first[0]
    if ties == "given":
        path[..., -1, :] = first[-1]
    if ties == "loop":
        path[..., 0, :] = path[..., -1, :] = (path[..., 0, :] + path[..., -1, :]) / 2
    return path
