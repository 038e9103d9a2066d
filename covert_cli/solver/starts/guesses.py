"""Initial guesses: where each UAV would like to be in each slot, speed aside.

Positions here are complex numbers x + iy, and a set of paths is (paths, slots).
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from covert_cli.arrays import Points

Paths = NDArray[np.complexfloating[Any, Any]]

# Screening takes time in proportion to the guesses, so each family is kept small.
_MOST_STOPS = 8  # users, or wardens, to stay with
_HEADINGS = 8  # directions to sweep the users in, and to bow in
_FIRST_STOPS = 6  # users that a round tour may begin with
_LEAST_SCATTERED = 4  # even where the other families fill the count
_BOW = 0.25  # of the reach: a bow this deep takes about half of it to fly out and back
_BORDER = 0.25  # of the scene's size: a path far from the wardens often lies outside the scene


def as_complex(points: Points) -> Paths:
    return np.asarray(points[..., 0] + 1j * points[..., 1])


def as_points(paths: Paths) -> Points:
    return np.stack([paths.real, paths.imag], axis=-1)


def source_targets(line: Paths, users: Paths, wardens: Paths, reach: float, count: int) -> Paths:
    """Tours of the users, stays at one place, bows to either side, then scattered waypoints."""
    slots, centre = len(line), users.mean()
    targets = [line, np.full(slots, centre)]
    around = users[np.argsort(np.angle((users - centre) / (line[0] - centre or 1)) % (2 * np.pi))]
    headings = np.exp(2j * np.pi * np.arange(_HEADINGS) / _HEADINGS)
    tours = [users[np.argsort((users / heading).real, kind="stable")] for heading in headings]
    for shift in np.unique(np.linspace(0, len(users), _FIRST_STOPS, endpoint=False).astype(int)):
        tours += [np.roll(around, -shift), np.roll(around[::-1], shift)]
    targets += [_visit(tour, slots) for tour in tours]
    targets += [np.full(slots, user) for user in _spread(around)]
    targets += [line + _BOW * reach * heading * _hump(slots) for heading in headings]
    targets = list(_distinct(np.array(targets)))
    scene = np.concatenate([users, wardens, line[[0, -1]]])
    targets += list(_scattered(scene, slots, max(count - len(targets), _LEAST_SCATTERED)))
    return np.array(targets)


def jammer_targets(line: Paths, source: Paths, wardens: Paths) -> Paths:
    """For each source path, (targets, paths, slots): stay with one warden, or with the nearest."""
    if not len(wardens):
        return np.broadcast_to(line, (1, *source.shape))
    distance = np.abs(source[..., None] - wardens)
    pull = (distance.min(axis=-1, keepdims=True) + 1) / (distance + 1)
    targets = [wardens[distance.argmin(axis=-1)], (pull**2 @ wardens) / (pull**2).sum(axis=-1)]
    targets += [np.full(source.shape, warden) for warden in _spread(wardens)]
    return np.array([*targets, np.broadcast_to(line, source.shape)])


def pursue(targets: Paths, start: Any, end: Any, step: float) -> Paths:
    """Paths that chase their targets as fast as they can, and leave in time to reach any end."""
    slots = targets.shape[-1]
    forward, backward = np.empty_like(targets), np.empty_like(targets)
    forward[..., 0] = start
    for n in range(1, slots):
        forward[..., n] = forward[..., n - 1] + cut(targets[..., n] - forward[..., n - 1], step)
    if end is None:
        return forward
    backward[..., -1] = end
    for n in range(slots - 2, -1, -1):
        backward[..., n] = backward[..., n + 1] + cut(forward[..., n] - backward[..., n + 1], step)
    backward[..., 0] = start
    return backward


def cut(moves: Paths, limit: float) -> Paths:
    """Each move, no longer than `limit`."""
    return np.asarray(moves * (limit / np.maximum(np.abs(moves), limit)))


def _visit(stops: Paths, slots: int) -> Paths:
    return stops[np.arange(slots) * len(stops) // slots]


def _hump(slots: int) -> Any:
    return np.sin(np.linspace(0, np.pi, slots))


def _spread(places: Paths) -> Paths:
    return places[:: -(-len(places) // _MOST_STOPS)]


def _distinct(paths: Paths) -> Paths:
    return paths[np.sort(np.unique(paths, axis=0, return_index=True)[1])]


def _scattered(scene: Paths, slots: int, count: int) -> Paths:
    """Three waypoints each, spread evenly over the scene and its border by a Kronecker sequence."""
    corners = as_points(scene)
    low, size = corners.min(axis=0), np.ptp(corners, axis=0)
    unit = (np.arange(1, count + 1)[:, None, None] * np.sqrt([[2, 3], [5, 7], [11, 13]])) % 1
    margin = _BORDER * size.max()
    return np.array(
        [_visit(p, slots) for p in as_complex(low - margin + unit * (size + 2 * margin))]
    )
