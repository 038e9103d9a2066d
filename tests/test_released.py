"""Programs and scripts written for release 0.1.0 keep working. Only ever add to these lists."""

import inspect
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import typer.main
from helpers import QUICK, ROOT

import covert_cli
from covert_cli.cli.app import app

OLD_RUN = ROOT / "tests" / "data" / "format1" / "stored-657b4d06e256" / "proposed"
SIGNATURES = {
    "load_scenario": lambda path=None, overrides=None: None,
    "solve": lambda scenario, scheme="proposed", *, certify=False, constraints=(), progress=None: 0,
    "sweep": lambda scenario, params, *, schemes="all", jobs=None, scheduler=None, out="results", force=False: None,  # noqa: E501
    "load_run": lambda path, scheme=None: None,
}  # fmt: skip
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


@pytest.mark.parametrize("name", SIGNATURES)
def test_functions_keep_their_arguments(name):
    old = inspect.signature(SIGNATURES[name]).parameters
    new = inspect.signature(getattr(covert_cli, name)).parameters
    for word, was in old.items():
        assert (new[word].kind, new[word].default) == (was.kind, was.default), word
        assert was.kind is was.KEYWORD_ONLY or list(new).index(word) == list(old).index(word)
    assert all(new[word].default is not inspect.Parameter.empty for word in new.keys() - old)


def test_classes_keep_their_names_and_bases():
    assert {"Constraint", "Plan", "Scenario", "__version__", *SIGNATURES} <= set(covert_cli.__all__)
    assert issubclass(covert_cli.InfeasibleError, covert_cli.ScenarioError)
    assert {covert_cli.CovertError, ValueError} <= set(covert_cli.ScenarioError.__mro__)
    assert issubclass(covert_cli.NoStartError, covert_cli.CovertError)


def test_a_plan_is_still_made_from_the_old_fields():
    stored = covert_cli.load_run(OLD_RUN)
    plan = covert_cli.Plan(**{name: getattr(stored, name) for name in PLAN_FIELDS.split()})
    assert plan.summary() == stored.summary() | {"upper_bound_bps_hz": None}
    assert (plan.source_path.shape, plan.time_s[-1], plan.name) == ((10, 2), 90, "stored")
    assert np.array_equal(plan.jammer_altitude_m, [70] * 10)


@pytest.mark.parametrize("command", FLAGS)
def test_commands_keep_their_flags(command):
    parameters = typer.main.get_command(app).commands[command].params
    assert set(FLAGS[command].split()) <= {flag for one in parameters for flag in one.opts}


def test_new_runs_keep_the_old_columns_and_keys(covert, home):
    for file in OLD_RUN.glob("*.parquet"):
        old, new = (list(pq.read_schema(run / file.name)) for run in (OLD_RUN, home / "proposed"))
        assert new[: len(old)] == old, file.name
    old, new = (
        json.loads((r / "provenance.json").read_text()) for r in (OLD_RUN, home / "hover-j")
    )
    assert set(old) <= set(new)
    assert all(new[key][0].isdigit() for key in old if key.endswith("y_version"))
    (record,) = json.loads(covert("solve", *QUICK, "--json").stdout)
    assert {*pd.read_parquet(OLD_RUN / "summary.parquet"), "path", "cached"} <= set(record)


def test_the_script_of_an_old_editable_install_still_starts():
    script = "import sys; from covert_cli.cli.app import main; sys.exit(main())"
    done = subprocess.run(
        [sys.executable, "-c", script, "--version"], capture_output=True, text=True
    )
    assert (done.returncode, done.stdout.strip()) == (0, f"covert {covert_cli.__version__}")
