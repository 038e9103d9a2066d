"""Seeded random layouts, and Table I with more nodes."""

import numpy as np
from scipy.optimize import brentq

from benchmarks.formulas import covert_power, min_rate
from benchmarks.peer_starts import HIGH, LOW, straight_lines
from covert_cli import Scenario, load_scenario


def layout(seed: int) -> Scenario:
    """A scenario with 1 to 6 users and 1 to 5 wardens, at rates from below 0.1 to above 15.

    The noise is drawn first, so that either the noise or the jamming may be what hides the source.
    The reference gain then sets the rate. Odd seeds also move the end points.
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

    drawn = load_scenario(None, keys)
    source, jammer = straight_lines(drawn)

    def excess(gain_db: float) -> float:
        trial = changed(drawn, {"channel.reference_gain_db": gain_db})
        return min_rate(trial, source, covert_power(trial, source, jammer)) - wanted

    return changed(drawn, {"channel.reference_gain_db": round(brentq(excess, -200, 100), 1)})


def changed(scenario: Scenario, keys: dict[str, object]) -> Scenario:
    """A copy of the scenario with new values for some keys, each named as section.key."""
    sections = scenario.model_dump(mode="json", exclude_defaults=True)
    for name, value in keys.items():
        section, key = name.split(".")
        sections.setdefault(section, {})[key] = value
    return Scenario.model_validate(sections)


def crowd(users: int, wardens: int) -> dict[str, object]:
    """Overrides for Table I with this many users and wardens, spread over the same area."""
    random = np.random.default_rng(1)
    positions = random.uniform((0, -50), (600, 150), (wardens, 2))
    keys = {
        "users": random.uniform((50, 150), (550, 350), (users, 2)),
        "wardens": [{"position": position, "radius_m": 20} for position in positions],
    }
    return {key: keys[key] for key, count in (("users", users), ("wardens", wardens)) if count != 3}


def fleet(jammers: int) -> dict[str, object]:
    """Overrides for Table I with this many jammers, each on a line of its own, 30 m apart."""
    return {"jammers": [{"start": [0, 30 * n], "end": [600, 30 * n]} for n in range(jammers)]}
