"""Solved networks against what follows from the physics alone."""

import numpy as np
import pytest
from helpers import SMALL, planned

from covert_cli import Physics, load_scenario, solve, verify
from covert_cli.scenario.schemes import SCHEMES

pytestmark = pytest.mark.filterwarnings("ignore::covert_cli.ScenarioWarning")

UPLINK = {"channel.direction": "uplink"}


@pytest.mark.parametrize(
    ("keys", "scheme"),
    [
        *(({"users": [[300, 300]]}, scheme) for scheme in SCHEMES),
        ({"users": [{"track": [[0, 0, 300], [90, 500, 200]], "altitude_m": 20}]}, "proposed"),
        ({"users": [[300, 300]], "source.mean_power_w": 0.01}, "proposed"),
    ],
    ids=str,
)
def test_with_no_warden_one_users_uplink_has_its_downlinks_rate(keys, scheme):
    keys = SMALL | {"wardens": [], "solver.tolerance": 1e-6} | keys
    down, up = planned(keys, scheme), planned(keys | UPLINK, scheme)
    assert up.min_rate_bps_hz == pytest.approx(down.min_rate_bps_hz, rel=1e-6)
    user = up.scenario.users[0].at(up.time_s)
    squared = ((np.c_[up.source_path, up.source_altitude_m] - user) ** 2).sum(axis=1)
    shannon = np.log2(1 + up.user_power_w[:, 0] * 1e-3 / squared / 1e-15)
    assert up.min_rate_bps_hz == pytest.approx(shannon.mean(), rel=1e-9)


def test_equal_jammers_on_one_line_are_one_of_their_summed_power():
    keys = SMALL | {"solver.tolerance": 1e-6}
    three, one = (planned(keys | k, "fixed-j") for k in ({"jammers": [{}] * 3}, {"PJ": 0.3}))
    assert three.min_rate_bps_hz == pytest.approx(one.min_rate_bps_hz, rel=1e-5)


class Cubic(Physics):
    def ground_gain(self, ground_m, height_m):
        return 1e-3 * (ground_m**2 + height_m**2) ** -1.5


@pytest.mark.parametrize(
    ("keys", "physics"), [({"channel.ground_path_loss_exponent": 3}, None), ({}, Cubic)]
)
def test_on_the_ground_a_sensors_signal_is_epsilon_times_the_sum_of_the_peaks(keys, physics):
    """Under random jamming the DEP is 1 − signal / peak. All heights differ by the floor of 1 m."""
    keys = keys | {
        "source.position": [0, 0],
        "users": [[30, 0]],
        "wardens": [{"position": [130, 0], "radius_m": 10}],
        "jammers": [{"position": [130, 90]}, {"carried": True, "power_w": 0.3}],
        "covertness.detector": "random-jamming",
    }
    plan = solve(load_scenario(None, SMALL | UPLINK | keys), physics=physics)
    signal, mast, carried, to_user = (1e-3 * (d**2 + 1) ** -1.5 for d in (90, 100, 140, 30))
    power_w = 0.05 * (0.1 * mast + 0.3 * carried) / signal
    assert plan.user_power_w == pytest.approx(power_w, rel=1e-6)
    assert plan.min_rate_bps_hz == pytest.approx(np.log2(1 + power_w * to_user / 1e-15), rel=1e-6)
    assert verify(plan, physics=physics, trials=50).failures == []
