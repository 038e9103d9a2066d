"""Over seeded mixes of all options, every plan passes the audit and none exceeds its bound."""

import numpy as np
import pytest
from helpers import SMALL, assert_valid, planned, random_mix

from covert_cli import InfeasibleError, Physics, load_scenario, solve
from covert_cli.audit.report import audit
from covert_cli.model.network import Network
from covert_cli.scenario.schemes import SCHEMES
from covert_cli.solver.certificate.bound import upper_bound
from covert_cli.solver.feasibility import obstacles


@pytest.mark.parametrize("seed", range(48))
def test_random_mixes(seed):
    scenario, scheme = random_mix(seed), list(SCHEMES)[seed % 4]
    if obstacles(scenario, scheme):
        with pytest.raises(InfeasibleError):
            solve(scenario, scheme)
        scheme = "proposed"
        if obstacles(scenario, scheme):
            return
    plan = solve(scenario, scheme)
    assert plan.status == "converged"
    assert_valid(plan)
    source = np.column_stack([plan.source_path, plan.source_altitude_m])
    paths, network = np.array([source, *plan.jammer_paths]), Network(Physics(scenario))
    bound = upper_bound(network, scheme, paths, plan.min_rate_bps_hz, 0.001)
    if bound is None:
        assert {scenario.source.ends, scenario.jammer.ends} & {"free", "loop"}
    else:
        assert bound >= plan.min_rate_bps_hz


class Capped(Physics):
    def rate(self, sinr):
        return np.minimum(super().rate(sinr), 15.0)


class Staircase(Physics):
    def rate(self, sinr):
        return np.floor(super().rate(sinr))


class Beam(Physics):
    def gain(self, ground_m, height_m):
        return super().gain(ground_m, height_m) * np.where(ground_m < 3 * height_m, 1.0, 0.0)


class Cliff(Physics):
    def detection_error(self, signal_w, jamming_w):
        return np.where(signal_w <= 0.01 * np.round(jamming_w, 10), 1.0, 0.0)


class Deaf(Physics):
    def detection_error(self, signal_w, jamming_w):
        return np.ones_like(signal_w)


@pytest.mark.parametrize(
    "keys", [{}, {"channel.access": "tdma", "source.mean_power_w": 0.002}], ids=str
)
@pytest.mark.parametrize("physics", [Capped, Staircase, Beam, Cliff, Deaf])
def test_kinks_steps_and_flat_stretches_still_give_valid_plans(physics, keys):
    plan = solve(load_scenario(None, keys | {"flight.slot_s": 5}), physics=physics)
    assert plan.status == "converged"
    assert audit(plan, 20, physics=physics).failures == []
    assert plan.min_rate_bps_hz > 2


class Unchanged(Physics):
    def gain(self, ground_m, height_m):
        return super().gain(ground_m, height_m)

    def rate(self, sinr):
        return super().rate(sinr)

    def detection_error(self, signal_w, jamming_w):
        return super().detection_error(signal_w, jamming_w)


def test_the_root_search_reaches_the_closed_forms_plan():
    assert solve(load_scenario(), physics=Unchanged).min_rate_bps_hz == pytest.approx(
        16.2557, abs=1e-3
    )


def test_short_blocks_leave_a_start_where_the_rate_is_flat():
    keys = {"channel.decoding_error": 1e-5, "PJ": 0, "channel.noise_dbm": -100, "wardens": []}
    keys |= {"Pmax": 4e-6, "users": [[300, 500]], "solver.starts": 1}
    assert planned(keys, "fixed-s").min_rate_bps_hz == 0
    distance = np.maximum(
        np.hypot(400, 400) - 40 * np.minimum(np.arange(50), np.arange(50)[::-1]), 0
    )
    best = Physics(load_scenario(None, keys)).rate(4e4 / (distance**2 + 1e4)).mean()
    assert planned(keys).min_rate_bps_hz == pytest.approx(best, rel=2e-3)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"channel.decoding_error": 1e-5, "Pmax": 1e-12}, "the rate is 0, because user"),
        ({"covertness.receiver": "pooled"}, "covertness.null_depth_db"),
    ],
)
def test_a_zero_or_tiny_rate_comes_with_its_reason(keys, words):
    assert words in planned(SMALL | keys).message.partition("; note: ")[2]


@pytest.mark.parametrize(
    "keys",
    [
        {"flight.slot_s": 0.1, "source.max_accel_mps2": 0.5, "jammer.max_accel_mps2": 0.5},
        {"source.max_accel_mps2": 0, "source.ends": "free"},
        {"source.max_speed_mps": 0, "source.ends": "free", "source.altitude_range_m": [50, 150]},
        {"source.max_climb_mps": 0, "source.ends": "loop", "source.altitude_range_m": [50, 150]},
        {"source.ends": "free-end", "source.end": [9000, 0], "source.max_energy_j": 13_000},
        {"source.ends": "loop", "source.max_energy_j": 12_400, "source.max_accel_mps2": 1},
        {
            "T": 4,
            "source.ends": "loop",
            "jammer.ends": "free",
            "covertness.horizon": "flight",
            "I": 1,
        },
        {
            "source.ends": "free",
            "flight.no_fly_zones": [{"center": [300, 100], "radius_m": 500}],
            "PJ": 0,
        },
        {
            "jammer.start": [700, 100],
            "jammer.end": [-100, 100],
            "jammer.altitude_m": 100,
            "source.end": [1860, 100],
            "source.altitude_range_m": [50, 200],
            "flight.min_separation_m": 80,
            "jammer.max_speed_mps": 800 / 98,
        },
    ],
    ids=str,
)
def test_flights_at_the_edge(keys):
    assert planned(keys | {"solver.starts": 2}).min_rate_bps_hz > 0


def test_the_square_root_law():
    """A parked source with no jammer sends √16 times the bits in 16 times the time."""
    keys = {"source": {"start": [0, 0], "end": [0, 0], "max_speed_mps": 0}, "PJ": 0}
    keys["covertness.horizon"] = "flight"
    short, long = (planned(keys | {"T": time}).min_rate_bps_hz * time for time in (100, 1600))
    assert long / short == pytest.approx(4, rel=0.02)
