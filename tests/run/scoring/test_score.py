"""`covert score` and `score`: the verdict, the repair, and what is stored."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import QUICK, SMALL, manual_page, random_layout

from covert_cli import (
    CovertError,
    InfeasibleError,
    ScenarioError,
    load_run,
    load_scenario,
    score,
    solve,
)
from covert_cli.audit.report import audit
from covert_cli.solver.feasibility import obstacles

SCENARIO = load_scenario(None, SMALL)


def straight(slots=10, **columns):
    ends = {"source_x_m": (-100, 700), "source_y_m": (100, 100), "jammer_x_m": (0, 600)}
    lines = {name: np.linspace(*pair, slots) for name, pair in ends.items()}
    return pd.DataFrame(lines | {"jammer_y_m": 0.0} | columns)


def with_detour(metres):
    return straight(source_y_m=100.0 + metres * (np.arange(10) == 4))


@pytest.fixture
def scoring(covert):
    def scoring(frame, *flags):
        frame.to_csv("mine.csv")
        return covert("score", "mine.csv", *QUICK, *flags)

    return scoring


def test_a_given_power_is_kept_and_gives_shannons_rate():
    table = straight(power_w=1e-4)
    plan = score(SCENARIO, table, label="drl")
    offsets = table[["source_x_m", "source_y_m"]].to_numpy()[:, None] - SCENARIO.users
    snr = 1e-4 * 1e-3 / ((offsets**2).sum(axis=2) + 100**2) / 1e-15
    assert (plan.scheme, plan.status, plan.power_w.tolist()) == ("drl", "scored", [1e-4] * 10)
    assert plan.min_rate_bps_hz == pytest.approx(np.log2(1 + snr).mean(axis=0).min(), rel=1e-12)


def test_a_missing_power_is_the_most_that_is_covert():
    plan = score(SCENARIO, straight())
    assert plan.dep == pytest.approx(0.95, abs=1e-9)
    with pytest.raises(CovertError, match="covertness") as refusal:
        score(SCENARIO, straight(power_w=plan.power_w * np.where(np.arange(10) == 6, 1.001, 1)))
    assert {check.slots for check in refusal.value.breaches} == {(7,)}


def test_our_own_trajectory_scores_as_it_is(covert, solved_folder):
    result = covert(
        "score",
        solved_folder / "proposed/trajectory.parquet",
        solved_folder / "scenario.yaml",
        "--json",
    )
    (record,) = json.loads(result.stdout)
    assert Path(record["path"]).resolve() == solved_folder / "trajectory"
    assert record["min_rate_bps_hz"] == pytest.approx(
        load_run(solved_folder, "proposed").min_rate_bps_hz
    )
    assert "Warning" not in result.stderr
    assert covert("verify", solved_folder / "trajectory", "--trials", 50).exit_code == 0


def test_a_violation_has_its_constraint_slots_and_size_and_stores_nothing(scoring):
    result = scoring(with_detour(300), "--json")
    over = np.hypot(800 / 9, 300) / 10 - 20
    assert (result.exit_code, Path("results").exists()) == (1, False)
    assert f"source speed in slots 5 to 6, by up to {over:.4g} m/s" in result.stderr
    (violation,) = json.loads(result.stdout)[0]["breaches"]
    assert (violation["slots"], violation["size"]) == ([5, 6], pytest.approx(over))


def test_a_repair_moves_little_and_says_how_far(scoring):
    result = scoring(with_detour(300), "--repair", "--json")
    plan = load_run(json.loads(result.stdout)[0]["path"])
    moved = np.hypot(*(plan.source_path - with_detour(300).iloc[:, :2].to_numpy()).T)
    alone = 300 - np.sqrt(200**2 - (800 / 9) ** 2)  # if only the stray point were moved
    assert 0 < np.linalg.norm(moved) <= alone
    assert f"source moved by up to {moved.max():.3g} m" in result.stderr
    assert f"to {plan.min_rate_bps_hz:.6g} bit/s/Hz" in result.stderr
    assert audit(plan, trials=50).failures == []
    assert scoring(with_detour(300)).exit_code == 1  # the stored repair does not excuse the table


def test_a_valid_plan_is_not_moved_by_a_repair():
    plan = score(SCENARIO, with_detour(50), repair=True)
    assert plan.source_path.tolist() == with_detour(50).iloc[:, :2].to_numpy().tolist()


def test_an_impossible_scenario_cannot_be_repaired():
    with pytest.raises(InfeasibleError, match="out of reach"):
        score(load_scenario(SCENARIO, {"source.max_speed_mps": 1}), straight(), repair=True)


def test_only_the_same_numbers_come_from_the_cache(scoring):
    def record(*arguments):
        result = scoring(*arguments, "--json")
        return json.loads(result.stdout)[0] | {"warned": "replaces" in result.stderr}

    first, again = record(straight()), record(straight(note="the same plan"))
    forced, changed = record(straight(), "--force"), record(with_detour(50))
    assert [run["cached"] for run in (first, again, forced, changed)] == [False, True, False, False]
    assert [run["warned"] for run in (first, again, forced, changed)] == [False, False, False, True]
    assert ["passed over note" in run["message"] for run in (first, again)] == [False, True]
    assert changed["min_rate_bps_hz"] != first["min_rate_bps_hz"]
    assert load_run(first["path"]).source_path[4, 1] == 150


@pytest.mark.parametrize("label", ["../../up", "=1+1", "[red]$x$ 方法", "scenario.yaml", "007"])
def test_a_label_stays_text(scoring, label):
    result = scoring(straight(), "--label", label)
    (solved_folder,) = Path("results").iterdir()
    assert label in result.stdout
    assert load_run(solved_folder, label).scheme == label


@pytest.mark.parametrize("label", ["proposed", " Fixed-S", "hover_j", "fixed j", "", "a\nb"])
def test_labels_that_are_refused(label):
    with pytest.raises(ScenarioError, match="label"):
        score(SCENARIO, straight(), label)


def test_the_library_stores_only_when_asked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    score(SCENARIO, straight())
    assert list(tmp_path.iterdir()) == []
    plan = score(SCENARIO, straight(), "drl", out="kept")
    assert load_run(next(Path("kept").iterdir())).summary() == plan.summary()


def test_the_manuals_example():
    page = manual_page("scoring")
    exec(page.partition("```python")[2].partition("```")[0], names := {})
    fixed = solve(names["scenario"], "fixed-s")  # the same straight line
    assert names["theirs"].min_rate_bps_hz == pytest.approx(fixed.min_rate_bps_hz)


def test_custom_physics(scoring, covert):
    code = "from covert_cli import Physics\nclass Half(Physics):\n    def rate(self, sinr):\n"
    Path("custom.py").write_text(code + "        return super().rate(sinr) / 2\n")
    (record,) = json.loads(scoring(straight(), "--physics", "custom.py:Half", "--json").stdout)
    assert record["min_rate_bps_hz"] == pytest.approx(
        score(SCENARIO, straight()).min_rate_bps_hz / 2
    )
    assert covert("verify", "results", "--physics", "custom.py:Half", "--trials", 50).exit_code == 0
    assert "made with the class Half" in covert("score", record["path"]).stderr


@pytest.mark.filterwarnings("ignore::covert_cli.errors.ScenarioWarning")
@pytest.mark.parametrize("seed", range(12))
def test_any_table_is_repaired_into_a_plan_that_passes_the_audit(seed):
    random = np.random.default_rng(seed)
    extras = {
        "source.altitude_range_m": [60, 140],
        "jammer.max_accel_mps2": 0.5,
        "source.ends": "loop",
        "covertness.horizon": "flight",
        "channel.environment": "urban",
        "covertness.receiver": "pooled",
        "PJ": 0,
    }
    keys = random_layout(seed, options=True) | {"covertness.worst_case": "separate"}
    scenario = load_scenario(
        None, keys | {k: v for k, v in extras.items() if random.random() < 0.3}
    )
    slots = scenario.flight.slots
    table = straight(slots, source_altitude_m=100.0)
    table += random.normal(0, 40, table.shape)
    if seed % 2:
        table["power_w"] = random.uniform(-0.01, 0.3, slots)
    if seed % 3 == 0:
        for user in range(len(scenario.users)):
            table[f"share_{user + 1}"] = random.uniform(0, 1, slots)
    if obstacles(scenario, "proposed"):  # a zone was drawn over an end
        with pytest.raises(InfeasibleError):
            score(scenario, table, repair=True)
    else:
        assert audit(score(scenario, table, repair=True), trials=50).failures == []
