"""Baselines and the section `sweep`, in `solve` and `sweep`."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import ROOT, SMALL, manual_page, sweep_table

from covert_cli import (
    Physics,
    ScenarioWarning,
    load_run,
    load_scenario,
    solve,
    sweep,
    verify,
)
from covert_cli.plugins import identify, load

pytestmark = pytest.mark.usefixtures("inline")

QUICK_FILE = "flight: {slot_s: 10}\nsolver: {starts: 1}\n"
BASELINES = """baselines:
  No jammer: {set: {PJ: 0}}
  Hovering, weak: {scheme: hover-j, set: {PJ: 0.01}}
  Non-robust: {scheme: fixed-s, assume: {radius: 0}}
"""
LABELS = ["No jammer", "Hovering, weak", "Non-robust"]
SWEEP = "sweep:\n  I: [10, 20]\n"


def write(*sections):
    Path("study.yaml").write_text(QUICK_FILE + "".join(sections), encoding="utf-8")


def records(covert, *words, code=0):
    result = covert(words[0], "study.yaml", *words[1:], "--json")
    assert result.exit_code == code, result.output
    return json.loads(result.stdout)


def solved_again(rows):
    return sorted({row["scheme"] for row in rows if not row["cached"]})


def alone(scheme, **keys):
    return solve(load_scenario(None, SMALL | keys), scheme)


def test_a_baseline_is_the_same_solve_as_its_scheme_under_its_keys(covert):
    write(BASELINES)
    proposed, no_jammer, hovering, _ = rows = records(covert, "solve", "--set=I=20")
    assert [row["scheme"] for row in rows] == ["proposed", *LABELS]
    assert no_jammer["objective_value"] == alone("proposed", I=20, PJ=0).objective_value
    assert hovering["objective_value"] == alone("hover-j", I=20, PJ=0.01).objective_value
    assert {Path(row["path"]).parent for row in rows} == {Path(proposed["path"]).parent}
    plan = load_run(hovering["path"])
    assert (plan.scheme, plan.scenario.jammer.power_w) == ("Hovering, weak", 0.01)
    assert verify(plan, trials=10).passed


def test_assume_keeps_the_decisions_and_judges_them_under_the_true_keys(covert):
    write(BASELINES)
    result = covert("solve", "study.yaml", "--scheme=non-robust")
    assert result.exit_code == 0
    assert "Non-robust is not a valid plan" in result.stdout
    plan, believed = load_run(next(Path("results").iterdir())), alone("fixed-s", radius=0)
    np.testing.assert_array_equal(plan.power_w, believed.power_w)
    np.testing.assert_array_equal(plan.jammer_paths, believed.jammer_paths)
    assert plan.scenario.wardens == load_scenario().wardens
    assert (plan.status, bool(plan.breaches)) == ("violating", True)
    assert plan.min_dep < 0.95 <= believed.min_dep + 1e-9


def test_a_cautious_assumption_gives_a_valid_plan(covert):
    write("baselines:\n  Cautious: {scheme: hover-j, assume: {eps: 0.01}}\n")
    (row,) = records(covert, "solve", "--scheme=Cautious", "--certify")
    assert (row["status"], row["upper_bound_bps_hz"]) == ("converged", None)
    assert row["min_dep"] == pytest.approx(0.99, abs=1e-3)
    assert covert("verify", "results", "--trials=10").exit_code == 0


def test_certify_bounds_a_baseline_under_its_own_keys(covert):
    write("baselines:\n  Weak: {scheme: fixed-s, set: {PJ: 0.001}}\n")
    (row,) = records(covert, "solve", "--scheme=Weak", "--certify")
    assert row["objective_value"] <= row["upper_bound_bps_hz"] < alone("fixed-s").objective_value


@pytest.mark.parametrize("command", ["solve", "sweep"])
def test_only_what_is_new_or_edited_is_solved(covert, command):
    def run(*sections):
        write(*sections, SWEEP)
        return records(covert, command, "--scheme=fixed-s", *(f"--scheme={x}" for x in named))

    named = []
    run()
    named = LABELS
    assert solved_again(run(BASELINES)) == sorted(LABELS)
    assert solved_again(run(BASELINES.replace("{PJ: 0}", "{jammer.power_w: 0.0}"))) == []
    rows = run(BASELINES.replace("radius: 0", "radius: 5").replace("hover-j", "fixed-j"))
    assert solved_again(rows) == ["Hovering, weak", "Non-robust"]
    assert "Warning" not in covert("table", "--against=fixed-s").stderr


def test_a_baseline_that_an_edit_makes_impossible_loses_its_plan(covert):
    for duration_s, code, plans in ((200, 0, 2), (20, 1, 1)):
        write(f"baselines:\n  B: {{scheme: fixed-s, set: {{T: {duration_s}}}}}\n")
        records(covert, "solve", "--scheme=fixed-s,B", code=code)
        assert len(list(Path("results").rglob("summary.parquet"))) == plans


def test_a_sweep_that_covers_an_edit_only_in_part_gets_a_warning(covert):
    write(BASELINES, SWEEP)
    records(covert, "sweep", "--scheme=Non-robust")
    write(BASELINES.replace("radius: 0", "radius: 5"), SWEEP)
    records(covert, "sweep", "--scheme=Non-robust", "--param=I", "--values=10")
    assert "2 different definitions" in covert("table", "--against=Non-robust").stderr


def test_keys_move_together_and_a_baselines_keys_come_last(covert):
    write(
        "baselines:\n  Quiet: {scheme: fixed-s, set: {Pmax: 1e-4}}\n",
        "sweep:\n  Pmax, PJ: [[0.001, 0.1], [0.002, 0.2]]\n  I: [10, 20, 30]\n",
    )
    words = "--scheme=fixed-s,quiet", "--param=I", "--values=5", "--param=K", "--values=1,2"
    rows = records(covert, "sweep", *words)
    found = []
    for row in rows:
        scenario = load_run(row["path"]).scenario
        keys = scenario.source.max_power_w, scenario.jammer.power_w, scenario.covertness.antennas
        found.append((row["source.max_power_w"], row["covertness.observations"], *keys))
    assert found == [
        (swept_w, 5, used_w, jammer_w, antennas)
        for swept_w, jammer_w in ((0.001, 0.1), (0.002, 0.2))
        for antennas in (1, 2)
        for used_w in (swept_w, 1e-4)
    ]


def test_a_lost_table_is_rebuilt_with_its_baselines(covert):
    write(BASELINES, SWEEP)
    result = covert("sweep", "study.yaml", "--scheme=No jammer,Non-robust")
    assert result.stdout.count("†") == 3
    assert "in 2 of 2 runs" in result.stderr
    before = sweep_table("results")
    next(Path("results").glob("*/sweep.parquet")).unlink()
    records(covert, "sweep", "--scheme=No jammer", "--param=I", "--values=10")
    assert sweep_table("results").equals(before)


def test_the_library_reads_both_sections_and_takes_more_baselines(covert):
    write(BASELINES, SWEEP)
    table = sweep("study.yaml", {"I": [10]})
    schemes = ["proposed", "fixed-s", "fixed-j", "hover-j", *sorted(LABELS)]
    assert table["scheme"].tolist() == schemes
    assert solved_again(records(covert, "sweep", "--param=I", "--values=10")) == []

    baselines = yaml.safe_load(BASELINES)["baselines"]
    scenario = load_scenario("study.yaml")
    beside = sweep(scenario, {"I": [10]}, schemes="fixed-s", baselines=baselines)
    assert beside["scheme"].tolist() == ["fixed-s", *sorted(LABELS)]
    named = sweep(scenario, {"I": [10]}, schemes="No jammer", baselines=baselines)
    assert named["solve_time_s"].tolist() == [table["solve_time_s"][5]]  # it was reused


@pytest.mark.parametrize(
    ("sections", "flags", "words"),
    [
        ("baselines:\n  B: {set: {eps: 2}}\n", [], "line 4: baselines.B.set.eps"),
        ("baselines:\n  B: {set: {eps: 2}}\n", ["--scheme=fixed-s"], "line 4: baselines.B"),
        ("baselines:\n  B: {assume: {T: 200}}\n", [], "line 4: baselines.B: assume"),
        ("baselines:\n  B: {set: {physics.k: 1}}\n", [], "line 4: baselines.B: physics.k"),
        ("baselines:\n  B: {set: {uavs: [{}]}}\n", [], "line 4: baselines.B: uavs"),
        ("uavs: [{}]\n", [], "System"),
        (BASELINES, ["--scheme=No jamer"], "No jammer"),
        (BASELINES, ["--method=no-jammer=m.py:plan"], "also that of a baseline"),
    ],
)
def test_a_mistake_is_refused_before_any_solve(covert, sections, flags, words):
    write(sections, SWEEP)
    Path("m.py").write_text("def plan(scenario): pass")
    for command in ("solve", "sweep"):
        result = covert(command, "study.yaml", *flags)
        assert (result.exit_code, words in result.stderr) == (2, True), result.stderr
        assert not Path("results").exists()


def test_a_baseline_that_is_wrong_at_one_point_only_is_refused(covert):
    write("baselines:\n  B: {set: {flight.slot_s: 20}}\n", "sweep:\n  T: [100, 110]\n")
    result = covert("sweep", "study.yaml")
    assert (result.exit_code, "line 4: baselines.B" in result.stderr) == (2, True), result.stderr
    result = covert("sweep", "study.yaml", "--set=T=100")
    assert (result.exit_code, "both set and swept" in result.stderr) == (2, True)


def test_a_sweep_is_refused_only_if_no_run_of_it_is_possible(covert):
    write("baselines:\n  Longer: {scheme: fixed-s, set: {T: 100}}\n", "sweep:\n  T: [20, 30]\n")
    result = covert("sweep", "study.yaml", "--scheme=fixed-s")
    assert (result.exit_code, "no point of the sweep is possible" in result.stderr) == (2, True)
    rows = records(covert, "sweep", "--scheme=fixed-s,Longer", code=1)
    assert [row["status"] for row in rows] == ["infeasible", "converged"] * 2


def test_a_sweep_does_not_repeat_the_warnings_of_its_scenario(tmp_path):
    with pytest.warns(ScenarioWarning, match="has no effect"):
        scenario = load_scenario(None, SMALL | {"covertness.null_depth_db": 30})
    sweep(scenario, {"I": [1]}, schemes="fixed-s", out=tmp_path)  # a warning would be an error


def test_a_baseline_gets_a_warning_only_if_it_changes_nothing_anywhere(tmp_path):
    scenario, baselines = load_scenario(None, SMALL), {"B": {"scheme": "fixed-s", "set": {"I": 30}}}
    sweep(scenario, {"I": [30, 40]}, schemes="B", baselines=baselines, out=tmp_path)
    with pytest.warns(ScenarioWarning, match="changes nothing"):
        sweep(scenario, {"K": [1, 2]}, schemes="B", baselines=baselines, out=tmp_path)


class Divided(Physics):
    divisor = 1.0

    def rate(self, sinr):
        return np.log2(1 + sinr) / self.divisor


def test_a_baseline_may_set_or_assume_a_parameter_of_the_physics(tmp_path):
    baselines = {
        "Set": {"scheme": "fixed-s", "set": {"physics.divisor": 2}},
        "Assumed": {"scheme": "fixed-s", "assume": {"physics.divisor": 2}},
    }
    options = {"schemes": "fixed-s", "baselines": baselines, "physics": Divided, "out": tmp_path}
    table = sweep(load_scenario(None, SMALL), {"I": [10]}, **options)
    rates = dict(zip(table["scheme"], table["objective_value"], strict=True))
    assert rates["Set"] == pytest.approx(rates["fixed-s"] / 2, rel=1e-3)
    assert rates["Assumed"] == pytest.approx(rates["fixed-s"], rel=1e-3)
    assert sweep(load_scenario(None, SMALL), {"I": [10]}, **options).equals(table)


FAST = """
import numpy as np

def plan(scenario):
    uavs = {"source": scenario.source, "jammer": scenario.jammer}
    paths = {name: np.linspace(uav.start, uav.end, 10) for name, uav in uavs.items()}
    paths["source"][1:-1, 1] += 300
    return paths | {"convergence": [1.0, 3.0, 2.0]}
"""


def test_a_methods_violating_plan_is_stored_only_on_request_with_its_curve(covert):
    write()
    Path("m.py").write_text(FAST)
    words = "solve", "--scheme=plan", "--method=m.py:plan"
    (kept,) = records(covert, *words, "--keep-violations")
    plan = load_run(kept["path"])
    assert (kept["status"], kept["breaches"][0]["name"]) == ("violating", "source speed")
    assert plan.convergence_objective.tolist() == [1, 3, 2]
    assert records(covert, *words, "--keep-violations", "--resume")[0]["cached"]
    (refused,) = records(covert, *words, "--resume", code=1)
    assert (refused["status"], Path(kept["path"]).exists()) == ("infeasible", False)


def test_a_system_is_known_by_its_values_though_table_one_does_not_fit_it(tmp_path):
    text = (ROOT / "examples/systems/relay.py").read_text(encoding="utf-8")
    scenario = load_scenario(ROOT / "examples/systems/relay.yaml")

    def digest(source, keys=None):
        (tmp_path / "relay.py").write_text(source, encoding="utf-8")
        physics = load(f"{tmp_path / 'relay.py'}:Relay")
        return identify(physics, load_scenario(scenario, keys)).digest.split("-")

    original = digest(text)
    assert digest(text + "\n# A comment changes no value.\n") == original
    assert digest(text, {"channel.noise_dbm": -80})[0] == original[0]
    edits = {
        "rates": "[tuple(1.0001 * hop for hop in user) for user in super().rates(x)]",
        "at_warden": "[(1.0001 * s, j) for s, j in super().at_warden(x, *more)]",
        "constraints": "{'low': x.power_w + 1e-9}",
    }
    for method, value in edits.items():
        subclass = f"\nclass Relay(Relay):\n def {method}(self, x, *more): return {value}\n"
        assert not set(digest(text + subclass)) & set(original), method


def test_the_manuals_page_on_experiments(covert):
    blocks = re.findall(r"```\w+\n(.*?)```", manual_page("experiments"), re.DOTALL)
    study, commands, together, _ = blocks
    write(study.replace("1..20", "1").replace("0.01, 0.05, 0.1", "0.05"))
    for command in commands.splitlines():
        if "plot" not in command:  # the tests of the figures draw baselines
            result = covert(*command.split()[1:])
            assert result.exit_code == 0, result.output
    assert "Non-robust" in result.stdout
    assert len(sweep_table("results")) == 9
    write(together)
    assert len(records(covert, "sweep", "--scheme=fixed-s")) == 2
