import json
import os
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from helpers import CONFIGS, QUICK, run

from covert_cli import Scenario, __version__, load_run, load_scenario
from covert_cli.plan import certificate, rounded_up
from covert_cli.store.runs import save_run


def test_solve_prints_stores_and_reuses(covert):
    result = covert("solve", CONFIGS / "scenario1.yaml")
    assert (result.exit_code, "16.25" in result.stdout) == (0, True)
    (record,) = json.loads(covert("solve", "--json").stdout)
    assert record == load_run(record["path"]).summary() | {"path": record["path"], "cached": True}
    (forced,) = json.loads(covert("solve", "--json", "--force").stdout)
    assert (forced["cached"], forced["min_rate_bps_hz"]) == (False, record["min_rate_bps_hz"])


def test_a_run_of_an_earlier_format_is_not_reused_even_in_todays_folder(covert, solved_folder):
    file = solved_folder / "fixed-s" / "provenance.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"format_version": 3}))
    result = covert("solve", *QUICK, "--scheme=fixed-s,fixed-j", "--json")
    assert [record["cached"] for record in json.loads(result.stdout)] == [False, True]


def test_certify_adds_the_bound_to_a_stored_run(covert, solved_folder):
    before = load_run(solved_folder / "fixed-j")
    result = covert("solve", *QUICK, "--scheme", "Fixed_J", "--certify")
    after = load_run(solved_folder / "fixed-j")
    gap, bound = re.search(r"within (\S+)% .* exceeds (\S+) bit/s/Hz", result.stdout).groups()
    assert 0 <= float(gap) - 100 * (after.upper_bound_bps_hz / after.min_rate_bps_hz - 1) < 0.01
    assert 0 <= float(bound) - after.upper_bound_bps_hz < 1e-4
    assert "own worst_case (separate) and bound (auto)" in result.stdout
    assert (before.upper_bound_bps_hz, after.solve_time_s) == (None, before.solve_time_s)
    (record,) = json.loads(covert("solve", *QUICK, "--scheme", "fixed-j", "--json").stdout)
    assert record["cached"]
    assert record["upper_bound_bps_hz"] == after.upper_bound_bps_hz > after.min_rate_bps_hz


@pytest.mark.parametrize(
    ("rate", "bound", "words"),
    [
        (16.255, 16.304, "0.31%"),  # 0.3014%
        (4, 4, "0%"),
        (0, 0, "0%"),
        (0, 0.012341, "0.0124 bit/s/Hz"),
        (1e-320, 2, "2 bit/s/Hz"),
    ],
)
def test_the_gap_is_rounded_up(rate, bound, words):
    assert certificate(rate, bound) == f"within {words} of the best possible"


def test_a_printed_bound_is_still_a_bound():
    assert [rounded_up(value) for value in (16.303701, 0.1, 0, 1.0000001e-9)] == [
        "16.3038", "0.1", "0", "1.00001e-09"
    ]  # fmt: skip


def test_certify_without_a_bound_still_solves_and_says_why(covert):
    for _ in ("solved", "stored"):
        result = covert("solve", *QUICK, "--set", "jammer.ends=loop", "--certify", "--json")
        assert (result.exit_code, json.loads(result.stdout)[0]["upper_bound_bps_hz"]) == (0, None)
        assert "no bound for --certify with jammer.ends: loop" in result.stderr


def test_a_rate_of_zero_is_a_result_with_a_reason(covert):
    short = ("--set=channel.decoding_error=1e-9", "--set=PJ=0")
    result = covert("solve", *QUICK, *short, "--certify")
    plan = load_run(next(Path("results").iterdir()))
    assert (result.exit_code, plan.min_rate_bps_hz) == (0, 0)
    assert f"proposed: {plan.message.split('; note: ')[1]}" in result.stderr
    assert "of the best possible" in result.stdout
    assert ("S energy" in result.stdout, "J energy" in result.stdout) == (True, False)


def test_a_stored_runs_note_is_shown_again(covert, solved_folder):
    plan = load_run(solved_folder / "proposed")
    save_run(solved_folder / "proposed", replace(plan, message="done; note: the jammer is nulled"))
    result = covert("solve", *QUICK)
    assert (result.exit_code, "proposed: the jammer is nulled" in result.stderr) == (0, True)
    assert ("J energy" in result.stdout, "the paper's warden" in result.stdout) == (True, True)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("{detector: noise-uncertainty}", ["noise-uncertainty"]),
        (
            "{receiver: pooled, null_depth_db: 30, horizon: flight, between_slots: true}",
            ["pooled", "30 dB", "whole flight", "between slots"],
        ),
    ],
)
def test_the_summary_names_the_warden(covert, settings, words):
    stdout = covert("solve", *QUICK, "--scheme=fixed-s", "--set", f"covertness={settings}").stdout
    (line,) = re.findall("The DEP is against.*", stdout)
    assert [word for word in words if word not in line] == []


def test_a_broken_model_is_refused_before_anything_is_written(covert):
    model = "class Odd(Physics):\n    def rate(self, sinr):\n        return 1 / (1 + sinr)\n"
    Path("odd.py").write_text("from covert_cli import Physics\n" + model)
    for name, fragment in (("odd.py:Odd", "rate"), ("odd.py:Even", "Even")):
        result = covert("solve", *QUICK, "--physics", name)
        assert (result.exit_code, fragment in result.stderr) == (2, True)
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("arguments", "fragment"),
    [
        (["solve", "--set", "epsilion=0.1"], "did you mean covertness.epsilon"),
        (["solve", "--set", "eps=5%"], "--set eps=5%: covertness.epsilon"),
        (["solve", "--set", "I"], "KEY=VALUE"),
        (["solve", "--set", "source.end=[2000,100]", "--scheme", "all"], "out of reach"),
        (["solve", "--scheme", "best"], "proposed, fixed-s"),
        (["solve", "nothing.yaml"], "no such file"),
        (["solve", "--out", CONFIGS / "mission.yaml" / "x"], "not a folder"),
        (["sweep", "--param", "eps", "--values", "0.1,1.5"], "below 1"),
        (["sweep", "--param", "I"], "one --values"),
        (["sweep", "--param", "I", "--values", "1", "--set", "I=2"], "both set and swept"),
        (["sweep", "--param", "I", "--values", "1", "--scheduler", ""], "empty"),
        (["plot", ".", "--format", "bmp"], "png, pdf, svg"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(covert, tmp_path, arguments, fragment):
    result = covert(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert fragment in result.stderr
    assert len(result.stderr.splitlines()) == 1
    assert not list(tmp_path.iterdir())


def test_an_impossible_scenario_is_refused_with_its_line(covert):
    Path("far.yaml").write_text("source:\n  altitude_m: 90\n  end: [2000, 100]\n")
    assert "far.yaml, line 3: source.end: is out of reach" in covert("solve", "far.yaml").stderr


def test_the_possible_schemes_still_run(covert):
    result = covert("solve", *QUICK, "--scheme", "all", "--set", "jammer.end=[5000,0]", "--json")
    records = json.loads(result.stdout)
    assert [record["status"] for record in records] == ["infeasible"] * 3 + ["converged"]
    assert (result.exit_code, records[0]["path"]) == (1, None)
    assert load_run(records[3]["path"]).scheme == "hover-j"


def test_the_iteration_limit_saves_the_plan_and_exits_1(covert):
    result = covert("solve", "--set", "solver.max_iterations=1", "--json")
    assert (result.exit_code, json.loads(result.stdout)[0]["status"]) == (1, "iteration_limit")
    assert covert("verify", "results", "--trials", 100).exit_code == 0


def test_a_traceback_only_with_debug(covert, monkeypatch):
    monkeypatch.setattr("covert_cli.run.worker.Worker.solve", lambda *_, **__: 1 / 0)
    quiet = covert("solve")
    assert (quiet.exit_code, "Traceback" in quiet.stderr) == (1, False)
    for arguments in (("solve", "--debug"), ("--debug", "solve")):
        assert "Traceback" in covert(*arguments).stderr


def test_control_characters_do_not_reach_the_terminal(covert):
    stderr = covert("solve", "\x1b[2Jx.yaml").stderr
    assert ("\x1b" in stderr, r"\x1b[2Jx.yaml" in stderr) == (False, True)


def test_init_schema_and_version(covert):
    assert covert("init", "mine.yaml").exit_code == 0
    assert load_scenario("mine.yaml") == Scenario(name="mine")
    Path("mine.yaml").write_text("name: edited")
    assert covert("init", "mine.yaml").exit_code == 2
    assert Path("mine.yaml").read_text() == "name: edited"
    sections = [*Scenario.model_fields, "baselines", "sweep"]
    assert list(json.loads(covert("schema").stdout)["properties"]) == sections
    assert covert("--version").stdout == f"covert {__version__}\n"


def test_shell_completion():
    asked = {"_COVERT_COMPLETE": "complete_bash", "COMP_WORDS": "covert s", "COMP_CWORD": "1"}
    assert run(env=os.environ | asked).stdout.split() == ["solve", "sweep", "score", "schema"]


def test_greek_in_an_ascii_locale(tmp_path):
    (tmp_path / "a.yaml").write_text("name: ε-study  # ε\n", encoding="utf-8")
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    for arguments in (["solve", "a.yaml", *QUICK], ["verify", "results", "--trials=10"]):
        result = run(*arguments, cwd=tmp_path, env=ascii_only)
        assert result.returncode == 0, result.stderr


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [
        (["--help"], ["cvxpy", "pandas", "matplotlib", "numpy"]),
        (["solve", "--set", "T=10"], ["cvxpy", "pandas", "matplotlib", "scipy"]),
        (["solve"], ["cvxpy", "scs", "pandas", "matplotlib", "scipy.optimize", "pyarrow.compute"]),
        (["solve", *QUICK], ["pandas", "scipy", "covert_cli.solver"]),
        (["verify", "results"], ["cvxpy", "covert_cli.solver", "covert_cli.model"]),
        (["plot", "results"], ["cvxpy", "covert_cli.solver", "matplotlib.pyplot"]),
    ],
)
def test_what_each_command_leaves_unimported(solved_folder, arguments, absent):
    words = [sys.executable, "-X", "importtime", "-m", "covert_cli", *arguments]
    log = subprocess.run(
        words, capture_output=True, text=True, cwd=solved_folder.parent.parent
    ).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "typer" in imported
    assert not imported & set(absent)
