"""`covert verify` and `verify`, on stored runs."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, SMALL, edit_table, manual_page

from covert_cli import Physics, load_run, load_scenario, verify
from covert_cli.audit.constraints import violations
from covert_cli.audit.report import reproduces
from covert_cli.errors import PhysicsError
from covert_cli.plugins import load
from covert_cli.solver.given import as_plan
from covert_cli.store.runs import save_run

LINES = (
    np.linspace([-100, 100, 100], [700, 100, 100], 10),
    np.linspace([0, 0, 70], [600, 0, 70], 10),
)
CUSTOM = """
import numpy as np
from covert_cli import Physics

class Cone(Physics):
    def gain(self, ground_m, height_m):
        ground_m /= height_m
        return np.where(ground_m < 1.5, 4, 0.1) * super().gain(ground_m * height_m, height_m)

class Stairs(Physics):
    def rate(self, sinr):
        return np.floor(np.log2(1 + sinr))

class Cliff(Physics):
    def detection_error(self, signal_w, jamming_w):
        return np.where(signal_w > 0.01 * (jamming_w + 1e-12), 0.2, 0.99)
"""


def straight(keys=(), physics=None):
    return as_plan(
        load_scenario(None, SMALL | dict(keys)), "mine", np.array(LINES), physics=physics
    )


def store(plan, name):
    folder = Path("results", name, "mine")
    save_run(folder, plan)
    return folder


@pytest.fixture
def custom(covert):
    """Loads a class from own.py, in the folder where the command runs."""
    Path("own.py").write_text(CUSTOM, encoding="utf-8")
    return lambda name: load(f"own.py:{name}")


def test_a_good_run_passes_and_is_explained(covert, solved_folder):
    result = covert("verify", solved_folder / "proposed", "--trials", 500)
    assert result.exit_code == 0
    for words in ("PASS", "false alarm", "between slots", "pooled wardens", "whole flight"):
        assert words in result.stdout
    assert "--set covertness.horizon=flight" in result.stdout
    assert "receiver=array" not in result.stdout


def test_the_seed_decides_the_simulation(covert, solved_folder):
    def counts(seed):
        result = covert(
            "verify", solved_folder / "fixed-s", "--json", "--seed", seed, "--trials", 500
        )
        return json.loads(result.stdout)[0]["simulation"]

    assert counts(1) == counts(1) != counts(2)


@pytest.mark.parametrize(
    ("table", "column", "change", "names"),
    [
        ("power", "power_w", lambda watts: 1.05 * watts, ["covertness rule", "warden"]),
        ("power", "power_w", lambda watts: 2 * watts, ["DEP over each disc", "warden"]),
        ("trajectory", "source_x_m", lambda x: x + 0.01, ["stored rates"]),
        ("trajectory", "source_y_m", lambda y: y + 500, ["source speed"]),
        ("trajectory", "jammer_y_m", lambda y: y - 1, ["stored DEP", "the plan gives"]),
        ("trajectory", "jammer_altitude_m", lambda height: height - 1, ["jammer height"]),
    ],
)
def test_a_spoiled_run_fails_and_the_slot_is_named(
    covert, solved_folder, table, column, change, names
):
    edit_table(solved_folder / "proposed", table, column, 4, change)
    result = covert("verify", "results", "--trials", 100)
    assert (result.exit_code, result.stdout.count("PASS")) == (1, 3)
    lines = [line for line in result.stdout.splitlines() if all(name in line for name in names)]
    assert any("slot 5" in line for line in lines)


def test_many_runs_are_named_by_what_differs_and_get_the_keys_once(covert):
    for observations in range(10, 60, 10):
        store(straight({"I": observations}), f"run{observations}")
    result = covert("verify", "results", "--trials", 10)
    assert (result.exit_code, len(result.stdout.splitlines())) == (0, 5)
    assert f"{Path('run40', 'mine')} (I=40): " in result.stdout
    assert (
        "(whole flight) catches 5; plan against it: --set covertness.horizon=flight"
        in result.stderr
    )


def test_a_stronger_warden_is_simulated_and_is_no_longer_only_measured(covert):
    keys = {"covertness.receiver": "pooled", "covertness.horizon": "flight"}
    result = covert("verify", store(straight(keys), "strong"), "--trials", 500)
    words = " ".join(result.stdout.split())
    assert "pooled wardens' antennas" in words
    assert "over the whole flight: 500 trials" in words
    assert " all all 0." in words
    assert [line.split()[-1] for line in result.stdout.splitlines() if "--set" in line] == [
        "covertness.between_slots=true"
    ]


def test_no_run_is_skipped_in_silence(covert, solved_folder, monkeypatch):
    if os.name == "posix":  # runs behind a symbolic link are found too
        shutil.move(solved_folder, "elsewhere")
        solved_folder.symlink_to(Path("elsewhere").resolve())
    Path("results/locked").mkdir()
    listing = os.scandir

    def scandir(path):
        if Path(path).name == "locked":
            raise PermissionError(13, "Permission denied")
        return listing(path)

    monkeypatch.setattr(os, "scandir", scandir)
    result = covert("verify", "results", "--trials", 10)
    assert (result.exit_code, result.stdout.count("PASS")) == (1, 4)
    assert f"{Path('results', 'locked')}: Permission denied" in result.stderr
    assert "4 of 4 runs pass, and 1 folder could not be read" in result.stderr
    (solved_folder / "hover-j" / "rate.parquet").write_bytes(b"PAR1")
    records = json.loads(covert("verify", "results", "--trials", 10, "--json").stdout)
    assert [record["passed"] for record in records] == [True, True, False, True, False]
    assert len({frozenset(record) for record in records}) == 1


@pytest.mark.parametrize("name", ["Cone", "Stairs", "Cliff"])
def test_custom_physics_passes_only_with_its_class(covert, custom, name):
    folder = store(straight(physics=custom(name)), "own")
    store(straight(), "plain")
    assert covert("verify", "results", "--physics", f"own.py:{name}", "--trials", 50).exit_code == 0
    result = covert("verify", "results", "--trials", 50)
    assert (result.exit_code, result.stdout.count("PASS")) == (1, 1)
    assert f"give --physics FILE.py:{name}" in result.stdout
    assert "Not checked: covertness, the stored rates" in result.stdout
    report = verify(folder, physics=custom(name), trials=50)
    assert (report.passed, len(report.simulation)) == (True, 0 if name == "Cliff" else 3)


def test_without_its_class_a_run_is_checked_as_far_as_it_can_be(custom):
    plan = straight(physics=custom("Stairs"))
    spoiled = replace(
        plan, source_path=plan.source_path + 1, dep=plan.dep - 0.1, min_rate_bps_hz=99
    )
    assert [failure.partition(":")[0] for failure in verify(spoiled).failures] == [
        "source endpoints",
        "stored least DEP",
        "stored worst mean rate",
        "DEP in the table",
        "own physics",
    ]


@pytest.mark.parametrize("keys", [{}, {"radius": 0}, {"covertness.worst_case": "joint"}], ids=str)
def test_a_custom_detector_is_the_constraint(custom, keys):
    plan = straight(keys | {"K": 4}, custom("Cliff"))
    assert verify(plan, physics=custom("Cliff")).passed
    violation = violations(replace(plan, power_w=2 * plan.power_w), custom("Cliff"))[0]
    assert (violation.name, violation.size) == ("DEP over each disc", pytest.approx(0.75))


def test_under_joint_the_dep_of_a_custom_detector_may_be_that_of_the_separate_pair():
    class Mine(Physics):
        def detection_error(self, signal_w, jamming_w):
            return jamming_w / (jamming_w + signal_w)

    joint = load_scenario(None, SMALL | {"covertness.worst_case": "joint"})
    assert verify(replace(straight(physics=Mine), scenario=joint), physics=Mine).failures == []


def test_another_class_or_one_that_gives_other_numbers_fails(covert, custom):
    folder = store(straight(physics=custom("Stairs")), "own")
    result = covert("verify", folder, "--physics", "own.py:Cone")
    assert (result.exit_code, "the class Stairs, not Cone" in result.stdout) == (1, True)
    Path("own.py").write_text(CUSTOM.replace("1 + sinr", "sinr + 1"), encoding="utf-8")
    assert covert("verify", folder, "--physics", "own.py:Stairs", "--trials", 10).exit_code == 0
    assert reproduces(load_run(folder), custom("Stairs"))
    for edit in ("1 + 2 * sinr", "1 + sinr + {}[0]"):
        Path("own.py").write_text(CUSTOM.replace("1 + sinr", edit), encoding="utf-8")
        result = covert("verify", folder, "--physics", "own.py:Stairs", "--trials", 10)
        assert (result.exit_code, reproduces(load_run(folder), custom("Stairs"))) == (1, False)
        assert ("KeyError" if "{}" in edit else "Stairs does not give the stored") in result.stdout


def test_a_class_is_not_ignored_where_no_run_needs_one(covert, custom):
    folder = store(straight(), "plain")
    result = covert("verify", folder, "--physics", "own.py:Cone")
    assert (result.exit_code, "leave the flag out" in result.stderr) == (2, True)
    assert "built-in physics, not Cone" in verify(folder, physics=custom("Cone")).failures[0]
    assert verify(folder, physics=Physics, trials=10).passed


@pytest.mark.parametrize(
    ("body", "failure"),
    [
        ({"rate": lambda self, sinr: 1 / 0}, "Mine.rate raised ZeroDivisionError"),
        ({"rate": lambda self, sinr: np.ones(7)}, "Mine.rate raised ValueError"),
        ({"__init__": lambda self: None}, "Mine(scenario) raised TypeError"),
        ({"gain": lambda self, ground, height: np.nan * ground}, "DEP over each disc"),
    ],
)
def test_a_class_that_goes_wrong_fails_the_run(body, failure):
    report = verify(replace(straight(), physics="Mine"), physics=type("Mine", (Physics,), body))
    assert failure in report.failures[0]


def test_what_a_class_does_not_override_is_the_audits_own(custom, monkeypatch):
    plan = replace(straight(physics=custom("Stairs")), physics_hash=None)
    for name in ("gain", "detection_error"):
        monkeypatch.setattr(Physics, name, lambda *_: 1 / 0)
    assert verify(plan, physics=custom("Stairs"), trials=10).passed


def test_the_manuals_example():
    page = manual_page("verify")
    exec(page.partition("```python")[2].partition("```")[0], names := {})
    assert list(names["stronger"]) == [
        "between slots",
        "real array",
        "pooled wardens",
        "Rayleigh fading",
    ]


def test_the_library_refuses_what_it_cannot_use():
    with pytest.raises(TypeError, match="Plan or a run's folder"):
        verify(load_scenario(None))
    with pytest.raises(PhysicsError, match="give the class"):
        verify("results", physics=Physics(load_scenario(None)))
    for wrong in ({"trials": 0}, {"trials": 1.5}, {"seed": -1}):
        with pytest.raises(ValueError, match="whole number"):
            verify("results", **wrong)


def test_verifying_loads_none_of_the_planners_code():
    code = (
        "import sys; from covert_cli.cli.app import app\n"
        "assert not app(['verify', 'tests/data/format1', '--trials=10'], standalone_mode=False)\n"
        "sys.exit(' '.join(m for m in sys.modules if m.startswith(('covert_cli.model', "
        "'covert_cli.solver'))) or 0)"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
