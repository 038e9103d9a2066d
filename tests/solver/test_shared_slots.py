"""An uplink whose users fade independently, against a simulated warden who hears whole slots."""

import numpy as np
import pytest

from covert_cli import load_scenario, solve
from covert_cli.model.objectives import Objective
from covert_cli.solver.given import as_plan, repaired
from covert_cli.solver.shared_slots import one_user_per_slot, sparse_schedule

DRAWS = 200_000
SENSORS = {
    "source": {"position": [300, 200, 50]},
    "users": [[200, 200], [400, 200]],
    "wardens": [{"position": [300, 0], "radius_m": 0}],
    "channel": {"direction": "uplink", "access": "tdma", "fading": "rayleigh"},
    "covertness": {"detector": "random-jamming"},
    "flight": {"duration_s": 12, "slot_s": 2},
    "jammer": {"start": [300, 0], "end": [300, 0]},
}


def simulated_dep(plan):
    """Each slot's 1 − E[min(1, max_k S_k·h_k / (J·g))], with exponential h_k and g."""
    random, scenario = np.random.default_rng(0), plan.scenario
    warden = np.array([*scenario.wardens[0].position, 1e-9])
    to_users = np.array([np.sum((warden[:2] - user) ** 2) + 1 for user in scenario.users])
    to_jammer = np.sum((plan.jammer_paths[0] - warden) ** 2, axis=1)
    ratios = plan.user_power_w * (plan.share > 0) / to_users
    ratios /= (plan.jammer_power_w[:, 0] / to_jammer)[:, None]
    fades = random.exponential(size=(DRAWS, 1, len(to_users))) / random.exponential(
        size=(DRAWS, 1, 1)
    )
    return 1 - np.minimum((ratios * fades).max(axis=2), 1).mean(axis=0)


def assert_covert(plan):
    dep = simulated_dep(plan)
    assert dep.min() > 0.95 - 0.0015  # four standard errors
    assert (plan.dep < dep + 0.0015).all()
    assert plan.min_dep >= 0.95 - 1e-6


def paths_of(plan):
    return np.array(
        [np.column_stack([plan.source_path, plan.source_altitude_m]), *plan.jammer_paths]
    )


@pytest.fixture(scope="module")
def two_sensors():
    return solve(load_scenario(None, SENSORS))


def test_two_equal_sensors_take_turns_and_lose_no_rate(two_sensors):
    alone = solve(load_scenario(None, SENSORS | {"users": [[200, 200]]}))
    assert_covert(two_sensors)
    assert ((two_sensors.share > 0).sum(axis=1) == 1).all()
    assert two_sensors.min_rate_bps_hz == pytest.approx(alone.min_rate_bps_hz / 2, rel=1e-4)


@pytest.mark.parametrize(
    "keys",
    [
        {"flight.duration_s": 6},
        {"flight.duration_s": 4, "users": [[200, 200], [400, 200], [300, 300]]},
        {"objective": "sum-rate", "users": [[200, 200], [900, 200]], "users.2.min_rate_bps_hz": 5},
    ],
    ids=["three slots for two users", "more users than slots", "a minimum rate"],
)
def test_slots_that_do_not_divide_evenly_are_covert_and_serve_everyone(keys):
    plan = solve(load_scenario(None, SENSORS | keys))
    assert_covert(plan)
    assert plan.min_rate_bps_hz > 3
    assert ((plan.share > 0).sum(axis=1) > 1).sum() < len(plan.scenario.users)
    minimums = [user.min_rate_bps_hz for user in plan.scenario.users]
    assert ((plan.share * plan.rate_bps_hz).mean(axis=0) >= minimums).all()


def test_given_plans_are_covert_over_whole_slots(two_sensors):
    scenario, paths = two_sensors.scenario, paths_of(two_sensors)
    halves, full_w = np.full((6, 2), 0.5), two_sensors.user_power_w
    assert_covert(as_plan(scenario, "paths", paths))
    assert_covert(as_plan(scenario, "shares", paths, share=halves))
    assert_covert(as_plan(scenario, "powers", paths, full_w))
    assert_covert(repaired(scenario, "both", paths, full_w, share=halves))
    unrepaired = as_plan(scenario, "both", paths, full_w, share=halves)
    assert simulated_dep(unrepaired) == pytest.approx(np.full(6, 0.928), abs=0.002)
    assert unrepaired.min_dep < 0.928


@pytest.mark.parametrize("seed", range(5))
def test_a_sparse_schedule_shares_fewer_slots_than_there_are_users(seed):
    rates = np.random.default_rng(seed).uniform(1, 5, (4, 1)).repeat(30, axis=1)  # every slot alike
    objective = Objective(load_scenario(None, {"users": [[0, 0]] * 4}))
    share = sparse_schedule(objective, rates, np.full(rates.shape, 0.25))
    assert ((share > 0).sum(axis=0) > 1).sum() < 4
    assert (share * rates).mean(axis=1) == pytest.approx(np.full(4, 1 / (1 / rates[:, 0]).sum()))
    whole = one_user_per_slot(objective, rates, share)
    assert ((whole > 0).sum(axis=0) == 1).all()
    assert np.abs(whole.sum(axis=1) - share.sum(axis=1)).max() < 2
