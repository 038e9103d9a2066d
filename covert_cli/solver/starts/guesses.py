"""Initial guesses: where each node would like to be in each slot, speed aside.

Positions here are complex numbers x + iy, and a set of paths is (paths, slots).
"""

from typing import Any

import numpy as np

from covert_cli.arrays import Complexes as Paths
from covert_cli.arrays import Indices, as_complex, as_points

# Screening takes time in proportion to the guesses, so each family is kept small.
_MOST_STOPS = 8  # users, or wardens, to stay with
_HEADINGS = 8  # directions to sweep the users in, and to bow in
_FIRST_STOPS = 6  # users that a round tour may begin with
_LEAST_SCATTERED = 4  # even where the other families fill the count
_BOW = 0.25  # of the reach: a bow this deep takes about half of it to fly out and back
_BORDER = 0.25  # of the scene's size: a path far from the wardens often lies outside the scene


def serving_targets(line: Paths, users: Paths, others: Paths, reach: float, count: int) -> Paths:
    """Tours of the users, stays with one of them, bows to either side, then scattered waypoints."""
    slots, positions = len(line), users[:, len(line) // 2]
    centre = positions.mean()
    targets = [line, users.mean(axis=0)]
    around = np.argsort(np.angle((positions - centre) / (line[0] - centre or 1)) % (2 * np.pi))
    headings = np.exp(2j * np.pi * np.arange(_HEADINGS) / _HEADINGS)
    tours = [np.argsort((positions / heading).real, kind="stable") for heading in headings]
    for shift in np.unique(np.linspace(0, len(users), _FIRST_STOPS, endpoint=False).astype(int)):
        tours += [np.roll(around, -shift), np.roll(around[::-1], shift)]
    targets += [users[_visit(tour, slots), np.arange(slots)] for tour in tours]
    targets += list(spread(users[around]))
    targets += [line + _BOW * reach * heading * _hump(slots) for heading in headings]
    targets = list(distinct(np.array(targets)))
    scene = np.concatenate([positions, others[:, slots // 2], line[[0, -1]]])
    targets += list(_scattered(scene, slots, max(count - len(targets), _LEAST_SCATTERED)))
    return np.array(targets)


def jamming_targets(line: Paths, loud: Paths, listeners: Paths) -> Paths:
    """For each path of what is to be hidden: stay with the nearest listener, or with any one.

    It is (targets, paths, slots). Those with one listener come third, and the line last.
    """
    if not len(listeners):
        return np.broadcast_to(line, (1, *loud.shape))
    distance = np.abs(loud - listeners[:, None])
    pull = ((distance.min(axis=0) + 1) / (distance + 1)) ** 2
    nearest = listeners[distance.argmin(axis=0), np.arange(len(line))]
    targets = [nearest, (pull * listeners[:, None]).sum(axis=0) / pull.sum(axis=0)]
    return np.array(np.broadcast_arrays(*targets, *spread(listeners), line))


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


def _visit(stops: Paths | Indices, slots: int) -> Any:
    return stops[np.arange(slots) * len(stops) // slots]


def _hump(slots: int) -> Any:
    return np.sin(np.linspace(0, np.pi, slots))


def spread(positions: Paths) -> Paths:
    """A few of them, evenly chosen."""
    return positions[:: -(-len(positions) // _MOST_STOPS)]


def distinct(paths: Paths) -> Paths:
    """Each path once, in their order."""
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
