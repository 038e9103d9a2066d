"""The multistart on systems whose best plan is known by hand, and far from the first guess."""

import numpy as np
import pytest

from covert_cli import Power, System, Variable, load_scenario, solve

NO_WARDENS = {"flight.slot_s": 10, "wardens": [], "jammer.power_w": 0, "users": [[0, 0]]}
FIXED_SOURCE = NO_WARDENS | {"source": {"position": [0, 0], "altitude_m": 100}}
OVERHEAD_SNR = 0.2 * 1e-3 / 100**2 / 1e-15

pytestmark = pytest.mark.filterwarnings("ignore::covert_cli.ScenarioWarning")


def snr(system, x, sender, power_w, user=0):
    return power_w * system.link_gain(sender, x.users[user]) / system.noise_w


class MovingPeak(System):
    """The rate has a local maximum at a = 0.5, and a higher one at 0.1 or, later, at 0.9."""

    def variables(self):
        return {"a": Variable(0, 1)}

    def rates(self, x):
        best = np.where(x.time_s < 45, 0.1, 0.9)
        gain = 0.2 * np.exp(-(((x.a - 0.5) / 0.07) ** 2)) + np.exp(-(((x.a - best) / 0.07) ** 2))
        return [gain * self.rate(snr(self, x, x.source, x.power_w))]


@pytest.mark.parametrize("starts", [1, 4])
def test_each_slot_finds_the_global_maximum_of_a_variable(starts):
    scenario = load_scenario(None, FIXED_SOURCE | {"solver.starts": starts})
    plan = solve(scenario, physics=MovingPeak)
    assert plan.variables["a"] == pytest.approx([0.1] * 5 + [0.9] * 5, abs=0.005)
    assert plan.min_rate_bps_hz == pytest.approx(np.log2(1 + OVERHEAD_SNR), rel=1e-3)


class Interfering(System):
    """Two signals from one antenna. Sent together, each has an SINR of at most 1."""

    def variables(self):
        return {"second_w": Power(0.2)}

    def rates(self, x):
        first, second = (snr(self, x, x.source, power) for power in (x.power_w, x.second_w))
        return [self.rate(first / (1 + second)), self.rate(second / (1 + first))]


def test_interfering_signals_take_turns():
    """Equal powers are a stationary point, at 1 bit/s/Hz. Half of the slots each is far better."""
    scenario = load_scenario(None, FIXED_SOURCE | {"users": [[0, 0], [0, 0]]})
    plan = solve(scenario, physics=Interfering)
    assert plan.min_rate_bps_hz == pytest.approx(np.log2(1 + OVERHEAD_SNR) / 2, rel=0.01)


class ShortRange(System):
    """Only a further UAV serves the user, and only from nearby: elsewhere nothing guides it."""

    def rates(self, x):
        return [np.maximum(self.rate(snr(self, x, x.uavs[0], x.power_w)) - 23, 0)]


def test_a_further_uav_is_sent_to_a_user_from_where_the_rate_is_0():
    uav = {"start": [0, 600], "end": [0, 600], "ends": "free"}
    plan = solve(load_scenario(None, FIXED_SOURCE | {"uavs": [uav]}), physics=ShortRange)
    assert plan.min_rate_bps_hz == pytest.approx(np.log2(1 + OVERHEAD_SNR) - 23, abs=0.01)


def test_the_variables_of_a_long_flight_are_refined_with_its_paths():
    keys = {"source.start": [0, 0], "source.end": [0, 0], "flight.slot_s": 0.5}
    plan = solve(load_scenario(None, NO_WARDENS | keys), physics=MovingPeak)
    assert plan.variables["a"][[0, 80, 100, 199]] == pytest.approx([0.1, 0.1, 0.9, 0.9], abs=0.005)
    assert plan.min_rate_bps_hz == pytest.approx(np.log2(1 + OVERHEAD_SNR), rel=1e-3)
