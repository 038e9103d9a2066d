"""A mean over a method's rows is of one command and one code, or `table` says that it is not."""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import QUICK, ROOT, SMALL, stored_runs

from covert_cli import load_run, load_scenario, score, sweep
from covert_cli.store import atomic
from covert_cli.store.origins import mixed_rows
from covert_cli.store.sweeps import load_sweep

METHODS = """
import numpy as np

def bowed(scenario, bow_m):
    source = np.linspace(scenario.source.start, scenario.source.end, 10)
    source[:, 1] += bow_m * np.sin(np.linspace(0, np.pi, 10))
    return {"source": source, "jammer": np.linspace(scenario.jammer.start, scenario.jammer.end, 10)}

def north(scenario):
    return bowed(scenario, 150)

def south(scenario):
    return bowed(scenario, -150)

def trained(scenario):
    return bowed(scenario, float(np.loadtxt("weights.txt")))
"""
exec(METHODS, _names := {})
bowed = _names["bowed"]
LAYOUTS = SMALL | {"layout.users": 2}

pytestmark = pytest.mark.usefixtures("inline")


@pytest.fixture(autouse=True)
def _methods_run_in_this_process(monkeypatch):
    """As on a system that can start no process. It makes these tests quick."""

    def unavailable(*arguments, **options):
        raise NotImplementedError

    monkeypatch.setattr("covert_cli.run.process.ChildProcess", unavailable)


@pytest.fixture
def swept(covert):
    """Sweeps one of METHODS over some layouts, and gives its rows."""
    Path("methods.py").write_text(METHODS)

    def run(function, seeds, *more):
        words = ["--set=layout.users=2", "--param=layout.seed", f"--values={seeds}", "--json"]
        method = f"--method=O=methods.py:{function}"
        result = covert("sweep", *QUICK, "--scheme=fixed-s", method, *words, *more)
        return [row for row in json.loads(result.stdout) if row["scheme"] == "O"]

    return run


def warnings(out="results"):
    (folder,) = Path(out).glob("*-sweep-*")
    stored = load_sweep(folder)
    return " ".join(mixed_rows(folder, stored.table, stored.keys))


def rate(seed, bow_m):
    scenario = load_scenario(None, LAYOUTS | {"layout.seed": seed})
    return score(scenario, bowed(scenario, bow_m)).objective_value


def test_resume_does_not_let_one_function_stand_for_another(swept):
    swept("north", "1..2")
    rows = swept("south", "1..2", "--resume")
    assert [row["objective_value"] for row in rows] == [rate(1, -150), rate(2, -150)]
    assert warnings() == ""
    swept("north", "1")
    assert "2 versions of its code" in warnings()


def test_a_mean_over_two_commands_gets_a_warning_until_resume_joins_them(swept, covert):
    Path("weights.txt").write_text("100")
    swept("trained", "1..3")
    assert warnings() == ""
    Path("weights.txt").write_text("-100")
    swept("trained", "1")
    assert "mixes the rows of 2 commands" in covert("table").stderr
    assert [row["cached"] for row in swept("trained", "1..3", "--resume")] == [True] * 3
    assert warnings() == ""
    swept("trained", "3..4", "--resume")  # it continues the same command
    assert warnings() == ""
    Path("weights.txt").write_text("no number")
    assert swept("trained", "2")[0]["status"] == "failed"
    assert "mixes the rows of 2 commands" in warnings()


def test_resume_joins_nothing_across_an_edit(swept):
    swept("north", "1")
    Path("methods.py").write_text(METHODS.replace(" 150", " 140"))
    assert [row["cached"] for row in swept("north", "1..2", "--resume")] == [True, False]
    assert "2 versions of its code" in warnings()


def library_sweep(out, seeds, method, **options):
    scenario, params = load_scenario(None, LAYOUTS), {"layout.seed": seeds}
    return sweep(scenario, params, schemes="fixed-s", methods={"O": method}, out=out, **options)


def test_closures_over_other_values_are_other_code(tmp_path):
    def with_bow(bow_m):
        return lambda scenario: bowed(scenario, bow_m)

    library_sweep(tmp_path, [1], with_bow(50))
    library_sweep(tmp_path, [1, 2], with_bow(50), resume=True)
    assert warnings(tmp_path) == ""
    with pytest.warns(UserWarning, match="its code has changed"):
        library_sweep(tmp_path, [1, 2, 3], with_bow(60), resume=True)
    assert "2 versions of its code" in warnings(tmp_path)


def test_the_table_follows_the_runs_when_another_sweep_replaces_them(tmp_path):
    def overtaken(scenario):
        if scenario.layout.seed == 3:  # the runs of seeds 1 and 2 are stored, but not both rows
            library_sweep(tmp_path, [1, 2], lambda scenario: bowed(scenario, -150))
        return bowed(scenario, 150)

    library_sweep(tmp_path, [1, 2, 3], overtaken)
    plans = [load_run(run) for run in stored_runs(tmp_path) if run.name == "O"]
    plans.sort(key=lambda plan: plan.scenario.layout.seed)
    table = load_sweep(next(tmp_path.iterdir())).table.to_pandas().query("scheme == 'O'")
    expected = [rate(1, -150), rate(2, -150), rate(3, 150)]
    assert [plan.objective_value for plan in plans] == expected
    assert table["objective_value"].tolist() == expected
    assert "2 versions of its code" in warnings(tmp_path)


def test_a_table_that_another_program_holds_open_stops_nothing(covert, monkeypatch):
    words = ["sweep", *QUICK, "--scheme=fixed-s", "--param=I", "--values"]
    covert(*words, "1")
    (folder,) = Path("results").iterdir()
    write_file = atomic.write_file

    def denied(path, data):  # as on Windows, where this test holds the file open too
        if path.name == "sweep.parquet":
            raise atomic.FileInUseError("Access denied")
        write_file(path, data)

    with monkeypatch.context() as patch, (folder / "sweep.parquet").open("rb"):
        if sys.platform != "win32":
            patch.setattr(atomic, "write_file", denied)
        result = covert(*words, "1..3")
    assert result.exit_code == 0, result.output
    assert "another program has sweep.parquet open" in result.stderr
    assert len(load_sweep(folder).table) == 3

    assert "3 reused" in covert(*words, "1..3").stderr
    assert [file.name for file in folder.glob("*.parquet")] == ["sweep.parquet"]
    assert len(load_sweep(folder).table) == 3


def test_the_record_of_release_0_3_is_read(tmp_path):
    shutil.copytree(ROOT / "tests/data/format3-methods", tmp_path, dirs_exist_ok=True)
    (folder,) = tmp_path.glob("*-sweep-*")
    table = load_sweep(folder).table.to_pandas().query("scheme == 'Bowed'")
    plans = [load_run(run) for run in stored_runs(tmp_path) if run.name == "Bowed"]
    assert np.array_equal(
        sorted(table["objective_value"]), sorted(plan.objective_value for plan in plans)
    )
    assert (len(plans), warnings(tmp_path)) == (3, "")

    note = json.loads((folder / "methods.json").read_text())
    note["round"]["Bowed"]["[1]"] += 1
    (folder / "methods.json").write_text(json.dumps(note))
    assert "mixes the rows of 2 commands" in warnings(tmp_path)
    note["owed"]["Bowed"]["[2]"] = note["round"]["Bowed"]["[1]"]
    (folder / "methods.json").write_text(json.dumps(note))
    assert "was interrupted" in warnings(tmp_path)
