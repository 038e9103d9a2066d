"""Programs and scripts written for any release keep working. Only ever add to these lists."""

import dataclasses
import inspect
import json
import pickle
import subprocess
import sys
from operator import attrgetter

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import typer.main
import yaml
from helpers import QUICK, ROOT

import covert_cli
from covert_cli.cli.app import app

OLD_RUN = ROOT / "tests" / "data" / "format1" / "stored-657b4d06e256" / "proposed"
RUN_0_2 = ROOT / "tests" / "data" / "format2" / "climbing-cfa8871fecfa" / "proposed"
SIGNATURES = {
    "load_scenario": lambda path=None, overrides=None: None,
    "solve": lambda scenario, scheme="proposed", *, certify=False, constraints=(), progress=None: 0,
    "sweep": lambda scenario, params, *, schemes="all", jobs=None, scheduler=None, out="results", force=False: None,  # noqa: E501
    "load_run": lambda path, scheme=None: None,
}  # fmt: skip
SIGNATURES_0_2 = {
    "solve": lambda scenario, scheme="proposed", *, physics=None: None,
    "sweep": lambda scenario, params, *, physics=None: None,
    "score": lambda scenario, table, label=None, *, repair=False, physics=None, out=None: None,
    "verify": lambda plan, *, physics=None, trials=10_000, seed=0: None,
    "plot": lambda source, kind=None: None,
    "Physics.__init__": lambda self, scenario: None,
    "Physics.gain": lambda self, ground_m, height_m: None,
    "Physics.rate": lambda self, sinr: None,
    "Physics.detection_error": lambda self, signal_w, jamming_w: None,
    "Constraint.coefficients": lambda self, at: None,
    "Constraint.approximate": lambda self, step, c, floor: None,
}
SIGNATURES_0_3 = {
    "sweep": lambda scenario, params, *, methods=None, repair=False, resume=False: None,
    "score": lambda scenario, table, label=None, *, columns=None: None,
    "plot": lambda source, kind=None, *, rename=None: None,
    "Physics.ground_gain": lambda self, ground_m, height_m: None,
}
FLAGS_0_3 = {
    "solve": "--method --repair --resume",
    "sweep": "--method --repair --resume",
    "plot": "--rename",
    "table": "--against --format --rename --json --debug",
    "score": "--column",
}
PLAN_FIELDS_0_2 = """upper_bound_bps_hz source_altitude_m jammer_altitude_m warden_dep physics
    physics_hash"""
FLAGS_0_2 = {
    "solve": "--physics",
    "sweep": "--physics",
    "verify": "--physics",
    "list": "--json --debug",
    "score": "--label --repair --set --out --force --physics --json --debug",
}
PLAN_FIELDS = """scenario scheme status message source_path jammer_path power_w rate_bps_hz share
    dep limiting_warden convergence_bps_hz elapsed_s min_rate_bps_hz mean_power_w min_dep
    sinr_limit iterations solve_time_s source_energy_j jammer_energy_j"""
FLAGS = {
    "solve": "--scheme --set --out --force --certify --json --debug",
    "sweep": "--param --values --scheme --set --jobs --scheduler --out --force --json --debug",
    "plot": "--format --out --animate --debug",
    "verify": "--trials --seed --json --debug",
    "init": "--debug",
    "schema": "--debug",
}


@pytest.mark.parametrize(
    ("name", "released"), [*SIGNATURES.items(), *SIGNATURES_0_2.items(), *SIGNATURES_0_3.items()]
)
def test_functions_keep_their_arguments(name, released):
    old = inspect.signature(released).parameters
    new = inspect.signature(attrgetter(name)(covert_cli)).parameters
    for word, was in old.items():
        assert new[word].kind == was.kind, word
        assert was.default is was.empty or new[word].default == was.default, word
        assert was.kind is was.KEYWORD_ONLY or list(new).index(word) == list(old).index(word)
    assert all(new[word].default is not inspect.Parameter.empty for word in new.keys() - old)


def test_classes_keep_their_names_and_bases():
    assert {"Constraint", "Plan", "Scenario", "__version__", *SIGNATURES} <= set(covert_cli.__all__)
    assert issubclass(covert_cli.InfeasibleError, covert_cli.ScenarioError)
    assert {covert_cli.CovertError, ValueError} <= set(covert_cli.ScenarioError.__mro__)
    assert issubclass(covert_cli.NoStartError, covert_cli.CovertError)
    assert issubclass(covert_cli.PhysicsError, covert_cli.ScenarioError)
    assert issubclass(covert_cli.ScenarioWarning, UserWarning)


def test_a_scenario_keeps_its_keys_as_attributes_and_in_its_dump():
    file = RUN_0_2.parent / "scenario.yaml"
    scenario, stored = covert_cli.load_scenario(file), yaml.safe_load(file.read_text("utf-8"))
    dump = scenario.model_dump(mode="json")
    assert covert_cli.Scenario(**stored) == scenario
    for section, keys in stored.items():
        if not isinstance(keys, dict):
            assert dump[section] == keys
            continue
        for word, value in keys.items():
            assert dump[section][word] == value
            assert hasattr(getattr(scenario, section), word)
    assert [[x, y] for x, y in scenario.users] == stored["users"]
    assert [
        {"position": [*w.position], "radius_m": w.radius_m} for w in scenario.wardens
    ] == stored["wardens"]
    assert (scenario.has_jammer, scenario.flight.slots) == (True, 5)


def test_a_plan_is_still_made_from_the_fields_of_0_2():
    stored = covert_cli.load_run(RUN_0_2)
    names = f"{PLAN_FIELDS} {PLAN_FIELDS_0_2}".split()
    plan = covert_cli.Plan(**{name: getattr(stored, name) for name in names})
    assert plan.summary() == stored.summary()
    assert covert_cli.verify(plan, trials=10).failures == []


def test_a_plan_is_still_made_from_the_old_fields():
    stored = covert_cli.load_run(OLD_RUN)
    plan = covert_cli.Plan(**{name: getattr(stored, name) for name in PLAN_FIELDS.split()})
    assert plan.summary() == stored.summary() | {"upper_bound_bps_hz": None}
    assert (plan.source_path.shape, plan.time_s[-1], plan.name) == ((10, 2), 90, "stored")
    assert np.array_equal(plan.jammer_altitude_m, [70] * 10)


@pytest.mark.parametrize(
    ("command", "flags"), [*FLAGS.items(), *FLAGS_0_2.items(), *FLAGS_0_3.items()]
)
def test_commands_keep_their_flags(command, flags):
    group = typer.main.get_command(app)
    parameters = group.get_command(typer.Context(group), command).params
    assert set(flags.split()) <= {flag for one in parameters for flag in one.opts}


@pytest.mark.parametrize("released", [OLD_RUN, RUN_0_2], ids=["0.1", "0.2"])
def test_new_runs_keep_the_old_columns_and_keys(covert, solved_folder, released):
    for file in released.glob("*.parquet"):
        old, new = (
            list(pq.read_schema(run / file.name)) for run in (released, solved_folder / "proposed")
        )
        assert new[: len(old)] == old, file.name
    old, new = (
        json.loads((r / "provenance.json").read_text("utf-8"))
        for r in (released, solved_folder / "hover-j")
    )
    assert set(old) <= set(new)
    assert all(new[key][0].isdigit() for key in old if key.endswith("y_version"))
    (record,) = json.loads(covert("solve", *QUICK, "--json").stdout)
    assert {*pd.read_parquet(released / "summary.parquet"), "path", "cached"} <= set(record)


def test_the_script_of_an_old_editable_install_still_starts():
    script = "import sys; from covert_cli.cli.app import main; sys.exit(main())"
    done = subprocess.run(
        [sys.executable, "-c", script, "--version"], capture_output=True, text=True
    )
    assert (done.returncode, done.stdout.strip()) == (0, f"covert {covert_cli.__version__}")


def unpickled(name):
    return pickle.loads((ROOT / "tests" / "data" / "pickles2" / f"{name}.pickle").read_bytes())


def test_scenarios_that_0_2_pickled_equal_new_ones():
    own = {
        "flight": {"slot_s": 5, "no_fly_zones": [{"center": [300, 400], "radius_m": 20}]},
        "jammer": {"power_w": 0.2},
        "users": [[100, 200], [400, 300]],
        "wardens": [{"position": [10, 20], "radius_m": 5}],
        "solver": {"starts": 1},
    }
    new = [
        covert_cli.load_scenario(None, {"flight.slot_s": 5, "solver.starts": 1}),
        covert_cli.load_scenario(own),
        covert_cli.load_scenario(None, {"layout.users": 2, "layout.wardens": 2}),
    ]
    old = unpickled("scenarios")
    assert (old, set(old)) == (new, set(new))
    assert [one.model_dump() for one in old] == [one.model_dump() for one in new]
    assert covert_cli.solve(old[1]).min_rate_bps_hz == covert_cli.solve(new[1]).min_rate_bps_hz


def test_a_plan_that_0_2_pickled_is_whole():
    plan = unpickled("plan")
    assert plan.summary()["objective_value"] == plan.min_rate_bps_hz
    np.testing.assert_array_equal(plan.jammer_paths[0, :, :2], plan.jammer_path)
    assert covert_cli.verify(plan, trials=100).passed


PICKLES_0_3 = ROOT / "tests" / "data" / "pickles3"


def test_scenarios_that_0_3_pickled_equal_new_ones():
    old = pickle.loads((PICKLES_0_3 / "scenarios.pickle").read_bytes())
    assert len(old) == 6
    for name, scenario in old.items():
        new = covert_cli.load_scenario(PICKLES_0_3 / f"{name}.yaml")
        assert (scenario, hash(scenario)) == (new, hash(new))
        assert scenario.model_dump() == new.model_dump()
    assert covert_cli.solve(old["scenario1"], "fixed-s").min_rate_bps_hz == pytest.approx(
        14.78, abs=0.005
    )


@pytest.mark.parametrize(
    ("name", "rate"), [("scenario1", 16.011257), ("fleet", 19.153060), ("collection", 3.035721)]
)
def test_plans_that_0_3_pickled_are_whole(name, rate):
    plan = pickle.loads((PICKLES_0_3 / "plans.pickle").read_bytes())[name]
    assert plan.summary()["objective_value"] == pytest.approx(rate, abs=1e-6)
    assert all(hasattr(plan, field.name) for field in dataclasses.fields(covert_cli.Plan))
    assert dataclasses.replace(plan, message="").objective_value == plan.objective_value
    assert covert_cli.verify(plan, trials=100).passed
    assert covert_cli.score(plan.scenario, plan, "again").objective_value == pytest.approx(rate)


def test_score_still_only_warns_of_a_vector_that_is_called_share():
    scenario = covert_cli.load_scenario({"jammer": None, "channel": {"access": "tdma"}})
    table = {"source": np.linspace([-100, 100], [700, 100], 50), "share": np.ones(4)}
    with pytest.warns(covert_cli.ScenarioWarning, match="share: this column is not read"):
        assert covert_cli.score(scenario, table, "x").status == "scored"
