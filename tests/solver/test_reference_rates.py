"""The best plans that IPOPT found on the whole non-convex problem, from several starts."""

import numpy as np
import pytest
from helpers import CONFIGS, SMALL, assert_valid, planned, zone

from covert_cli import load_scenario, solve
from covert_cli.scenario.schemes import SCHEMES

PAPER = {  # proposed, fixed-s, fixed-j, hover-j
    "scenario1": (16.2557, 14.7784, 15.8059, 16.0655),
    "scenario1_six_antennas": (15.9260, 14.4488, 15.4762, 15.7358),
    "scenario2": (15.9124, 14.7016, 15.5696, 15.3384),
    "scenario2_six_antennas": (15.5827, 14.3719, 15.2399, 15.0087),
}


@pytest.mark.parametrize("name", PAPER)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_papers_scenarios(name, scheme):
    plan = solve(load_scenario(CONFIGS / f"{name}.yaml"), scheme)
    assert_valid(plan)
    expected = dict(zip(SCHEMES, PAPER[name], strict=True))[scheme]
    assert (plan.status, plan.min_rate_bps_hz) == ("converged", pytest.approx(expected, abs=0.005))


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"flight.slot_s": 0.2}, 16.3066),
        ({"flight.slot_s": 0.02}, 16.3116),
        ({"Pmax": 0.003}, 15.7954),
        ({"PJ": 0}, 0.0575),
        ({"K": 6, "covertness.bound": "exact"}, 16.2557),
        ({"covertness.worst_case": "joint"}, 16.4762),
        ({"K": 6, "covertness.bound": "exact", "covertness.worst_case": "joint"}, 16.4762),
        ({"flight.no_fly_zones": [zone(600, 100, 60), zone(200, 0, 40)]}, 16.2540),
        ({"source.mean_power_w": 0.003}, 15.8592),
        ({"source.max_energy_j": 13000}, 16.2300),
        ({"channel.access": "tdma"}, 6.0710),
    ],
    ids=str,
)
def test_variations(keys, expected):
    tolerance = 0.01 if expected > 1 else 0.02 * expected
    assert planned(keys).min_rate_bps_hz == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"channel.path_loss_exponent": 2.8}, 10.3172),
        ({"channel.environment": "urban"}, 13.0998),
        ({"channel.jamming_cancellation_db": 30}, 6.0912),
        ({"channel.decoding_error": 1e-05}, 15.1323),
        ({"covertness.detector": "noise-uncertainty"}, 0.0870),
        ({"covertness.detector": "random-jamming"}, 17.3618),
        ({"source.altitude_range_m": [50, 150], "jammer.altitude_range_m": [50, 150]}, 16.7344),
        (
            {
                "source.altitude_range_m": [50, 150],
                "jammer.altitude_range_m": [50, 150],
                "channel.environment": "urban",
            },
            15.4971,
        ),
        ({"source.max_accel_mps2": 2, "jammer.max_accel_mps2": 2}, 16.2519),
        (
            {"source.max_accel_mps2": 2, "jammer.max_accel_mps2": 2, "source.max_energy_j": 13000},
            16.2172,
        ),
        ({"jammer.ends": "free"}, 16.7153),
        ({"source.ends": "free-end"}, 16.2845),
        ({"source.ends": "loop", "jammer.ends": "loop"}, 16.8490),
        ({"covertness.between_slots": True}, 16.2316),
        ({"covertness.horizon": "flight"}, 13.5946),
        ({"covertness.horizon": "flight", "covertness.bound": "pinsker"}, 13.2680),
        (
            {
                "covertness.antennas": 6,
                "covertness.bound": "exact",
                "covertness.receiver": "array",
                "covertness.null_depth_db": 30,
            },
            3.9084,
        ),
        ({"covertness.receiver": "pooled", "covertness.null_depth_db": 30}, 5.0534),
        ({"covertness.receiver": "pooled"}, 0.0291),
        (
            {
                "covertness.receiver": "pooled",
                "covertness.null_depth_db": 30,
                "covertness.horizon": "flight",
                "covertness.between_slots": True,
            },
            2.5876,
        ),
    ],
    ids=str,
)
def test_other_physics_flights_and_wardens(keys, expected):
    tolerance = 0.003 if expected > 1 else 0.02
    assert planned(keys).min_rate_bps_hz == pytest.approx(expected, rel=tolerance)


def test_the_one_user_flight_of_zeng_and_zhang():
    """Their Table II. Their fastest plan keeps more constraints, and none beats hovering."""
    keys = {
        "flight": {"duration_s": 400.2, "slot_s": 0.2},
        "source": {"start": [0, 1000], "end": [1000, 0], "max_speed_mps": 100, "max_power_w": 0.01},
        "source.max_accel_mps2": 5,
        "PJ": 0,
        "users": [[0, 0]],
        "wardens": [],
        "channel": {"reference_gain_db": -50, "noise_dbm": -110},
    }
    assert planned(keys, "fixed-s").min_rate_bps_hz == pytest.approx(4.01, abs=0.005)
    assert 9.53 <= planned(keys).min_rate_bps_hz <= 9.97


def test_further_starts_pass_north_of_one_zone():
    """16.1956 is the local optimum to the south. No zone at all gives 16.2557."""
    keys = {"flight.no_fly_zones": [zone(300, 270, 80)]}
    south, north = planned(keys | {"solver.starts": 1}), planned(keys)
    assert south.min_rate_bps_hz == pytest.approx(16.1956, abs=0.01)
    assert 16.1956 + 0.05 < north.min_rate_bps_hz < 16.2557
    assert np.interp(300, *north.source_path[20:30].T) > 349


def test_tdma_approaches_the_ceiling_of_wu_zeng_and_zhang():
    """Their ceiling is a UAV straight above each of six users in turn, with no time to travel."""
    ceiling = 1.6612
    keys = {
        "wardens": [],
        "Pmax": 0.1,
        "channel": {"reference_gain_db": -60, "noise_dbm": -110, "access": "tdma"},
        "source.start": [0, 0],
        "source.end": [0, 0],
    }
    assert planned(keys | {"users": [[0, 0]] * 6}).min_rate_bps_hz == pytest.approx(
        ceiling, abs=5e-5
    )
    users = [[0, 0], [400, 0], [600, 300], [400, 600], [0, 600], [-200, 300]]
    slow = planned(keys | {"users": users, "T": 2400, "flight.slot_s": 40})
    assert 0.99 * ceiling < slow.min_rate_bps_hz < ceiling + 5e-5


@pytest.mark.parametrize("scheme", SCHEMES)
def test_both_forms_agree_on_both_back_ends(scheme):
    rates = [
        planned(
            SMALL | {"solver.formulation": form, "solver.backend": backend}, scheme
        ).min_rate_bps_hz
        for form in ("socp", "sdp")
        for backend in ("clarabel", "scs")
    ]
    assert np.ptp(rates) < 0.02


def test_the_papers_form_takes_the_options_that_it_does_not_refuse():
    keys = SMALL | {
        "flight.no_fly_zones": [zone(300, 100, 80)],
        "flight.min_separation_m": 100,
        "source.mean_power_w": 0.003,
        "source.max_energy_j": 13_000,
    }
    sdp = planned(keys | {"solver.formulation": "sdp"})
    assert sdp.min_rate_bps_hz == pytest.approx(planned(keys).min_rate_bps_hz, abs=0.02)


def test_one_user_and_no_warden_has_a_closed_form():
    """Fly straight at the user, wait above it, and leave just in time."""
    plan = planned({"wardens": [], "users": [[300, 400]]})
    distance = np.maximum(500 - 40 * np.minimum(np.arange(50), np.arange(50)[::-1]), 0)
    expected = np.log2(1 + 1e12 * 0.2 / (distance**2 + 100**2)).mean()
    assert plan.min_rate_bps_hz == pytest.approx(expected, abs=1e-3)
    assert (plan.limiting_warden == 0).all()
    assert plan.min_dep == 1
