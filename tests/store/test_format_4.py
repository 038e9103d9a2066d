"""Further UAVs, variables, violating plans, baselines and a method's convergence curve."""

import json
import pickle
from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

from covert_cli import CovertError, load_run, load_scenario
from covert_cli.plan import Violation, certificate, violated_names, with_convergence
from covert_cli.store import layout
from covert_cli.store.runs import finished_record, save_run
from covert_cli.store.sweeps import load_sweep

SPEED = {"name": "source speed", "detail": "slot 3", "slots": [3, 4], "size": 2.5, "unit": "m/s"}


@pytest.fixture
def plan(solved_folder):
    return load_run(solved_folder / "proposed")


def stored_and_loaded(plan, folder):
    """The plan after it was saved and loaded, once every field is shown to be the same."""
    run = folder / layout.run_name(plan.scheme)
    save_run(run, plan)
    loaded = load_run(run)
    for copy in (loaded, pickle.loads(pickle.dumps(plan))):
        for field in fields(plan):
            np.testing.assert_equal(getattr(copy, field.name), getattr(plan, field.name))
    assert finished_record(run) == plan.summary()
    return loaded


def test_further_uavs_and_variables_are_stored(plan, tmp_path):
    random = np.random.default_rng(1)
    scenario = load_scenario(plan.scenario, {"uavs": [{}, {"position": [5, 6]}]})
    unplanned = replace(plan, scenario=scenario)
    assert plan.uav_paths.shape == (0, 10, 3)
    assert unplanned.uav_paths[:, -1].tolist() == [[700, 100, 100], [5, 6, 0]]
    variables = {"relay_w": random.random(10), "user": random.random(10)}
    plan = replace(unplanned, uav_paths=random.random((2, 10, 3)), variables=variables)
    stored_and_loaded(plan, tmp_path / "system")
    trajectory = pd.read_parquet(tmp_path / "system/proposed/trajectory.parquet")
    columns = ["uav2_x_m", "uav2_y_m", "uav2_altitude_m"]
    assert np.array_equal(trajectory[columns], plan.uav_paths[1])
    table = pd.read_parquet(tmp_path / "system/proposed/variables.parquet")
    assert list(table) == ["slot", "time_s", "relay_w", "user"]
    assert np.array_equal(table["user"], variables["user"])


def test_a_violating_plan_keeps_its_breaches_until_a_valid_one_replaces_it(plan, solved_folder):
    breaches = [SPEED, Violation(name="covertness")]
    violating = replace(plan, scheme="mine", status="violating", breaches=breaches)
    loaded = stored_and_loaded(violating, solved_folder)
    assert (loaded.breaches[0].slots, loaded.breaches[1].size) == ((3, 4), None)
    assert json.loads(json.dumps(loaded.summary()))["breaches"][0] == SPEED | {"passed": False}
    summary = pd.read_parquet(solved_folder / "mine" / "summary.parquet")
    assert violated_names(summary["violated"][0]) == ["source speed", "covertness"]

    valid = stored_and_loaded(replace(plan, scheme="mine", status="scored"), solved_folder)
    assert (valid.breaches, valid.violated) == ((), "")
    assert not (solved_folder / "mine" / "breaches.json").exists()


def test_a_violating_plan_cannot_pass_for_a_valid_one(plan, solved_folder):
    for changes in ({"status": "violating"}, {"breaches": [SPEED]}):
        with pytest.raises(ValueError, match="if and only if"):
            replace(plan, **changes)
    run = solved_folder / "mine"
    save_run(run, replace(plan, scheme="mine", status="violating", breaches=[SPEED]))
    (run / "breaches.json").write_text("[]")
    assert finished_record(run) is None
    with pytest.raises(CovertError, match="damaged"):
        load_run(run)


def test_a_baseline_lies_beside_the_schemes_with_its_own_scenario(plan, solved_folder):
    changed = load_scenario(plan.scenario, {"PJ": 0})
    baseline = replace(plan, scheme="Straight, no jammer", baseline_scheme="fixed-s")
    baseline = replace(baseline, scenario=changed, base_scenario=plan.scenario)
    loaded = stored_and_loaded(baseline, solved_folder)
    assert (loaded.judged_as, loaded.scenario.has_jammer) == ("fixed-s", False)
    assert load_run(solved_folder, "proposed").scenario == loaded.folder_scenario == plan.scenario
    assert not list(solved_folder.glob("scenario.edited*"))


def test_a_methods_curve_is_stored_as_given(plan, solved_folder):
    scored = replace(plan, scheme="swarm", status="scored")
    loaded = stored_and_loaded(with_convergence(scored, [-np.inf, 3, 2]), solved_folder)
    np.testing.assert_equal(loaded.convergence_objective, [np.nan, 3, 2])
    assert (loaded.iterations, loaded.objective_value) == (2, plan.objective_value)
    for bad in ([], "rising", [[1, 2], [3, 4]], [np.nan], {"a": 1}):
        with pytest.raises(ValueError, match="list of numbers"):
            with_convergence(scored, bad)


def test_a_wide_gap_is_given_as_a_part_of_the_optimum():
    assert certificate(0.575, 1.212) == "at least 47% of the optimum"  # 47.44%
    assert certificate(2, 3) == "at least 66% of the optimum"  # rounded down, to stay true


def test_format_4_always_opens(covert):
    """Never regenerate this fixture: it stands for what users have stored."""
    stored = ROOT / "tests" / "data" / "format4"
    (relay,), (swept,) = stored.glob("relay-*"), stored.glob("study-sweep-*")
    system = load_run(relay)
    assert system.uav_paths[0, [0, -1]].tolist() == [[0, 200, 100], [600, 200, 100]]
    assert list(system.variables) == ["relay_w", "first_hop"]
    assert system.variables["first_hop"][-1] == pytest.approx(0.805321, abs=1e-6)
    assert covert("verify", relay, "--physics", f"{stored / 'relay.py'}:Relay").exit_code == 0

    (point,) = swept.glob("points/*")
    labels = ("Straight, no jammer", "Non-robust", "swarm")
    straight, non_robust, swarm = (load_run(point, label) for label in labels)
    assert (straight.judged_as, straight.scenario.has_jammer) == ("fixed-s", False)
    assert straight.base_scenario == swarm.scenario and swarm.scenario.source.constant_power
    assert (non_robust.status, non_robust.breaches[0].slots) == ("violating", (1, 3, 5))
    np.testing.assert_equal(swarm.convergence_objective, [np.nan, 10, 12])
    rates = {row["scheme"]: row["min_rate_bps_hz"] for row in load_sweep(swept).table.to_pylist()}
    assert [rates[label] for label in labels] == pytest.approx(
        [0.008635, 16.890887, 14.533547], abs=1e-6
    )
    verdicts = json.loads(covert("verify", swept, "--json", "--trials", 10).stdout)
    assert [verdict["verdict"] for verdict in verdicts] == ["violating", "pass", "pass"]
