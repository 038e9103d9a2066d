"""Seeded missions in which no-fly zones, separation and a power budget constrain the best plan.

Each mission is drawn around one pair of feasible paths, so none is infeasible.
"""

from itertools import permutations
from typing import Any

import numpy as np
from scipy.optimize import brentq

from benchmarks.formulas import Array, covert_power, rates, squared_distances
from benchmarks.layouts import changed
from benchmarks.peer_starts import along, straight_lines
from covert_cli import Scenario, load_scenario

KINDS = ("tour", "loop", "route")  # by seed, in turn
HIGH_RATES = range(40, 50)  # of each hundred seeds; the others have mostly low ones
FINE = 2000  # positions at which a clearance is measured


def kind(seed: int) -> str:
    """`tour` is a closed TDMA tour past a parked jammer. `loop` and `route` mix constraints."""
    return KINDS[seed % len(KINDS)]


def mission(seed: int) -> Scenario:
    """One mission. Seeds below 1000 are for tuning, and those from 1000 for the report."""
    return mission_with_feasible_paths(seed)[0]


def unobstructed(scenario: Scenario) -> Scenario:
    """The scenario without zones and separation. We call its plan the free plan."""
    return changed(scenario, {"flight.no_fly_zones": [], "flight.min_separation_m": 0})


def mission_with_feasible_paths(seed: int) -> tuple[Scenario, list[Array]]:
    """The mission, and paths of the source and the jammer that show it to be feasible."""
    random, shape = np.random.default_rng([seed, 10]), kind(seed)
    span = np.exp(random.uniform(np.log(400), np.log(2500)))
    slots = int(random.integers(201, 241) if seed % 10 == 9 else random.integers(40, 101))
    users = span * random.uniform(-0.5, 0.5, (random.integers(3, 7), 2))
    wardens = span * random.uniform(-0.5, 0.5, (random.integers(1, 5), 2))
    start = span * random.uniform(-0.25, 0.25, 2)
    end = start
    if shape == "route":
        start, end = span * random.uniform([[-0.6, -0.3], [0.4, -0.3]], [[-0.4, 0.3], [0.6, 0.3]])
    tour = min((np.array([start, *order, end]) for order in permutations(users)), key=_length)
    if shape != "tour":  # draws the jammer to where the source wants to be
        wardens[0] = users[0] + span * random.uniform(0.08, 0.2) * _heading(random)

    speed = random.uniform(15, 50)
    reach = max(_length(tour) * random.uniform(0.8, 2), 1.5 * _length(tour[[0, -1]]))
    slot_s = np.ceil(10 * reach / speed / (slots - 1)) / 10
    jammer_ends, pace = _jammer_ends(random, shape, tour, span), random.uniform(0.3, 0.7)
    pace = 0 if shape == "tour" else max(pace, 1.4 * _length(jammer_ends) / reach)
    routes = _feasible_routes(random, [tour[[0, -1]], jammer_ends], (reach, pace * reach), span)

    heights = (100, 100) if shape == "tour" else (random.choice([80, 100, 120]), 70)
    keys: dict[str, Any] = {
        "name": f"mission{seed}",
        "flight": {"duration_s": round(slots * slot_s, 1), "slot_s": slot_s},
        "users": users,
        "wardens": [{"position": at, "radius_m": random.uniform(0, 40)} for at in wardens],
        "channel.noise_dbm": random.uniform(-120, -90),
    }
    for uav, route, top, height in zip(
        ("source", "jammer"), routes, (speed, pace * speed), heights, strict=True
    ):
        keys[uav] = {"start": route[0], "end": route[-1], "max_speed_mps": top}
        keys[uav]["altitude_m"] = float(height)

    probabilities = (1, 1, 0.3, 0.2) if shape == "tour" else (0.65, 0.75, 0.75, 0.5)
    drawn = random.random(4) < probabilities
    while drawn.sum() < 2 or not drawn[1:3].any():  # two options, with zones or separation
        drawn = random.random(4) < probabilities
    tdma, apart, zoned, budgeted = drawn
    keys["channel.access"] = "tdma" if tdma else "broadcast"
    if apart:
        ground = min(span * random.uniform(0.12, 0.35), 0.9 * _gap(routes))
        keys["flight"]["min_separation_m"] = np.hypot(ground, heights[0] - heights[1])
    if zoned:
        keys["flight"]["no_fly_zones"] = _zones(random, tour, wardens, routes, span)
    least, most = (np.log(12), 3) if seed % 100 in HIGH_RATES else (np.log(0.2), 2.7)
    scenario = _with_rate(load_scenario(None, keys), np.exp(random.uniform(least, most)))
    if budgeted:
        mean_w = covert_power(scenario, along(tour, slots), straight_lines(scenario)[1]).mean()
        scenario = changed(scenario, {"source.mean_power_w": mean_w * random.uniform(0.15, 0.5)})
    return scenario, [along(route, slots) for route in routes]


def _length(corners: Array) -> float:
    """The length of a polyline, in metres."""
    return float(np.hypot(*np.diff(corners, axis=0).T).sum())


def _heading(random: np.random.Generator) -> Array:
    """A random unit vector."""
    angle = random.uniform(0, 2 * np.pi)
    return np.array([np.cos(angle), np.sin(angle)])


def _gap(routes: list[Array]) -> float:
    """The smallest distance between two UAVs that fly these routes at constant speed."""
    return float(np.hypot(*(along(routes[0], FINE) - along(routes[1], FINE)).T).min())


def _jammer_ends(random: np.random.Generator, shape: str, tour: Array, span: float) -> Array:
    """The jammer's start and end: beside the tour, anywhere, or along the source's route."""
    while True:
        if shape == "tour":
            position = along(tour, 100)[random.integers(100)]
            ends = np.tile(position + span * random.uniform(0, 0.05) * _heading(random), (2, 1))
        elif shape == "loop":
            ends = np.tile(span * random.uniform(-0.5, 0.5, 2), (2, 1))
        else:
            ends = random.permutation(tour[[0, -1]]) * 0.6 + span * random.uniform(
                -0.3, 0.3, (2, 2)
            )
        if np.hypot(*(ends - tour[[0, -1]]).T).min() > span * (0.08 if shape == "tour" else 0.25):
            return ends


def _feasible_routes(
    random: np.random.Generator, ends: list[Array], reaches: tuple[float, float], span: float
) -> list[Array]:
    """Each UAV's corners. It waits on a loop, and on a route it turns once, clear of the other."""
    if not _length(ends[0]):
        return ends

    def bent(line: Array, reach: float) -> Array:
        while True:
            route = np.array([line[0], span * random.uniform(-0.7, 0.7, 2), line[1]])
            if _length(route) < 0.95 * reach:
                return route

    pairs = ([bent(*uav) for uav in zip(ends, reaches, strict=True)] for _ in range(20))
    return max(pairs, key=_gap)


def _zones(
    random: np.random.Generator, tour: Array, wardens: Array, routes: list[Array], span: float
) -> list[dict[str, Any]]:
    """Discs on the tour, on the straight line and over wardens, clear of the feasible routes."""
    feasible = np.vstack([along(route, FINE) for route in routes])
    positions = np.vstack([along(tour, 16), along(tour[[0, -1]], 5), wardens])
    zones, wanted = [], random.integers(1, 5)
    for position in random.permutation(positions):
        centre = position + span * random.uniform(0, 0.04) * _heading(random)
        radius = min(
            span * random.uniform(0.06, 0.16),
            0.85 * squared_distances(feasible, centre).min() ** 0.5,
        )
        if radius > 0.04 * span and len(zones) < wanted:
            zones.append({"center": centre, "radius_m": radius})
    return zones


def _with_rate(scenario: Scenario, wanted: float) -> Scenario:
    """The scenario with the gain at which a source overhead gives the users this average rate."""
    users = np.array(scenario.users)

    def excess(gain_db: float) -> float:
        trial = changed(scenario, {"channel.reference_gain_db": gain_db})
        power_w = covert_power(trial, users, np.tile(trial.jammer.start, (len(users), 1)))
        return float(rates(trial, users, power_w).diagonal().mean()) - wanted

    return changed(scenario, {"channel.reference_gain_db": round(brentq(excess, -200, 100), 1)})
