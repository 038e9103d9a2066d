"""Initial guesses: a target for each node in each slot, and flyable paths that follow the targets.

Horizontal positions here are complex numbers x + iy, in metres. `Paths` have the slots last.
"""

import math

import numpy as np

from covert_cli.arrays import Complexes as Paths
from covert_cli.arrays import Indices, as_complex, as_points

# The time of screening is proportional to the number of guesses, so each family is kept small.
_MAX_STOPS = 8  # users or wardens above which a node may stay
_HEADINGS = 8  # directions in which the users are swept, and in which the straight line is bent
_FIRST_STOPS = 6  # users with which a round trip may begin
_MIN_SCATTERED = 4  # guesses with scattered waypoints, even if the other families fill the count
_BEND = 0.25  # of the flying range: a bend this deep uses about half of it to fly out and back
_BORDER = 0.25  # of the area's size: a path far from the wardens often lies outside the area


def source_targets(
    line: Paths, users: Paths, adversaries: Paths, range_m: float, count: int
) -> Paths:
    """About `count` targets for a UAV that serves the users: (targets, slots).

    They are its straight `line`, tours of the users, stays above one user, bends of the line, and
    scattered waypoints. `users` and `adversaries` (the wardens and eavesdroppers) are tracks of
    shape (nodes, slots), and `range_m` is the distance that the UAV can fly.
    """
    slots = len(line)
    positions = users[:, slots // 2]
    centre = positions.mean()
    headings = np.exp(2j * np.pi * np.arange(_HEADINGS) / _HEADINGS)

    # The users in the order of their angle around the centre, beginning at the UAV's start.
    around = np.argsort(np.angle((positions - centre) / (line[0] - centre or 1)) % (2 * np.pi))
    tours = [np.argsort((positions / heading).real, kind="stable") for heading in headings]
    for shift in np.unique(np.linspace(0, len(users), _FIRST_STOPS, endpoint=False).astype(int)):
        tours += [np.roll(around, -shift), np.roll(around[::-1], shift)]

    targets = [line, users.mean(axis=0)]
    targets += [users[tour[_stop_in_each_slot(len(tour), slots)], range(slots)] for tour in tours]
    targets += list(_subsample(users[around]))
    half_sine = np.sin(np.linspace(0, np.pi, slots))
    targets += [line + _BEND * range_m * heading * half_sine for heading in headings]
    systematic = distinct(np.array(targets))

    area = np.concatenate([positions, adversaries[:, slots // 2], line[[0, -1]]])
    scattered = _scattered(area, slots, max(count - len(systematic), _MIN_SCATTERED))
    return np.concatenate([systematic, scattered])


def jammer_targets(line: Paths, senders: Paths, adversaries: Paths) -> Paths:
    """A jammer's targets for each of several paths of the covert sender: (targets, paths, slots).

    In order, they are the adversary nearest to the sender, a mean of the adversaries that favours
    the near ones, each single adversary, and the jammer's straight `line`.
    """
    if not len(adversaries):
        return np.broadcast_to(line, (1, *senders.shape))
    distance = np.abs(senders - adversaries[:, None])  # (adversaries, paths, slots)
    nearest = adversaries[distance.argmin(axis=0), np.arange(len(line))]
    weights = ((distance.min(axis=0) + 1) / (distance + 1)) ** 2
    weighted_mean = (weights * adversaries[:, None]).sum(axis=0) / weights.sum(axis=0)
    return np.array(np.broadcast_arrays(nearest, weighted_mean, *_subsample(adversaries), line))


def helper_targets(line: Paths, leaders: Paths, users: Paths, adversaries: Paths) -> Paths:
    """A further UAV's targets for each of several paths of another: (targets, paths, slots).

    Its role is known only to the user's equations, so it tries each: a second source above the
    users, a relay half-way to them, an escort of the other UAV, and a jammer.
    """
    centre, single_users = users.mean(axis=0), _subsample(users)
    farthest = users[np.abs(leaders - users[:, None]).argmax(axis=0), np.arange(len(line))]
    targets = [centre, (leaders + centre) / 2, line, leaders, farthest, *single_users]
    targets += list(jammer_targets(line, leaders, adversaries)[:1])
    return np.array(np.broadcast_arrays(*targets))


def pursue(
    targets: Paths, start: Paths | complex, end: Paths | complex | None, step_m: float
) -> Paths:
    """Paths that fly towards each slot's target at top speed, and leave in time to reach `end`."""
    slots = targets.shape[-1]
    forward = np.empty_like(targets)
    forward[..., 0] = start
    for n in range(1, slots):
        previous = forward[..., n - 1]
        forward[..., n] = previous + limit_length(targets[..., n] - previous, step_m)
    if end is None:
        return forward

    # The same pursuit backwards in time, from the end point, with the first pass as its target.
    backward = np.empty_like(targets)
    backward[..., -1] = end
    for n in range(slots - 2, -1, -1):
        following = backward[..., n + 1]
        backward[..., n] = following + limit_length(forward[..., n] - following, step_m)
    backward[..., 0] = start
    return backward


def limit_length(steps: Paths, limit_m: float) -> Paths:
    """Each step, shortened to `limit_m` if it is longer."""
    return np.asarray(steps * (limit_m / np.maximum(np.abs(steps), limit_m)))


def distinct(paths: Paths) -> Paths:
    """The paths in their order, without repeats."""
    first_occurrences = np.unique(paths, axis=0, return_index=True)[1]
    return paths[np.sort(first_occurrences)]


def _stop_in_each_slot(stops: int, slots: int) -> Indices:
    """The number of the stop that each slot belongs to, when all stops get the same time."""
    return np.arange(slots) * stops // slots


def _subsample(tracks: Paths) -> Paths:
    """At most _MAX_STOPS of the tracks, evenly chosen."""
    return tracks[:: math.ceil(len(tracks) / _MAX_STOPS)]


def _scattered(area: Paths, slots: int, count: int) -> Paths:
    """`count` targets of three waypoints each, spread over the area and a border around it.

    The waypoints come from a Kronecker sequence, n·√prime mod 1, which is even and deterministic.
    """
    points = as_points(area)
    low, size = points.min(axis=0), np.ptp(points, axis=0)
    border = _BORDER * size.max()
    sequence = (np.arange(1, count + 1)[:, None, None] * np.sqrt([[2, 3], [5, 7], [11, 13]])) % 1
    waypoints = as_complex(low - border + sequence * (size + 2 * border))  # (count, 3)
    return waypoints[:, _stop_in_each_slot(3, slots)]
