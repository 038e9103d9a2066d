"""Seeded random layouts, and starts for the peer that owe nothing to our own."""

import numpy as np
from scipy.optimize import brentq

from covert_cli import Scenario, load_scenario
from covert_cli.arrays import Points
from covert_cli.solver.mission import Mission
from covert_cli.solver.sketches import as_complex, as_points, pursue

LOW, HIGH = (-100, -200), (700, 400)  # where users and wardens lie


def layout(seed: int) -> Scenario:
    """1 to 6 users and 1 to 5 wardens. Rates run from below 0.1 to above 15.

    The noise is drawn first, so that either it or the jamming may be what hides the source. The
    gain then sets the rate. Odd seeds move the end points too.
    """
    random = np.random.default_rng(seed)
    keys = {
        "users": random.uniform(LOW, HIGH, (random.integers(1, 7), 2)),
        "wardens": [
            {"position": random.uniform(LOW, HIGH), "radius_m": random.uniform(0, 60)}
            for _ in range(random.integers(1, 6))
        ],
        "channel.noise_dbm": random.uniform(-120, -70),
    }
    if seed % 2:
        for key in ("source.start", "source.end", "jammer.start", "jammer.end"):
            keys[key] = random.uniform((0, -100), (600, 300))
    wanted = np.exp(random.uniform(np.log(0.01), np.log(13)))  # on straight lines

    def scenario(gain_db: float) -> Scenario:
        return load_scenario(None, keys | {"channel.reference_gain_db": gain_db})

    def excess(gain_db: float) -> float:
        mission = Mission.of(scenario(gain_db), "proposed")
        return mission.settle(mission.straight()).rate - wanted

    return scenario(round(brentq(excess, -200, 100), 1))


def peer_starts(scenario: Scenario, count: int) -> list[tuple[Points, Points]]:
    """The straight lines; then the users and the wardens in random orders, or random waypoints."""
    mission, random = Mission.of(scenario, "proposed"), np.random.default_rng(0)
    lines = (mission.source.first, mission.jammer.first)
    stops = (np.array(scenario.users), np.array([w.position for w in scenario.wardens]))
    starts = [lines]
    for number in range(count - 1):
        pair = []
        for line, places, uav in zip(lines, stops, (scenario.source, scenario.jammer), strict=True):
            if number % 3 == 2:
                places = random.uniform(LOW, HIGH, (3, 2))
            tour = as_complex(random.permutation(places)[: random.integers(1, 7)])
            wishes = tour[np.arange(len(line)) * len(tour) // len(line)]
            step = 0.95 * uav.max_speed_mps * scenario.flight.slot_s
            pair.append(as_points(pursue(wishes, *as_complex(line[[0, -1]]), step)))
        starts.append((pair[0], pair[1]))
    return starts


def crowd(users: int, wardens: int) -> dict[str, object]:
    """Overrides for Table I with this many users and wardens, spread over the same ground."""
    random = np.random.default_rng(1)
    places = random.uniform((0, -50), (600, 150), (wardens, 2))
    keys = {
        "users": random.uniform((50, 150), (550, 350), (users, 2)),
        "wardens": [{"position": place, "radius_m": 20} for place in places],
    }
    return {key: keys[key] for key, count in (("users", users), ("wardens", wardens)) if count != 3}
