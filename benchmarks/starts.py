"""Paths for the peers to start from, which owe nothing to our own search."""

from typing import Any

import numpy as np

from benchmarks.formulas import Array, squared
from covert_cli import Scenario

LOW, HIGH = (-100, -200), (700, 400)  # the ground of Table I, and a border


def along(corners: Any, count: int) -> Array:
    """So many positions from the first corner to the last, at constant speed."""
    corners = np.asarray(corners, float)
    flown = np.append(0, np.hypot(*np.diff(corners, axis=0).T).cumsum())
    marks = np.linspace(0, flown[-1], count)
    return np.column_stack([np.interp(marks, flown, axis) for axis in corners.T])


def lines(scenario: Scenario) -> list[Array]:
    """The source's straight line, and the jammer's."""
    uavs = scenario.source, scenario.jammer
    return [along([uav.start, uav.end], scenario.flight.slots) for uav in uavs]


def visit(scenario: Scenario, uav: Any, stops: Array) -> Array:
    """Chase each stop for an equal time, and then its end. One step may be too long."""
    slots, step = scenario.flight.slots, 0.95 * uav.max_speed_mps * scenario.flight.slot_s

    def chase(first: Any, targets: Array) -> Array:
        path = [np.asarray(first, float)]
        for target in targets[1:]:
            move = target - path[-1]
            path.append(path[-1] + move * step / max(np.hypot(*move), step, 1e-9))
        return np.array(path)

    start = stops[0] if uav.ends in ("free", "loop") else uav.start
    path = chase(start, stops[np.arange(slots) * len(stops) // slots])
    if uav.ends in ("given", "loop"):
        path = chase(start if uav.ends == "loop" else uav.end, path[::-1])[::-1]
        path[0] = start
    return path


def peer_starts(scenario: Scenario, count: int) -> list[list[Array]]:
    """The straight lines; then the users and the wardens in random orders, or random waypoints."""
    random, starts = np.random.default_rng(0), [lines(scenario)]
    stops = (np.array(scenario.users), np.array([w.position for w in scenario.wardens]))
    for number in range(count - 1):
        pair = []
        for places, uav in zip(stops, (scenario.source, scenario.jammer), strict=True):
            if number % 3 == 2:
                places = random.uniform(LOW, HIGH, (3, 2))
            pair.append(visit(scenario, uav, random.permutation(places)[: random.integers(1, 7)]))
        starts.append(pair)
    return starts


def round_trips(scenario: Scenario) -> list[list[Array]]:
    """The source goes round the users either way, and the jammer stays by the nearest warden."""
    users, wardens = np.array(scenario.users), np.array([w.position for w in scenario.wardens])
    east, north = (np.vstack([users, scenario.source.start]) - users.mean(axis=0)).T
    bearing = np.arctan2(north, east)
    tour, starts = users[np.argsort((bearing[:-1] - bearing[-1]) % (2 * np.pi))], []
    for stops in (tour, tour[::-1]):
        source = visit(scenario, scenario.source, stops)
        nearest = wardens[squared(source, wardens).argmin(axis=1)]
        starts.append([source, visit(scenario, scenario.jammer, nearest)])
    return starts
