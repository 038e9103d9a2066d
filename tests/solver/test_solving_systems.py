"""The solver on small custom systems whose optimum is known in closed form."""

import numpy as np
import pytest
from helpers import SMALL
from scipy.optimize import brentq
from scipy.special import gammainc

from covert_cli import NoStartError, Power, System, Variable, load_scenario, solve
from covert_cli.solver.given import as_plan, repaired

MAST = {"source": {"position": [0, 0, 100]}, "jammer": None, "wardens": []}
pytestmark = pytest.mark.filterwarnings("ignore::covert_cli.ScenarioWarning")  # of unused keys


def energy_detector_dep(sinr, samples=30):
    threshold = samples * np.log1p(sinr) / sinr
    return 1 - gammainc(samples, threshold * (1 + sinr)) + gammainc(samples, threshold)


MAX_COVERT_SINR = brentq(lambda sinr: energy_detector_dep(sinr) - 0.95, 1e-4, 1)


def gain(ground_m, height_m=100):
    return 1e-3 / (ground_m**2 + height_m**2)


def solved(system, keys, scheme="proposed"):
    plan = solve(load_scenario(None, SMALL | keys), scheme, physics=system)
    assert plan.status == "converged", plan.message
    return plan


class PowerSplit(System):
    """NOMA: user 1 is far and gets the part `split` of the power."""

    def variables(self):
        return {"split": Variable(0, 1)}

    def rates(self, x):
        far, near = (x.power_w * self.link_gain(x.source, u) / self.noise_w for u in x.users)
        first = tuple(self.rate(x.split * snr / (1 + (1 - x.split) * snr)) for snr in (far, near))
        return [first, self.rate((1 - x.split) * near)]


@pytest.mark.parametrize("noise_dbm", [-60, -120, -160])
def test_a_power_split_is_found_however_near_its_bound(noise_dbm):
    plan = solved(PowerSplit, MAST | {"users": [[400, 0], [50, 0]], "channel.noise_dbm": noise_dbm})
    far, near = 0.2 * gain(np.array([400, 50])) / 10 ** (noise_dbm / 10 - 3)
    rest = brentq(lambda b: (1 - b) * far / (1 + b * far) - b * near, 0, 1, xtol=1e-15)
    assert plan.min_rate_bps_hz == pytest.approx(np.log2(1 + rest * near), rel=3e-4)


class TwoHops(System):
    def variables(self):
        return {"relay_w": Power(0.1), "first_hop": Variable(0, 1)}

    def rates(self, x):
        up = self.rate(x.power_w * self.link_gain(x.source, x.uavs[0]) / self.noise_w)
        down = self.rate(x.relay_w * self.link_gain(x.uavs[0], x.users[0]) / self.noise_w)
        return [(x.first_hop * up, (1 - x.first_hop) * down)]

    def at_warden(self, x, warden):
        senders = (x.power_w, x.source), (x.relay_w, x.uavs[0])
        return [(power_w * self.link_gain(sender, warden), 0.0) for power_w, sender in senders]


RELAY = MAST | {
    "users": [[300, 0]],
    "uavs": [{"position": [200, 0, 50]}],
    "wardens": [{"position": [0, 3000], "radius_m": 500}],
}


@pytest.fixture(scope="module")
def relay_plan():
    return solved(TwoHops, RELAY)


def test_each_phase_reaches_its_own_covert_limit_and_the_hops_balance(relay_plan):
    to_disc_m = np.array([3000, np.hypot(200, 3000)]) - 500
    powers_w = MAX_COVERT_SINR * 1e-15 / gain(to_disc_m, np.array([100, 50]))
    up, down = np.log2(1 + powers_w * gain(np.array([200, 100]), 50) / 1e-15)
    assert relay_plan.power_w == pytest.approx(powers_w[0], rel=3e-3)
    assert relay_plan.variables["relay_w"] == pytest.approx(powers_w[1], rel=3e-3)
    assert relay_plan.min_rate_bps_hz == pytest.approx(up * down / (up + down), rel=3e-4)


def given_paths(plan):
    source = np.column_stack([plan.source_path, plan.source_altitude_m])
    return np.array([source, *plan.jammer_paths])


@pytest.mark.parametrize(
    "given", [(), ("first_hop",), ("relay_w",), ("power_w",), ("power_w", "relay_w")]
)
def test_what_a_given_plan_leaves_out_is_optimised_and_the_rest_stays(relay_plan, given):
    variables = {name: relay_plan.variables[name] for name in given if name != "power_w"}
    power_w = relay_plan.power_w[:, None] if "power_w" in given else None
    arguments = relay_plan.scenario, "mine", given_paths(relay_plan), power_w
    plan = as_plan(*arguments, physics=TwoHops, variables=variables)
    assert plan.min_rate_bps_hz == pytest.approx(relay_plan.min_rate_bps_hz, rel=1e-3)
    assert plan.min_dep >= 0.95 - 1e-9
    assert all((plan.variables[name] == values).all() for name, values in variables.items())
    assert power_w is None or (plan.power_w == relay_plan.power_w).all()


def test_a_loud_plan_is_scored_as_it_is_and_repaired_by_one_factor(relay_plan):
    variables = {"relay_w": 3 * relay_plan.variables["relay_w"], "first_hop": np.full(10, 1.5)}
    arguments = (
        relay_plan.scenario,
        "loud",
        given_paths(relay_plan),
        3 * relay_plan.power_w[:, None],
    )
    loud = as_plan(*arguments, physics=TwoHops, variables=variables)
    assert loud.min_dep < 0.9
    assert (loud.variables["first_hop"] == 1.5).all()
    plan = repaired(*arguments, physics=TwoHops, variables=variables)
    assert plan.min_dep == pytest.approx(0.95, abs=1e-6)
    assert plan.power_w == pytest.approx(relay_plan.power_w, rel=1e-3)
    assert (plan.variables["first_hop"] == 1).all()


class WaterFilling(System):
    """The gain grows with time, and `energy` has a mean of at most 1 and a floor in each slot."""

    floor = 0.0

    def variables(self):
        return {"energy": Variable(0, 10)}

    def rates(self, x):
        return [self.rate(x.energy * (0.2 + x.time_s / 30))]

    def constraints(self, x):
        return {"floor": 1e-9 * (x.energy - self.floor)}

    def mean_constraints(self, x):
        return {"budget": 1e6 * (1 - x.energy)}


ONE_USER = MAST | {"users": [[0, 0]]}


@pytest.mark.parametrize("floor", [0.0, 0.6])
def test_constraints_of_any_scale_give_water_filling(floor):
    plan = solved(WaterFilling, ONE_USER | {"physics.floor": floor})
    gains = 0.2 + plan.time_s / 30
    level = brentq(lambda level: np.maximum(level - 1 / gains, floor).mean() - 1, 0, 10)
    best = np.log2(1 + gains * np.maximum(level - 1 / gains, floor)).mean()
    assert plan.min_rate_bps_hz == pytest.approx(best, rel=1e-3)
    assert plan.variables["energy"].mean() <= 1
    assert plan.variables["energy"].min() >= floor


def test_a_constraint_that_cannot_hold_is_named_with_the_nearest_value():
    with pytest.raises(NoStartError, match=r'"floor" is below 0 in 10 of 10 slots, and is -\d'):
        solved(WaterFilling, ONE_USER | {"physics.floor": 12.0})


def test_repair_moves_given_variables_just_inside_a_constraint():
    scenario = load_scenario(None, SMALL | ONE_USER | {"physics.floor": 0.6})
    energy = np.linspace(0.5, 1.3, 10)
    paths = np.full((2, 10, 3), [0, 0, 100.0])
    plan = repaired(scenario, "low", paths, physics=WaterFilling, variables={"energy": energy})
    assert plan.variables["energy"].min() >= 0.6
    assert plan.variables["energy"] == pytest.approx(np.maximum(energy, 0.6), abs=0.03)


class ArtificialNoise(System):
    """Scaling both powers together hardly changes what a warden sees."""

    def variables(self):
        return {"masking_w": Power(0.1)}

    def at_warden(self, x, warden):
        link = self.link_gain(x.source, warden)
        return x.power_w * link, x.masking_w * link


def test_a_power_that_hides_the_signal_is_sent_in_full():
    plan = solved(ArtificialNoise, ONE_USER | {"wardens": [{"position": [100, 0], "radius_m": 9}]})
    assert plan.power_w == pytest.approx(MAX_COVERT_SINR * 0.1, rel=2e-3)


class Default(System):
    def variables(self):
        return {}


@pytest.mark.parametrize(
    ("keys", "scheme"),
    [
        ({}, "proposed"),
        ({"channel.access": "tdma", "source.mean_power_w": 0.001}, "fixed-j"),
        ({"objective": "sum-rate", "source.constant_power": True}, "hover-j"),
    ],
    ids=str,
)
def test_the_default_system_gives_the_built_in_models_joint_worst_case(keys, scheme):
    built_in = solved(None, keys | {"covertness.worst_case": "joint"}, scheme)
    plan = solved(Default, keys, scheme)
    assert plan.objective_value == pytest.approx(built_in.objective_value, rel=3e-4)
