"""A constant power, a given jammer that sends less, and the notes on tiny rates."""

import numpy as np
import pytest
from helpers import SMALL, planned

from covert_cli import load_scenario
from covert_cli.plan import note_of
from covert_cli.solver.given import as_plan, repaired

CONSTANT = {"source.constant_power": True}
UPLINK = {"channel.direction": "uplink", "channel.access": "tdma"}


def paths_of(plan):
    source = np.column_stack([plan.source_path, plan.source_altitude_m])
    return np.array([source, *plan.jammer_paths])


@pytest.mark.parametrize(
    "keys",
    [{}, UPLINK, {"source.mean_power_w": 0.001}, {"covertness.horizon": "flight"}, {"PJ": 0}],
    ids=str,
)
def test_paths_for_a_constant_power_beat_those_for_a_varying_one(keys):
    varying, constant = planned(SMALL | keys), planned(SMALL | keys | CONSTANT)
    assert (constant.user_power_w == constant.user_power_w[0]).all()
    on_other_paths = as_plan(constant.scenario, "other", paths_of(varying))
    assert (on_other_paths.user_power_w == on_other_paths.user_power_w[0]).all()
    assert on_other_paths.objective_value <= constant.objective_value * (1 + 1e-4)
    assert constant.objective_value <= varying.objective_value * (1 + 1e-4)


@pytest.mark.parametrize(
    ("keys", "ipopt"), [({}, 15.7019), ({"channel.access": "tdma"}, 5.8586), (UPLINK, 4.8997)]
)
def test_a_constant_power_reaches_the_best_of_ten_starts_of_ipopt(keys, ipopt):
    plan = planned(CONSTANT | keys | {"solver.starts": 1})
    assert plan.min_rate_bps_hz == pytest.approx(ipopt, rel=2e-4)


def test_on_fixed_paths_the_constant_power_is_the_lowest_covert_one():
    varying = planned(SMALL | {"PJ": 0}, "fixed-s")
    constant = planned(SMALL | {"PJ": 0} | CONSTANT, "fixed-s")
    assert constant.power_w == pytest.approx(varying.power_w.min(), rel=1e-12)


@pytest.mark.parametrize("keys", [{}, {"channel.fading": "rayleigh"}, UPLINK], ids=str)
@pytest.mark.parametrize("sent_w", [0, 0.03])
def test_a_given_jammer_that_sends_less_is_judged_at_that_and_never_turned_up(keys, sent_w):
    solved = planned(SMALL | keys)
    paths, jamming_w = paths_of(solved), np.full((10, 1), sent_w)
    truth = as_plan(load_scenario(None, SMALL | keys | {"PJ": sent_w}), "weak", paths)
    for plan in (
        as_plan(solved.scenario, "weak", paths, jammer_power_w=jamming_w),
        repaired(
            solved.scenario,
            "weak",
            paths,
            solved.user_power_w[:, : 3 if keys is UPLINK else 1],
            jamming_w,
        ),
    ):
        assert plan.objective_value == pytest.approx(truth.objective_value, rel=1e-5)
        assert (plan.jammer_power_w == sent_w).all()
        assert "sends less than its power_w of 0.1 W" in note_of(plan.message)


@pytest.mark.parametrize(
    "keys", [{}, {"channel.access": "tdma"}, {"users.2.weight": 1e-6}], ids=str
)
@pytest.mark.filterwarnings("ignore:.*minus sign")
def test_users_whose_noises_differ_by_600_db_get_the_plan_of_the_noisy_one(keys):
    noises = {"users.1.noise_dbm": 300, "users.2.noise_dbm": -300}
    plan = planned(SMALL | noises | keys)
    alone = planned(SMALL | {"users": [{"position": [100, 200], "noise_dbm": 300}]})
    assert plan.objective_value == pytest.approx(alone.objective_value, rel=2e-3)
    assert "the rate is tiny" in note_of(plan.message)


def test_an_uplink_user_that_stands_on_a_warden_gets_a_note():
    keys = SMALL | UPLINK | {"users": [[300, 300], [505, 0]], "channel.noise_dbm": -80}
    assert "user 2 stands inside the disc of warden 3" in note_of(planned(keys).message)
    assert note_of(planned(keys | {"users": [[300, 300]]}).message) == ""
