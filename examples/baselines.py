"""Two trajectories that papers on UAV communication use as baselines, written as methods.

    covert solve --method Circular=examples/baselines.py:circular
    covert solve --method Tour=examples/baselines.py:shortest_tour

A method takes a scenario and returns paths. It leaves the transmit power out, so each path gets
the best power that is covert. The source follows the pattern over the users, and each jammer
follows it over the wardens. Both patterns keep the end points and the speed limit. For no-fly
zones or other constraints, add --repair.
"""

from collections.abc import Callable
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from covert_cli import Scenario

Points = NDArray[np.float64]  # (points, 2), in metres
Pattern = Callable[[Points, Points, Points, float, int], Points]


def circular(scenario: Scenario) -> dict[str, Points]:
    """Each UAV flies to a circle around its targets, flies one lap, and leaves for its end."""
    return paths_of(scenario, circle)


def shortest_tour(scenario: Scenario) -> dict[str, Points]:
    """Each UAV visits its targets in the shortest order, and hovers equally long above each."""
    return paths_of(scenario, tour)


def paths_of(scenario: Scenario, pattern: Pattern) -> dict[str, Points]:
    """The (slots, 2) path of each UAV that flies, under the name that a method must give it."""
    users = np.array([user.position for user in scenario.users])
    wardens = np.array([each.position for each in (*scenario.wardens, *scenario.eavesdroppers)])
    tasks = {"source": (scenario.source, users)}
    for number, jammer in enumerate(scenario.jammers, start=1):
        if jammer.power_w > 0:
            tasks[f"jammer{number}"] = (jammer, wardens if len(wardens) else users)

    paths = {}
    for name, (uav, targets) in tasks.items():
        if uav.flies:
            step_m = uav.max_speed_mps * scenario.flight.slot_s
            start, end = np.array(uav.start), np.array(uav.end)
            paths[name] = pattern(start, end, targets, step_m, scenario.flight.slots)
    return paths


def circle(start: Points, end: Points, targets: Points, step_m: float, slots: int) -> Points:
    """One lap at constant speed, at the targets' mean distance from their centre."""
    centre = targets.mean(axis=0)
    radius_m = np.linalg.norm(targets - centre, axis=1).mean()
    towards_start = start - centre
    angles = np.arctan2(towards_start[1], towards_start[0]) + np.linspace(0, 2 * np.pi, 100)
    lap = centre + radius_m * np.column_stack([np.cos(angles), np.sin(angles)])
    corners = shrunk_to_fit(np.vstack([start, lap, end]), step_m * (slots - 1))
    return sampled(corners, distances_along(corners), slots)


def tour(start: Points, end: Points, targets: Points, step_m: float, slots: int) -> Points:
    """Fly, hover and fly: top speed between the targets, and the spare time above them."""
    range_m = step_m * (slots - 1)
    corners = shrunk_to_fit(np.vstack([start, shortest_order(start, end, targets), end]), range_m)

    # Time is counted in metres of flight at top speed. Each target has an arrival and a departure.
    flown_m = distances_along(corners)
    hover_m = max(range_m - flown_m[-1], 0) / len(targets)
    points, times_m = [start], [0.0]
    for visited in range(len(targets)):
        arrival_m = flown_m[visited + 1] + visited * hover_m
        points += [corners[visited + 1], corners[visited + 1]]
        times_m += [arrival_m, arrival_m + hover_m]
    points.append(end)
    times_m.append(flown_m[-1] + len(targets) * hover_m)
    return sampled(np.array(points), np.array(times_m), slots)


def shortest_order(start: Points, end: Points, targets: Points) -> Points:
    """The travelling salesman's order: exact for up to 7 targets, and by 2-opt moves for more."""

    def route_m(order: Points) -> float:
        return float(distances_along(np.vstack([start, order, end]))[-1])

    if len(targets) <= 7:
        return min((np.array(order) for order in permutations(targets)), key=route_m)
    best, improved = targets, True
    while improved:
        improved = False
        for first in range(len(best) - 1):
            for last in range(first + 2, len(best) + 1):
                trial = np.vstack([best[:first], best[first:last][::-1], best[last:]])
                if route_m(trial) < route_m(best) - 1e-9:
                    best, improved = trial, True
    return best


def shrunk_to_fit(corners: Points, range_m: float) -> Points:
    """The route, moved towards the straight line between its ends until it is short enough."""
    line = np.linspace(corners[0], corners[-1], len(corners))
    for scale in np.linspace(1, 0, 101):
        shrunk = line + scale * (corners - line)
        if distances_along(shrunk)[-1] <= range_m:
            return shrunk
    return line


def distances_along(corners: Points) -> Points:
    """The distance flown up to each corner, in metres."""
    return np.append(0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum())


def sampled(corners: Points, times: Points, slots: int) -> Points:
    """The positions at evenly spaced times, when the corners are reached at `times`."""
    slot_times = np.linspace(0, times[-1], slots)
    return np.column_stack([np.interp(slot_times, times, axis) for axis in corners.T])
