"""Initial paths for the peer solvers. They share nothing with our own multistart."""

from typing import Any

import numpy as np

from benchmarks.answers import Guess
from benchmarks.formulas import Array
from covert_cli import Scenario

LOW, HIGH = (-100, -200), (700, 400)  # the corners of Table I's area with a border, in metres


def along(corners: Any, count: int) -> Array:
    """`count` positions, (count, 2), from the first corner to the last at constant speed."""
    corners = np.asarray(corners, float)
    distance = np.append(0, np.hypot(*np.diff(corners, axis=0).T).cumsum())
    marks = np.linspace(0, distance[-1], count)
    return np.column_stack([np.interp(marks, distance, axis) for axis in corners.T])


def uavs(scenario: Scenario) -> list[Any]:
    """The source, and then each jammer."""
    return [scenario.source, *scenario.jammers]


def flies(uav: Any) -> bool:
    """Whether the node has a path of its own: it is on, not carried and not at a fixed position."""
    is_off = getattr(uav, "power_w", None) == 0
    return uav.position is None and not getattr(uav, "carried", False) and not is_off


def tracks(scenario: Scenario, nodes: Any) -> Array:
    """The horizontal positions of users, wardens or eavesdroppers: (nodes, slots, 2)."""
    time_s = np.arange(scenario.flight.slots) * scenario.flight.slot_s
    waypoints = [np.transpose(node.track or [(0, *node.position)]) for node in nodes]
    found = [[np.interp(time_s, t, x), np.interp(time_s, t, y)] for t, x, y in waypoints]
    return np.reshape(found, (-1, 2, len(time_s))).swapaxes(1, 2)


def straight_lines(scenario: Scenario) -> list[Array]:
    """The straight path of the source and of each jammer, each (slots, 2)."""
    ends = [[uav.position or uav.start, uav.position or uav.end] for uav in uavs(scenario)]
    return [along(pair, scenario.flight.slots) for pair in ends]


def at_altitude(scenario: Scenario, paths: list[Array], **rest: Array) -> Guess:
    """A guess with these horizontal paths, each at its UAV's `altitude_m`."""
    pairs = zip(paths, uavs(scenario), strict=True)
    return Guess(np.array([np.insert(p, 2, uav.altitude_m, axis=1) for p, uav in pairs]), **rest)


def visit_in_turn(stops: Array) -> Array:
    """Targets, (slots, 2), that stay with each of (stops, slots, 2) for an equal time."""
    slot = np.arange(stops.shape[1])
    return stops[slot * len(stops) // len(slot), slot]


def pursue(scenario: Scenario, uav: Any, targets: Array) -> Array:
    """A path that flies towards each slot's target, and leaves in time to reach its end point.

    One of its steps may be too long, since IPOPT needs no feasible start.
    """
    if not flies(uav):
        return np.tile(uav.position or uav.start, (len(targets), 1))
    step = 0.95 * uav.max_speed_mps * scenario.flight.slot_s

    def follow(first: Any, targets: Array) -> Array:
        path = [np.asarray(first, float)]
        for target in targets[1:]:
            move = target - path[-1]
            path.append(path[-1] + move * step / max(np.hypot(*move), step, 1e-9))
        return np.array(path)

    start = targets[0] if uav.ends in ("free", "loop") else uav.start
    path = follow(start, targets)
    if uav.ends in ("given", "loop"):
        path = follow(start if uav.ends == "loop" else uav.end, path[::-1])[::-1]
        path[0] = start
    return path


def peer_starts(scenario: Scenario, count: int) -> list[Guess]:
    """The straight lines, and then random tours of the nodes or of random waypoints."""
    random, starts = np.random.default_rng(0), [at_altitude(scenario, straight_lines(scenario))]
    users, adversaries = tracks(scenario, scenario.users), _adversary_tracks(scenario)
    for number in range(count - 1):
        paths = []
        for uav in uavs(scenario):
            stops = adversaries if paths else users
            if number % 3 == 2:
                stops = np.repeat(random.uniform(LOW, HIGH, (3, 1, 2)), users.shape[1], axis=1)
            stops = random.permutation(stops)[: random.integers(1, 7)]
            paths.append(pursue(scenario, uav, visit_in_turn(stops)))
        starts.append(at_altitude(scenario, paths))
    return starts


def round_trips(scenario: Scenario) -> list[Guess]:
    """Two guesses, in which the source visits the users anticlockwise and clockwise."""
    users = np.array(scenario.users)
    east, north = (np.vstack([users, straight_lines(scenario)[0][0]]) - users.mean(axis=0)).T
    bearing = np.arctan2(north, east)
    order = np.argsort((bearing[:-1] - bearing[-1]) % (2 * np.pi))
    return [tour_with_jammers(scenario, order), tour_with_jammers(scenario, order[::-1])]


def tour_with_jammers(scenario: Scenario, order: Any) -> Guess:
    """The source visits these users. The jammers follow the adversaries nearest to the sender."""
    served, adversaries = (
        visit_in_turn(tracks(scenario, scenario.users)[order]),
        _adversary_tracks(scenario),
    )
    paths = [pursue(scenario, scenario.source, served)]
    sender = served if scenario.channel.direction == "uplink" else paths[0]
    ranked, taken = np.linalg.norm(adversaries - sender, axis=-1).argsort(axis=0), 0
    for jammer in scenario.jammers:
        targets = adversaries[ranked[taken % len(ranked)], np.arange(len(sender))]
        paths.append(pursue(scenario, jammer, targets))
        taken += flies(jammer)
    return at_altitude(scenario, paths)


def _adversary_tracks(scenario: Scenario) -> Array:
    """The tracks of the wardens and the eavesdroppers, or of the users if there are none."""
    return tracks(scenario, [*scenario.wardens, *scenario.eavesdroppers] or scenario.users)
