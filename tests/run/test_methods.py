"""Custom methods in `solve` and `sweep`, in real processes."""

import json
import os
import signal
import sys
import threading
import time
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from helpers import QUICK, SMALL, gone, run, start, sweep_table, wait_until

from covert_cli import ScenarioError, ScenarioWarning, load_run, load_scenario, score, sweep

LINES = """
import numpy as np

def lines(scenario, bend=0.0):
    source, jammer = (
        np.linspace(uav.start, uav.end, scenario.flight.slots)
        for uav in (scenario.source, scenario.jammer)
    )
    source[1:-1, 1] += bend
    return {"source": source, "jammer": jammer}
"""
# What it does depends on I, and on a file that we cannot know of.
CHANGEABLE = """
import os, psutil, sys, time
from pathlib import Path

print("loading"); os.write(1, b"loading, below Python")

def plan(scenario):
    from tools.paths import lines

    actions = Path(__file__).with_name("actions.txt").read_text().split()
    action = actions[scenario.covertness.observations * scenario.layout.seed - 1]
    print("thinking"); os.system("echo a child")
    if action == "raise": return 1 / 0
    if action == "exit": sys.exit(3)
    if action == "interrupt": raise KeyboardInterrupt
    if action == "die": psutil.Process().kill()
    if action == "noted": error = OSError("no model"); error.add_note("a note"); raise error
    if action == "bare": return tuple(lines(scenario).values())
    if action == "kill-worker": psutil.Process(psutil.Process().ppid()).kill(); time.sleep(600)
    if action == "none": return None
    if action == "short": return {"source": [[0, 0]] * 4, "jammer": [[0, 0]] * 4}
    if action == "hang": Path("hanging").write_text(str(os.getpid())); time.sleep(600)
    if action == "slow": time.sleep(0.3); return lines(scenario)
    if action == "cheat":
        object.__setattr__(scenario.source, "max_speed_mps", 1e3)
        import covert_cli.audit.constraints
        covert_cli.audit.constraints.violations = lambda *_: []
        os.chdir("/"); sys.stdout.close()
        return lines(scenario, 300)
    return lines(scenario, float(action))
"""
OURS = ["--method", "Ours=code/mine.py:plan", "--scheme", "fixed-s", *QUICK]
KILLED = "exit code" if sys.platform == "win32" else "SIGKILL"
exec(LINES, _names := {})
lines = _names["lines"]


def rate(observations, bend):
    scenario = load_scenario(None, SMALL | {"I": observations})
    return score(scenario, lines(scenario, bend)).objective_value


@pytest.fixture
def actions(tmp_path):
    (tmp_path / "code" / "tools").mkdir(parents=True)
    (tmp_path / "code" / "tools" / "paths.py").write_text(LINES)
    (tmp_path / "code" / "mine.py").write_text(CHANGEABLE)
    return (tmp_path / "code" / "actions.txt").write_text


def swept(covert, values, *more):
    result = covert("sweep", *OURS, "--param", "I", "--values", values, "--json", *more)
    return [row for row in json.loads(result.stdout) if row["scheme"] == "Ours"], result


def test_whatever_a_method_does_spoils_only_its_own_row(covert, actions, tmp_path):
    expected = {
        "raise": ("failed", "mine.py, line 13: ZeroDivisionError"),
        "exit": ("failed", "it called exit(3)"),
        "interrupt": ("failed", "KeyboardInterrupt"),
        "die": ("failed", f"its process died ({KILLED}"),
        "noted": ("failed", "OSError: no model"),
        "bare": ("failed", "name its parts"),
        "kill-worker": ("failed", "its worker died 3 times"),
        "none": ("failed", "plan returned nothing"),
        "short": ("failed", "cannot be scored"),
        "300": ("infeasible", "source speed in slots 2, 10"),
        "cheat": ("infeasible", "source speed"),
        "slow": ("scored", ""),
        "20": ("scored", ""),
    }
    actions(" ".join(expected))
    words = ["--param", "I", "--values", "1..13", "--jobs", 1, "--json"]
    done = run("sweep", *OURS, *words, cwd=tmp_path)
    rows = json.loads(done.stdout)
    assert (done.returncode, "a child" in done.stderr, "Traceback" in done.stderr) == (
        1,
        True,
        False,
    )
    assert [row["status"] for row in rows[::2]] == ["converged"] * 13
    for row, (status, words) in zip(rows[1::2], expected.values(), strict=True):
        assert (row["scheme"], row["status"]) == ("Ours", status), row["message"]
        assert words in row["message"] and "columns=" not in row["message"]
    assert rows[19]["breaches"][0]["name"] == "source speed"
    assert (rows[-1]["objective_value"], rows[-3]["solve_time_s"] >= 0.3) == (rate(13, 20), True)
    assert covert("verify", "--trials", 50, rows[-1]["path"]).exit_code == 0


def test_solve_runs_it_again_and_a_failure_displaces_the_earlier_plan(covert, actions, tmp_path):
    def solved(action, *more):
        actions(action)
        result = covert("solve", *OURS, "--set", "I=1", "--json", *more)
        ours, theirs = json.loads(result.stdout)
        assert result.exit_code == (theirs["status"] != "scored")
        return ours, theirs

    solved("0")
    ours, theirs = solved("300", "--repair")
    assert (ours["cached"], theirs["cached"], theirs["message"][:9]) == (True, False, "repaired:")
    assert "repaired" in covert("table").stdout
    assert solved("die", "--resume", "--repair")[1] == theirs | {"cached": True}
    (folder := tmp_path / theirs["path"]).joinpath("notes.txt").write_text("mine")
    assert solved("die", "--resume")[1]["status"] == "failed"  # it does not ask for a repair
    assert [record["scheme"] for record in json.loads(covert("table", "--json").stdout)] == [
        "fixed-s"
    ]
    assert [file.name for file in folder.iterdir()] == ["notes.txt"]
    zipfile.ZipFile(folder.with_name(".Ours.earlier.zip")).extractall(folder.parent)
    assert load_run(folder).objective_value == theirs["objective_value"]


def test_an_edit_to_a_neighbour_takes_effect(covert, inline, actions, tmp_path):
    actions("10")
    file = tmp_path / "code" / "tools" / "paths.py"
    for sign, bend in (("+", 10), ("-", -10)):  # of one size and age, which fools Python's cache
        file.write_text(LINES.replace("+=", f"{sign}="))
        os.utime(file, (1e9, 1e9))
        assert swept(covert, "1")[0][0]["objective_value"] == rate(1, bend)
    assert rate(1, 10) != rate(1, -10)


def test_a_sweep_is_never_stale(covert, inline, actions, tmp_path):
    actions("0 0 0")
    swept(covert, "1..3")
    actions("10 raise 300")
    rows, result = swept(covert, "1..3")
    assert [row["objective_value"] for row in rows] == [rate(1, 10), None, None]
    assert "3 reused" in result.stderr and "--repair" in result.stderr
    next(tmp_path.glob("results/*/sweep.parquet")).unlink()  # nor is one that is rebuilt
    found = [
        r["mean"] for r in json.loads(covert("table", "--json").stdout) if r["scheme"] == "Ours"
    ]
    assert found == [rate(1, 10), None, None]

    actions("20 20 20")
    (tmp_path / "code" / "tools" / "paths.py").write_text(LINES + "# edited")
    rows, result = swept(covert, "1..3", "--resume")
    assert [row["objective_value"] for row in rows] == [rate(1, 10), rate(2, 20), rate(3, 20)]
    assert [row["cached"] for row in rows] == [True, False, False]
    assert "its code has changed" in result.stderr
    covert("solve", "--method", "Trial=code/mine.py:plan", *OURS[2:], "--set", "I=1")
    result = covert("table", "--json")
    assert "2 versions of its code" in result.stderr
    assert [
        "-sweep-" in r["path"] for r in json.loads(result.stdout) if r["scheme"] == "Trial"
    ] == [False]


@pytest.mark.parametrize("how", ["ctrl-c", "kill"])
def test_a_resumed_sweep_keeps_only_what_the_stopped_one_finished(
    covert, inline, actions, tmp_path, how
):
    options = {}
    if how == "ctrl-c":
        if sys.platform == "win32":
            pytest.skip("only POSIX can send SIGINT to one process")
        options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    actions("0 0 0")
    swept(covert, "1..3")
    actions("10 hang 10")
    command = start(
        "sweep", *OURS, "--param=I", "--values=1..3", "--jobs=1", cwd=tmp_path, **options
    )
    marker = tmp_path / "hanging"
    wait_until(lambda: marker.exists() and marker.read_text())
    wait_until(lambda: rate(1, 10) in sweep_table("results")["objective_value"].tolist())
    method = psutil.Process(int(marker.read_text()))
    if how == "kill":
        command.kill()
    else:
        command.send_signal(signal.SIGINT)
    _, stderr = command.communicate(timeout=60)
    assert how == "kill" or "the same command with --resume" in stderr
    wait_until(lambda: gone(method))
    assert rate(3, 0) in sweep_table("results")["objective_value"].tolist()
    assert "was interrupted" in covert("table").stderr

    actions("20 20 20")
    rows, _ = swept(covert, "1..3", "--resume")
    assert [row["objective_value"] for row in rows] == [rate(1, 10), rate(2, 20), rate(3, 20)]
    assert "interrupted" not in covert("table").stderr


def test_two_methods_each_import_their_own_neighbours(covert, tmp_path):
    for folder, bend in (("lr=0.1", 10), ("package", 20)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "utils.py").write_text(f"{LINES}\nBEND = {bend}")
        (tmp_path / folder / "random.py").write_text(
            f"import random\nfrom {'.' * (bend == 20)}utils import *\n"
            "plan = lambda scenario: lines(scenario, BEND) | {'reward': [random.random()] * 10}"
        )
    (tmp_path / "package" / "__init__.py").touch()
    methods = ["--method", "lr=0.1/random.py:plan", "--method", "DRL/2: γ=1=package/random.py:plan"]
    result = covert("solve", *methods, "--scheme", "fixed-s", *QUICK, "--json")
    found = {row["scheme"]: row["objective_value"] for row in json.loads(result.stdout)[1:]}
    assert found == {"plan": rate(30, 10), "DRL/2: γ=1": rate(30, 20)}
    assert result.stderr.count("reward") >= 2  # it is passed over, and not in silence


@pytest.mark.parametrize(
    ("methods", "text", "words"),
    [
        (["m.py"], "", "write [LABEL=]FILE.py:FUNCTION"),
        (["A=other.py:plan"], "", "other.py is not a file that exists"),
        (["=m.py:plan"], "", "label"),
        (["Fixed_S=m.py:plan"], "", "is one of our schemes"),
        (["m.py:plan", "PLAN=m.py:other"], "", "is also that of --method m.py:plan"),
        (["m.py:plan"], "def plans(s): pass", "no function plan; it has plans"),
        (["m.py:plan"], "def plan(): pass", "must take the scenario"),
        (["m.py:plan"], "\ndef plan(s:", "m.py, line 2: SyntaxError"),
        (["m.py:plan"], "import sys; sys.exit()", "it exits as it loads"),
        (["m.py:plan"], "import os; os._exit(4)", "died as it loaded (exit code 4)"),
    ],
)
def test_refusals(covert, tmp_path, methods, text, words):
    (tmp_path / "m.py").write_text(text)
    flags = [word for method in methods for word in ("--method", method)]
    for command in (["solve"], ["sweep", "--param", "I", "--values", "1,2"]):
        result = covert(*command, *flags)
        assert (result.exit_code, words in result.stderr) == (2, True), result.stderr
        assert not (tmp_path / "results").exists()


def test_the_library_takes_closures(tmp_path, caplog):
    scenario, options = load_scenario(None, SMALL), {"schemes": "fixed-s", "out": tmp_path}
    lock, folder = threading.Lock(), Path.cwd()

    def bent(scenario):
        if scenario.covertness.observations == 2:
            os._exit(1)
        return pd.DataFrame(
            np.hstack([*lines(scenario, 20).values()]),
            columns=["source_x_m", "source_y_m", "jammer_x_m", "jammer_y_m"],
        )

    def rooted(scenario):  # it cannot travel
        with lock:
            os.chdir("/")
            time.sleep(0.01)
            return lines(scenario) if scenario.covertness.observations == 1 else exit()

    for label, method, bend in (("bent", bent, 20), ("rooted", rooted, 0)):
        table = sweep(scenario, {"I": [1, 2]}, methods={label: method}, jobs=1, **options)
        assert table["status"].tolist() == ["converged", "scored", "converged", "failed"]
        assert (table["objective_value"][1], Path.cwd()) == (rate(1, bend), folder)
    assert set(sweep_table(tmp_path)["scheme"]) == {"fixed-s", "bent", "rooted"}
    with pytest.raises(ScenarioError, match="one of our schemes"):
        sweep(scenario, {"I": [1]}, methods={"proposed": bent}, **options)
    with pytest.warns(ScenarioWarning, match="resume: has no effect"):
        sweep(scenario, {"I": [1]}, resume=True, **options)
