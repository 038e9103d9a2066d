"""Paths for the peers to start from, which owe nothing to our own search."""

from typing import Any

import numpy as np

from benchmarks.answers import Guess
from benchmarks.formulas import Array
from covert_cli import Scenario

LOW, HIGH = (-100, -200), (700, 400)  # the ground of Table I, and a border


def along(corners: Any, count: int) -> Array:
    """So many positions from the first corner to the last, at constant speed."""
    corners = np.asarray(corners, float)
    flown = np.append(0, np.hypot(*np.diff(corners, axis=0).T).cumsum())
    marks = np.linspace(0, flown[-1], count)
    return np.column_stack([np.interp(marks, flown, axis) for axis in corners.T])


def uavs(scenario: Scenario) -> list[Any]:
    return [scenario.source, *scenario.jammers]


def flies(uav: Any) -> bool:
    """Whether it is there, and has a flight of its own."""
    return (
        uav.position is None and not getattr(uav, "carried", 0) and getattr(uav, "power_w", 1) > 0
    )


def positions(scenario: Scenario, nodes: Any) -> Array:
    """Where users, wardens or eavesdroppers are, over the ground: (nodes, slots, 2)."""
    time_s = np.arange(scenario.flight.slots) * scenario.flight.slot_s
    tracks = [np.transpose(node.track or [(0, *node.position)]) for node in nodes]
    found = [[np.interp(time_s, t, x), np.interp(time_s, t, y)] for t, x, y in tracks]
    return np.reshape(found, (-1, 2, len(time_s))).swapaxes(1, 2)


def lines(scenario: Scenario) -> list[Array]:
    """The source's straight line, and each jammer's."""
    ends = [[uav.position or uav.start, uav.position or uav.end] for uav in uavs(scenario)]
    return [along(pair, scenario.flight.slots) for pair in ends]


def level(scenario: Scenario, paths: list[Array], **rest: Array) -> Guess:
    """These paths over the ground, each at its UAV's usual height."""
    pairs = zip(paths, uavs(scenario), strict=True)
    return Guess(np.array([np.insert(p, 2, uav.altitude_m, axis=1) for p, uav in pairs]), **rest)


def in_turn(stops: Array) -> Array:
    """The place of each of (stops, slots, 2) for an equal time."""
    slot = np.arange(stops.shape[1])
    return stops[slot * len(stops) // len(slot), slot]


def chase(scenario: Scenario, uav: Any, targets: Array) -> Array:
    """Make for a target in each slot, and for its end in time. One step may be too long."""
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
    """The straight lines; then the users and listeners in random orders, or random waypoints."""
    random, starts = np.random.default_rng(0), [level(scenario, lines(scenario))]
    users, listeners = positions(scenario, scenario.users), _listeners(scenario)
    for number in range(count - 1):
        paths = []
        for uav in uavs(scenario):
            stops = listeners if paths else users
            if number % 3 == 2:
                stops = np.repeat(random.uniform(LOW, HIGH, (3, 1, 2)), users.shape[1], axis=1)
            stops = random.permutation(stops)[: random.integers(1, 7)]
            paths.append(chase(scenario, uav, in_turn(stops)))
        starts.append(level(scenario, paths))
    return starts


def round_trips(scenario: Scenario) -> list[Guess]:
    """The source goes round the users either way."""
    users = np.array(scenario.users)
    east, north = (np.vstack([users, lines(scenario)[0][0]]) - users.mean(axis=0)).T
    bearing = np.arctan2(north, east)
    order = np.argsort((bearing[:-1] - bearing[-1]) % (2 * np.pi))
    return [escorted(scenario, order), escorted(scenario, order[::-1])]


def escorted(scenario: Scenario, order: Any) -> Guess:
    """The source visits these users, and the jammers take the listeners nearest to the sender."""
    user_links, listeners = (
        in_turn(positions(scenario, scenario.users)[order]),
        _listeners(scenario),
    )
    paths = [chase(scenario, scenario.source, user_links)]
    sender = user_links if scenario.channel.direction == "uplink" else paths[0]
    ranked, taken = np.linalg.norm(listeners - sender, axis=-1).argsort(axis=0), 0
    for jammer in scenario.jammers:
        targets = listeners[ranked[taken % len(ranked)], np.arange(len(sender))]
        paths.append(chase(scenario, jammer, targets))
        taken += flies(jammer)
    return level(scenario, paths)


def _listeners(scenario: Scenario) -> Array:
    return positions(scenario, [*scenario.wardens, *scenario.eavesdroppers] or scenario.users)
