"""The model against published values and closed forms."""

import math

import numpy as np
import pytest
from helpers import SMALL, random_layout
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar
from scipy.stats import gamma

from covert_cli import Physics, load_scenario
from covert_cli.model import detectors, discs, equations, propulsion
from covert_cli.model.network import Network
from covert_cli.model.nodes import Positions


def test_the_dep_from_published_incomplete_gamma_values():
    """The values of P(5, 5) and P(5, 10) are from Boost.Math's tests."""
    expected = 1 - (gamma.cdf(10 * math.log(2), 5) - gamma.cdf(5 * math.log(2), 5))
    assert gamma.cdf([5, 10], 5) == pytest.approx([0.55950671493478759, 0.97074731192303893])
    assert equations.detection_error(1.0, 5) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"bound": "exact"}, 0.023226685416162),
        ({"bound": "pinsker"}, 0.018481857536042),
        ({"observations": 5}, 0.0586867975),
        ({"antennas": 6}, 0.018481857536042),
        ({"antennas": 6, "bound": "exact"}, 0.023226685416162),
    ],
)
def test_sinr_limits(keys, expected):
    assert detectors.detector_of(load_scenario({"covertness": keys})).limit == pytest.approx(
        expected, rel=1e-9
    )


@given(st.floats(1e-6, 1e3))
def test_one_observation_has_a_closed_form(sinr):
    expected = 1 - sinr * (1 + sinr) ** (-1 - 1 / sinr)
    assert equations.detection_error(sinr, 1) == pytest.approx(expected, abs=1e-11)


@given(st.integers(1, 10**6), st.floats(1e-6, 0.99))
def test_the_limit_is_tight_on_the_safe_side_and_pinsker_is_stricter(observations, epsilon):
    exact, pinsker = (
        equations.max_covert_sinr(observations, epsilon, exact=exact) for exact in (True, False)
    )
    assert equations.detection_error(exact, observations) >= 1 - epsilon
    assert equations.detection_error(exact * 1.0001, observations) < 1 - epsilon
    assert pinsker < exact


def test_rate_and_power_by_hand():
    scenario = load_scenario(None, {"wardens": [{"position": [0, 0], "radius_m": 30}], "PJ": 0.1})
    network, power_w = Network(Physics(scenario)), np.array([[0.01], [0.1]])
    positions = Positions.of(np.array([[[100.0, 200, 100]], [[40.0, 0, 70]]]))
    rates = network.rate(*network.sinrs(positions, power_w)).ravel()
    assert rates[0] == pytest.approx(math.log2(1 + 0.01 * 1e-3 / 100**2 / 1e-15))
    heard_per_watt = 1e-3 / ((math.hypot(100, 200) - 30) ** 2 + 100**2)
    floor_w = 0.1 * 1e-3 / (70**2 + 70**2) + 1e-15
    expected = 0.023226685416162 * floor_w / heard_per_watt
    cap_w = network.horizon.cap_w(network.normalised_sinr(positions, power_w))[0]
    assert cap_w[0] == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("seed", range(10))
def test_the_joint_worst_case_against_a_dense_grid(seed):
    scenario = load_scenario(None, random_layout(seed) | SMALL | {"covertness.worst_case": "joint"})
    source, jammer = np.random.default_rng(seed).uniform(-100, 600, (2, 20, 2))
    unit = (np.linspace(0, 1, 60)[:, None] * np.exp(2j * np.pi * np.arange(360) / 360)).ravel()
    aloft = (np.insert(path, 2, height, axis=1) for path, height in ((source, 100), (jammer, 70)))
    centres = np.array([warden.position for warden in scenario.wardens])
    radii = np.array([warden.radius_m for warden in scenario.wardens])
    lowest, _ = discs.min_distance_ratio(*aloft, centres, radii)
    for at, warden in enumerate(scenario.wardens):
        positions = complex(*warden.position) + warden.radius_m * unit
        a = np.abs((source @ [1, 1j])[:, None] - positions) ** 2 + 100**2
        c = np.abs((jammer @ [1, 1j])[:, None] - positions) ** 2 + 70**2
        assert (lowest[:, at] <= (a / c).min(axis=1) * (1 + 1e-12)).all()
        assert lowest[:, at] == pytest.approx((a / c).min(axis=1), rel=2e-3)


@pytest.mark.parametrize(
    ("speed", "watts"), [(0, 168.49), (10, 126.03), (20, 178.30), (30, 356.29)]
)
def test_propulsion_power_of_zeng_xu_and_zhang(speed, watts):
    assert propulsion.propulsion_power(speed) == pytest.approx(watts, abs=0.005)


def test_the_endurance_speed_is_where_the_power_is_lowest():
    lowest = minimize_scalar(propulsion.propulsion_power, bracket=(5, 10, 20))
    assert lowest.x == pytest.approx(propulsion.ENDURANCE_SPEED_MPS, abs=1e-5)
