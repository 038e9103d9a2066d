"""Runs are named by what differs between them."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
from helpers import CONFIGS, QUICK, ROOT, SMALL

from covert_cli import load_run, load_scenario, version
from covert_cli.cli.summary import print_summary
from covert_cli.store import layout
from covert_cli.store.names import Origin, differences, labels, titles
from covert_cli.store.runs import save_run
from covert_cli.unbounded import why_no_bound


def origins(*changes):
    return [Origin(load_scenario(None, keys)) for keys in changes]


@pytest.mark.parametrize(
    ("first", "second", "label"),
    [
        ({}, {"eps": 0.1, "I": 40}, "I=40, ε=0.1"),
        ({"K": 2}, {"K": 2, "channel.access": "tdma"}, "access=tdma"),
        ({}, {"jammer.altitude_m": 80}, "jammer.altitude_m=80"),
        ({}, {"radius": 5}, "radius=5"),
        ({}, {"users.2": [1, 2.5]}, "users.2=[1, 2.5]"),
        ({}, {"eps": 0.0500000001}, "ε=0.0500000001"),
        ({"source.mean_power_w": 0.1}, {}, "source.mean_power_w=null"),
        ({"layout.users": 4}, {"layout.users": 4, "layout.seed": 7}, "layout.seed=7"),
        ({}, {"layout.wardens": 2}, "layout.wardens=2"),
        ({}, {"users.2.weight": 2}, "users.2.weight=2"),
        ({"wardens.1.noise_dbm": -9}, {}, "wardens.1.noise_dbm=null"),
        ({}, {"jammers": [{}, {}]}, "jammers=2 listed"),
        ({"jammers": [{}, {}]}, {"jammers": [{}, {"power_w": 1}]}, "jammers.2.power_w=1"),
        ({"jammers": [{}, {}]}, {"jammers": [{}, {}], "PJ": 1}, "PJ=1"),
        ({}, {"layout.eavesdroppers": 2}, "layout.eavesdroppers=2"),
        ({}, {"objective": "sum-rate"}, "objective=sum-rate"),
        ({}, {"physics.K": 2}, "physics.K=2"),
        ({}, {}, ""),
    ],
)
def test_a_label_holds_what_differs(first, second, label):
    assert labels(origins(first, second))[1] == label


def test_the_physics_and_the_release_tell_runs_apart():
    table, mission = load_scenario(), load_scenario(CONFIGS / "mission.yaml")
    releases = [Origin(table, release="0.1.0"), Origin(table, release="0.2.0"), Origin(mission)]
    assert titles(releases) == ["scenario1: covert 0.1.0", "scenario1: covert 0.2.0", "mission"]
    models = [Origin(table), Origin(table, "Gap", "a" * 64), Origin(table, "Gap", "b" * 64)]
    assert labels(models[:2]) == ["physics=built-in", "physics=Gap"]
    assert labels(models)[1:] == ["physics=Gap, values aaaaaaaa", "physics=Gap, values bbbbbbbb"]


@pytest.mark.parametrize("seed", range(5))
def test_different_runs_never_share_a_title(seed):
    random = np.random.default_rng(seed)
    options = {
        "I": [40],
        "K": [2],
        "T": [120],
        "eps": [0.1, 0.1 + 1e-15],
        "radius": [5],
        "solver.starts": [2],
        "source.waypoints": [[[x, 100] for x in (1, 2, 3, last)] for last in (4, 5)],
        "users": [[[0, 0]], [[0, 1]]],
    }
    changes = [
        {key: v[random.integers(len(v))] for key, v in options.items() if random.random() < 0.4}
        for _ in range(25)
    ]
    runs = origins(*changes)
    told = {json.dumps(differs) for differs in differences(runs)}
    assert len(set(titles(runs))) == len(told) == len(set(runs)) > 15


def test_list_and_solve_name_what_differs(covert, solved_folder):
    solved = covert("solve", *QUICK, "--set", "I=40", "--set", "eps=0.1", "--scheme", "fixed-s")
    assert solved.stdout.startswith("scenario1: I=40, ε=0.1")
    assert covert("solve", *QUICK).stdout.startswith("scenario1: I=30, ε=0.05")
    records = json.loads(covert("list", "--json").stdout)
    assert [record.pop("differs") for record in records] == [
        *[{"covertness.epsilon": 0.05, "covertness.observations": 30}] * 4,
        {"covertness.epsilon": 0.1, "covertness.observations": 40},
    ]
    assert all(load_run(record.pop("path")).summary() == record for record in records)
    rows = [line.split() for line in covert("list").stdout.splitlines() if "converged" in line]
    assert [row[3] for row in rows] == ["proposed", "fixed-s", "fixed-j", "hover-j", "fixed-s"]
    assert (rows[0][-1], rows[-1][1:3]) == (solved_folder.name, ["I=40,", "ε=0.1"])
    assert float(rows[-1][5]) == pytest.approx(records[-1]["min_rate_bps_hz"], rel=1e-5)


def test_list_shows_old_releases_labels_and_sweeps(covert, solved_folder):
    shutil.copytree(ROOT / "tests" / "data" / "format1", solved_folder.parent / "old")
    old = load_run(next(solved_folder.parent.glob("old/stored-*")))
    save_run(layout.scenario_folder(solved_folder.parent, old.scenario) / "proposed", old)
    label = "[red]drl\x1b[2J"
    plan = replace(load_run(solved_folder / "proposed"), scheme=label, status="scored")
    save_run(solved_folder / layout.run_name(label), plan)
    (solved_folder / "fixed-j" / "rate.parquet").unlink()
    result = covert("list", "results")
    assert (result.exit_code, "fixed-j is damaged" in result.stderr) == (1, True)
    for text in ("stored: covert 0.1.0", f"stored: covert {version.__version__}", "swept"):
        assert text in result.stdout
    assert r"[red]drl\x1b[2J" in result.stdout


def test_scenarios_of_different_names_are_compared_too(covert, solved_folder):
    plan = replace(
        load_run(solved_folder / "proposed"), scenario=load_scenario(None, SMALL | {"K": 2})
    )
    plan = replace(plan, scenario=plan.scenario.model_copy(update={"name": "two"}))
    save_run(layout.scenario_folder(solved_folder.parent, plan.scenario) / "proposed", plan)
    last = json.loads(covert("list", "--json").stdout)[-1]
    assert (last["name"], last["differs"]) == ("two", {"covertness.antennas": 2})


def test_the_objective_is_shown_with_its_name_and_unit(covert, solved_folder, capsys):
    plan = load_run(solved_folder / "proposed")
    keys = {"objective": "least-energy", "users.1.min_rate_bps_hz": 1, "jammers": [{}, {}]}
    fleet = load_scenario(plan.scenario, keys)
    energy = {"source_energy_j": 12_000.0, "jammer_energy_j": 11_456.5}
    plan = replace(plan, scenario=fleet, jammer_paths=None, jammer_power_w=None, **energy)
    save_run(layout.scenario_folder(solved_folder.parent, fleet) / "proposed", plan)
    lines = [" ".join(line.split()) for line in covert("list").stdout.splitlines()]
    assert sum("propulsion energy, J 23456.5" in line for line in lines) == 1
    assert sum("minimum average rate, bit/s/Hz" in line for line in lines) == 4
    print_summary("title", fleet, [plan.summary()], None)
    shown = capsys.readouterr().out
    for words in ("23456.5", "propulsion energy; less is better", "the 2 jammers"):
        assert words in shown
    assert "objective: least-energy" in why_no_bound(fleet, "proposed", custom_gain=False)
    two = load_scenario({"jammers": [{}, {}, {"carried": True}]})
    assert "2 jammers" in why_no_bound(two, "proposed", custom_gain=False)


def test_list_without_results_says_how_to_make_some(covert):
    result = covert("list")
    assert (result.exit_code, "covert solve" in result.stderr) == (2, True)
