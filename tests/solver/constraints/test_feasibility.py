"""Impossible scenarios are refused with the numbers, and the numbers are enough."""

import re

import numpy as np
import pytest
from helpers import SMALL, planned, zone

from covert_cli import InfeasibleError, NoStartError, System, load_scenario, solve
from covert_cli.model.propulsion import flight_energy
from covert_cli.model.reach import has_freedom
from covert_cli.solver.feasibility import obstacles

ZONES = "flight.no_fly_zones"
APART = "flight.min_separation_m"
CORNER = {"source.waypoints": [[300, 400]], "flight.duration_s": 102}  # 10 m/s, turned by 74°
CROSSING = {  # with no time to spare, they pass over (300, 100) together, 30 m apart
    "flight.duration_s": 82,
    "source.max_speed_mps": 10,
    "jammer.start": [300, -300],
    "jammer.end": [300, 500],
}


@pytest.mark.parametrize(
    ("keys", "scheme", "fragments"),
    [
        (
            {"source.end": [2000, 100]},
            "proposed",
            ["2100 m", "1960 m", "21.4286", "duration_s: 108"],
        ),
        ({"jammer.max_speed_mps": 0}, "fixed-j", ["jammer.end", "600 m"]),
        ({"source.waypoints": [[300, 1100]]}, "fixed-s", ["too long", "2154.06"]),
        ({ZONES: [zone(-100, 110, 50)]}, "hover-j", ["source.start", "10 m from", "zone 1"]),
        ({ZONES: [zone(0, 900, 5), zone(300, 100, 5)]}, "fixed-s", ["through a zone", "zone 2"]),
        ({ZONES: [zone(300, 0, 299)], "T": 80}, "proposed", ["jammer.end", "way round"]),
        ({"source.max_energy_j": 12_000}, "proposed", ["12000 J", "12348.7 J"]),
        ({"source.max_energy_j": 12_400}, "fixed-s", ["fixed path", "12599.9 J"]),
        ({"jammer.max_energy_j": 16_000}, "hover-j", ["hovering", "16512.0 J"]),
        ({"flight.min_separation_m": 150}, "proposed", ["starts", "144.568 m"]),
        (
            {"covertness.detector": "random-jamming", "jammer.power_w": 0},
            "proposed",
            ["covertness.detector", "jammer.power_w"],
        ),
        (
            {"source.end": [2000, 100], "source.ends": "free"},
            "fixed-s",
            ["21.4286", "source.ends: free"],
        ),
        (
            {ZONES: [zone(-100, 110, 50)], "source.ends": "free-end"},
            "proposed",
            ["source.start", "10 m from"],
        ),
        (
            CORNER | {"source.max_accel_mps2": 2},
            "fixed-s",
            ["source.max_accel_mps2", "source.waypoints", "6 m/s² in slot 26"],
        ),
        (
            {ZONES: [zone(300, 100, 49)], "source.max_accel_mps2": 0.04},
            "proposed",
            ["source.max_accel_mps2", "zone 1", "0.0408164"],
        ),
        ({ZONES: [zone(300, 100, 49)], "flight.slot_s": 50}, "proposed", ["flight.slot_s"]),
        ({"source.max_energy_j": 12_000, "source.ends": "loop"}, "proposed", ["12348.7 J"]),
        ({"source.max_energy_j": 12_400, "source.max_accel_mps2": 0}, "proposed", ["12599.9 J"]),
        (
            {"source.max_energy_j": 16_000, "source.ends": "loop", "source.max_accel_mps2": 0},
            "proposed",
            ["source.max_accel_mps2", "16512.0 J"],
        ),
        (
            {"jammer.max_energy_j": 12_349, "jammer.max_speed_mps": 20, "jammer.end": [1000, 0]}
            | {ZONES: [zone(500, -50, 140)]},
            "proposed",
            ["jammer.max_energy_j", "10.4 m/s"],
        ),
        ({APART: 150, "source.altitude_range_m": [50, 500]}, "proposed", ["starts", "144.568 m"]),
        (CROSSING | {APART: 31}, "proposed", ["30 m apart"]),
        (CROSSING | {APART: 81, "source.altitude_range_m": [10, 150]}, "proposed", ["80 m apart"]),
        (CROSSING | {APART: 31, "source.altitude_range_m": [10, 150]}, "fixed-s", ["30 m apart"]),
        (
            CROSSING | {APART: 71, "jammer.altitude_range_m": [1, 70], "jammer.max_climb_mps": 1},
            "proposed",
            ["cannot be kept"],
        ),
    ],
)
def test_refusals(keys, scheme, fragments):
    with pytest.raises(InfeasibleError) as refusal:
        solve(load_scenario(None, keys), scheme)
    for fragment in fragments:
        assert fragment in str(refusal.value)


@pytest.mark.parametrize(
    ("keys", "remedy", "pattern"),
    [
        ({"source.end": [2000, 133]}, "source.max_speed_mps", r"max_speed_mps: ([\d.]+)"),
        ({"source.end": [2000, 133]}, "T", r"duration_s: ([\d.]+)"),
        ({"source.max_energy_j": 1}, "source.max_energy_j", r"at least ([\d.]+)"),
    ],
)
def test_the_advice_works_when_typed_back(keys, remedy, pattern):
    with pytest.raises(InfeasibleError) as refusal:
        solve(load_scenario(None, SMALL | keys))
    advised = re.search(pattern, str(refusal.value))[1]
    assert planned(SMALL | keys | {remedy: advised}).min_rate_bps_hz > 0


def test_a_hovering_jammer_needs_no_reachable_end():
    assert planned(SMALL | {"jammer.end": [9000, 0]}, "hover-j").min_rate_bps_hz > 15


def test_an_unproven_impossibility_is_not_called_infeasible():
    ring = [zone(700 + x, 100 + y, 60) for x, y in ((70, 0), (0, 70), (-70, 0), (0, -70))]
    with pytest.raises(NoStartError, match="one may exist"):
        solve(load_scenario(None, SMALL | {ZONES: ring}))


@pytest.mark.parametrize(
    ("keys", "scheme", "remedy", "pattern"),
    [
        (CORNER | {"source.max_accel_mps2": 0.1}, "fixed-s", "source.max_accel_mps2", "at least"),
        ({APART: 150}, "proposed", APART, "write"),
    ],
)
def test_the_value_named_is_the_last_that_would_do(keys, scheme, remedy, pattern):
    (refusal,) = obstacles(load_scenario(None, keys), scheme)
    value = float(re.search(pattern + r" ([\d.]+)", refusal.cause)[1])
    assert obstacles(load_scenario(None, keys | {remedy: value}), scheme) == []
    beyond = value + 1e-3 * (keys[remedy] - value)
    assert len(obstacles(load_scenario(None, keys | {remedy: beyond}), scheme)) == 1


@pytest.mark.filterwarnings("ignore::covert_cli.errors.ScenarioWarning")  # of the unused keys
def test_no_constraint_applies_to_an_absent_jammer():
    keys = {"jammer.end": [9000, 0], "jammer.max_energy_j": 1, ZONES: [zone(0, 0, 20)], APART: 900}
    assert len(obstacles(load_scenario(None, keys), "fixed-j")) == 3
    assert obstacles(load_scenario(None, keys | {"jammer.power_w": 0}), "fixed-j") == []


@pytest.mark.parametrize(
    ("keys", "free"),
    [
        ({}, True),
        ({"source.max_accel_mps2": 0}, False),
        ({"source.end": [1860, 100]}, False),
        ({"source.end": [1860, 100], "source.ends": "free-end"}, True),
        ({"flight.slot_s": 50}, False),
        ({"flight.slot_s": 50, "source.ends": "loop"}, True),
    ],
)
def test_freedom(keys, free):
    scenario = load_scenario(None, keys)
    assert has_freedom(scenario, scenario.source) is free


def flown(random, key, slots):
    """A random flight in 1 s slots, and the tightest keys that allow it."""
    ends = random.choice(["given", "given", "free-end", "free", "loop"])
    turns = random.normal(size=(slots - 1, 2)) * random.choice([0, 0, 0.1, 5])
    steps = turns.cumsum(axis=0) + random.normal(size=2) * random.choice([0, 1, 10])
    climbs = random.normal(size=(slots - 1, 1)) * random.choice([0, 0, 4])
    moves = np.hstack([steps - steps.mean(axis=0) * (ends == "loop"), climbs - climbs.mean()])
    path = np.vstack([[*random.uniform(-30, 30, 2), random.uniform(90, 110)], moves]).cumsum(axis=0)
    elsewhere = random.uniform(-3000, 3000, 2)
    keys = {
        "ends": ends,
        "start": path[0, :2] if ends in ("given", "free-end") else elsewhere,
        "end": path[-1, :2] if ends == "given" else -elsewhere,
        "altitude_m": path[0, 2],
        "altitude_range_m": [path[:, 2].min(), path[:, 2].max()],
        "max_climb_mps": np.abs(moves[:, 2]).max(),
        "max_speed_mps": np.hypot(*moves[:, :2].T).max(),
        "max_accel_mps2": np.hypot(*np.diff(moves[:, :2], axis=0).T).max(initial=0),
        "max_energy_j": flight_energy(path, 1.0),
    }
    return path, {f"{key}.{name}": value for name, value in keys.items()}


def least_length(path):
    steps = np.diff(path, axis=0)
    part = np.clip(-(path[:-1] * steps).sum(axis=1) / ((steps**2).sum(axis=1) + 1e-99), 0, 1)
    return np.linalg.norm(path[:-1] + part[:, None] * steps, axis=1).min()


@pytest.mark.filterwarnings("ignore::covert_cli.errors.ScenarioWarning")
def test_the_tightest_limits_of_a_real_flight_are_never_refused():
    for seed in range(600):
        random = np.random.default_rng(seed)
        slots = random.choice([2, 3, 4, 9, 20])
        (source, keys), (jammer, more) = (flown(random, key, slots) for key in ("source", "jammer"))
        keys |= more | {"flight.slot_s": 1, "flight.duration_s": slots}
        keys[APART] = least_length(source - jammer)
        keys[ZONES] = [
            zone(*centre, min(least_length(path[:, :2] - centre) for path in (source, jammer)))
            for centre in source[[0, -1], :2].mean(axis=0) + random.normal(size=(3, 2)) * 5
        ]
        assert obstacles(load_scenario(None, keys), "proposed") == [], seed


@pytest.mark.filterwarnings("ignore::covert_cli.errors.ScenarioWarning")
def test_a_system_may_supply_the_jamming_that_random_jamming_needs():
    scenario = load_scenario(None, {"PJ": 0, "covertness.detector": "random-jamming"})
    assert [mistake.key for mistake in obstacles(scenario, "proposed")] == ["covertness.detector"]
    assert obstacles(scenario, "proposed", System) == []
