"""`score` for fleets, the uplink, controlled jamming, the objectives, and stored runs."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, SMALL
from test_score import straight

from covert_cli import (
    CovertError,
    ScenarioError,
    ScenarioWarning,
    load_run,
    load_scenario,
    score,
    solve,
)
from covert_cli.audit.report import audit

SECOND = {"start": [0, 200], "end": [600, 200]}
MAST = {"position": [300, 60], "altitude_m": 10}
UPLINK = {"channel.direction": "uplink", "channel.access": "tdma"}
CONTROL = {"jammer.power_control": True, "channel.jamming_cancellation_db": 30}


def scenario_of(keys):
    return load_scenario(None, SMALL | keys)


def violated(keys, table):
    with pytest.raises(CovertError) as error:
        score(scenario_of(keys), table)
    return {check.name: check for check in error.value.breaches}


def test_a_weak_jammer_is_judged_at_the_power_that_it_sends(covert):
    straight(20, power_w=0.0005, jammer_power_w=0.01).to_csv("weak.csv")
    result = covert("score", "weak.csv", "--set", "flight.slot_s=5")
    assert (result.exit_code, Path("results").exists()) == (1, False)
    assert "jammer power" not in result.stderr
    dep = float(re.search(r"has a DEP of ([\d.]+)", result.stderr)[1])
    assert dep == pytest.approx(0.798, abs=1e-3)


@pytest.mark.parametrize("repair", [False, True])
@pytest.mark.parametrize("jamming_w", [0, 0.01])
@pytest.mark.parametrize("keys", [{}, {"channel.fading": "rayleigh"}, UPLINK], ids=str)
def test_a_weak_jammer_has_the_value_of_a_scenario_with_that_power(keys, jamming_w, repair):
    plan = score(scenario_of(keys), straight(jammer_power_w=jamming_w), repair=repair)
    columns = straight() if jamming_w else straight().iloc[:, :2]
    weaker = score(scenario_of(keys | {"PJ": jamming_w}), columns)
    assert plan.objective_value == pytest.approx(weaker.objective_value, rel=1e-4)
    assert plan.jammer_power_w.ravel().tolist() == [jamming_w] * 10
    assert (plan.message.startswith("repaired"), "; note: " in plan.message) == (False, True)


def test_a_jammer_may_not_send_more_than_its_power():
    violation = violated({}, straight(jammer_power_w=[0.1] * 9 + [0.101]))["jammer power"]
    assert (violation.slots, violation.size) == ((10,), pytest.approx(0.001))


def test_the_scenarios_jamming_power_is_kept_even_in_single_precision():
    plan = score(scenario_of({}), straight(jammer_power_w=np.float32(0.1)))
    assert plan.jammer_power_w.ravel().tolist() == [0.1] * 10


def test_two_jammers_side_by_side_are_one_of_twice_the_power():
    one = score(scenario_of({}), straight())
    halves = scenario_of({"jammers": [{"power_w": 0.05}] * 2})
    with pytest.raises(
        ScenarioError, match=r"jammer2_x_m, jammer2_y_m: .*'jammers\.2\.power_w': 0"
    ):
        score(halves, straight())
    columns = straight(jammer2_x_m=np.linspace(0, 600, 10), jammer2_y_m=0)
    arrays = {"source": one.source_path, "jammers": [one.jammer_path] * 2}
    for table in (columns, arrays):
        assert score(halves, table).power_w == pytest.approx(one.power_w, rel=1e-9)
    assert "jammer 2 power" in violated({"jammers": [{}, {}]}, columns.assign(jammer2_power_w=0.2))


def test_nodes_that_stay_or_are_carried_need_no_columns():
    keys = {"jammers": [MAST, {"carried": True}]}
    table = straight().iloc[:, :2]
    plan = score(scenario_of(keys), table)
    assert plan.jammer_paths[0].tolist() == [[300, 60, 10]] * 10
    assert plan.jammer_paths[1].tolist() == table.assign(height=100).to_numpy().tolist()
    assert violated(keys, table.assign(jammer_x_m=303))["jammer stays"].size == pytest.approx(3)
    assert violated(keys, table.assign(jammer2_altitude_m=104))["jammer 2 carried"].size == 4
    assert "source stays" in violated({"source.position": [300, 0]}, straight())


def test_where_nothing_flies_the_power_is_the_whole_table(tmp_path):
    (file := tmp_path / "mine.csv").write_text("power_w\n" + "1e-7\n" * 10)
    plan = score(scenario_of({"source": {"position": [300, 0]}, "jammer": MAST}), file)
    assert plan.power_w.tolist() == [1e-7] * 10


def test_each_users_power_on_the_uplink_gives_shannons_rate():
    scenario, powers, shares = scenario_of(UPLINK), [1e-6, 2e-6, 3e-6], [0.5, 0.3, 0.2]
    named = {f"power_{k}_w": p for k, p in enumerate(powers, 1)}
    table = straight(**named, **{f"share_{k}": share for k, share in enumerate(shares, 1)})
    offsets = table.iloc[:, :2].to_numpy()[:, None] - np.array(scenario.users)
    rates = np.log2(1 + np.array(powers) * 1e-3 / ((offsets**2).sum(axis=2) + 100**2) / 1e-15)
    arrays = {**straight(), "power_w": [powers] * 10, "share": [shares] * 10}
    for plan in (score(scenario, table), score(scenario, arrays)):
        assert plan.min_rate_bps_hz == pytest.approx((rates * shares).mean(axis=0).min(), rel=1e-12)
        assert plan.power_w == pytest.approx(np.dot(powers, shares))
    assert "DEP over each disc" in violated(UPLINK, table.assign(power_2_w=0.1))
    with pytest.raises(ScenarioError, match="power_1_w to power_3_w, or none"):
        score(scenario, table.drop(columns="power_2_w"))


def test_a_downlink_plan_gives_only_its_paths_to_the_uplink():
    downlink = score(scenario_of({}), straight())
    with pytest.warns(ScenarioWarning, match="power_w: this column is not read"):
        plan = score(scenario_of(UPLINK), downlink)
    assert plan.objective_value == score(scenario_of(UPLINK), straight()).objective_value


def test_controlled_jamming_is_kept_within_its_peak_and_its_budget():
    keys, schedule = {"jammer.mean_power_w": 0.05}, np.linspace(0, 0.1, 10)
    plan = score(scenario_of(keys), straight(jammer_power_w=schedule))
    assert plan.jammer_power_w.ravel().tolist() == schedule.tolist()
    over = violated(keys, straight(jammer_power_w=0.06))
    assert over["jammer mean power"].size == pytest.approx(0.01)
    assert violated(CONTROL, straight(jammer_power_w=schedule * 1.1))["jammer power"].slots == (10,)
    chosen = score(scenario_of(keys), straight())
    assert "the best jammer_power_w" in chosen.message
    steady = score(scenario_of(keys), straight(jammer_power_w=0.05))
    assert chosen.min_rate_bps_hz >= steady.min_rate_bps_hz * (1 - 1e-9)


@pytest.mark.parametrize("given", [{"power_w": 1e-9}, {"share_1": 0, "share_2": 1, "share_3": 0}])
def test_a_missed_minimum_rate_is_a_violation_and_is_repaired(given):
    keys = {"users.1.min_rate_bps_hz": 3, "channel.access": "tdma", "objective": "sum-rate"}
    assert list(violated(keys, straight(**given))) == ["least rates"]
    plan = score(scenario_of(keys), straight(**given), repair=True)
    assert (plan.rate_bps_hz * plan.share)[:, 0].mean() >= 3
    assert "the sum rate went from" in plan.message


MIXES = {
    "fleet": {"jammers": [{}, SECOND, MAST], "flight.min_separation_m": 60},
    "carried": {"jammers": [{"carried": True}, {"power_w": 0}, {**SECOND, "mean_power_w": 0.03}]},
    "uplink": UPLINK | CONTROL,
    "secrecy": {
        "eavesdroppers": [{"position": [300, -200], "radius_m": 10}],
        "objective": "energy-efficiency",
        "source.altitude_range_m": [60, 140],
    },
}


def assert_same(plan, stored):
    for name in ("objective_value", "rate_bps_hz", "dep", "jammer_paths", "jammer_power_w"):
        assert getattr(plan, name) == pytest.approx(getattr(stored, name), rel=1e-9), name


@pytest.mark.parametrize("mix", MIXES)
def test_our_own_plan_scores_back_to_its_numbers(mix):
    plan = solve(scenario_of(MIXES[mix]))
    assert_same(score(plan.scenario, plan), plan)


@pytest.mark.parametrize("mix", MIXES)
@pytest.mark.filterwarnings("ignore:.*this column is not read")  # of a jammer that is off
def test_any_table_is_repaired(mix):
    scenario, random = scenario_of(MIXES[mix]), np.random.default_rng(0)
    lines = [(uav.start, uav.end) for uav in (scenario.source, *scenario.jammers)]
    paths = [np.linspace(*line, 10) + random.normal(0, 60, (10, 2)) for line in lines]
    table = {
        "source": paths[0],
        "jammers": paths[1:],
        "power_w": random.uniform(-0.01, 0.3, (10, 3 if mix == "uplink" else 1)),
        "jammer_power_w": random.uniform(-0.01, 0.2, (10, len(scenario.jammers))),
    }
    plan = score(scenario, table, repair=True)
    assert plan.message.startswith("repaired: ")
    assert audit(plan, trials=50).failures == []


@pytest.mark.parametrize("run", ["format1/stored-*/proposed", "format2/climbing-*/proposed"])
def test_a_stored_runs_folder_scores_back_to_its_numbers(covert, run):
    (folder,) = (ROOT / "tests/data").glob(run)
    result = covert("score", folder, "--json")
    (record,) = json.loads(result.stdout)
    assert (record["scheme"], "we " in record["message"]) == ("proposed rescored", False)
    assert_same(load_run(record["path"]), load_run(folder))


def test_a_runs_joined_tables_score_back_to_its_numbers(covert, solved_folder):
    trajectory, power = (
        pd.read_parquet(solved_folder / f"proposed/{n}.parquet") for n in ("trajectory", "power")
    )
    trajectory.merge(power).to_excel("joined.xlsx")
    result = covert("score", "joined.xlsx", solved_folder / "scenario.yaml", "--json")
    assert_same(load_run(json.loads(result.stdout)[0]["path"]), load_run(solved_folder, "proposed"))
