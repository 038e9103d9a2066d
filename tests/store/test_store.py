import json
import shutil
from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from helpers import QUICK, ROOT, SMALL, planned
from hypothesis import given, settings
from hypothesis import strategies as st

from covert_cli import CovertError, load_run, load_scenario, solve, version
from covert_cli.store import formats, layout
from covert_cli.store.runs import save_run
from covert_cli.store.sweeps import load_sweep

COLUMNS = {
    "trajectory": "slot time_s source_x_m source_y_m jammer_x_m jammer_y_m "
    "source_altitude_m jammer_altitude_m",
    "power": "slot time_s power_w min_dep limiting_warden jammer_power_w",
    "rate": "slot time_s user rate_bps_hz share power_w",
    "convergence": "iteration min_rate_bps_hz elapsed_s objective_value",
    "summary": "name scheme status message min_rate_bps_hz mean_power_w min_dep sinr_limit "
    "iterations solve_time_s upper_bound_bps_hz source_energy_j jammer_energy_j "
    "objective objective_value sum_rate_bps_hz violated",
}


def test_the_tables_open_with_bare_pandas(solved_folder):
    tables = {
        name: pd.read_parquet(solved_folder / "proposed" / f"{name}.parquet") for name in COLUMNS
    }
    assert {name: " ".join(table.columns) for name, table in tables.items()} == COLUMNS
    assert tables["trajectory"]["slot"].tolist() == list(range(1, 11))
    assert tables["trajectory"]["time_s"].tolist() == list(range(0, 100, 10))
    worst = tables["rate"].groupby("user")["rate_bps_hz"].mean().min()
    assert tables["summary"]["min_rate_bps_hz"][0] == pytest.approx(worst, rel=1e-14)
    assert set(tables["power"]["limiting_warden"]) <= {1, 2, 3}
    provenance = json.loads((solved_folder / "proposed" / "provenance.json").read_text())
    assert (provenance["format_version"], provenance["package_version"]) == (4, version.__version__)
    assert {"created", "python_version", "cvxpy_version", "clarabel_version"} <= set(provenance)


def test_a_run_loads_back_whole_after_it_is_moved(tmp_path):
    plan = planned(SMALL | {"Pmax": 0.003, "channel.access": "tdma"})
    random = np.random.default_rng(1)
    plan = replace(
        plan,
        source_altitude_m=random.uniform(50, 150, 10),
        jammer_altitude_m=random.uniform(50, 150, 10),
        warden_dep=random.random((10, 3)),
        physics="Gap",
        physics_hash="ab" * 32,
    )
    save_run(tmp_path / "a" / "proposed", plan)
    moved = (tmp_path / "a").rename(tmp_path / "else where")
    loaded = load_run(moved)
    for field in fields(plan):
        np.testing.assert_array_equal(getattr(loaded, field.name), getattr(plan, field.name))
    power = pd.read_parquet(moved / "proposed" / "power.parquet")
    assert power["limiting_warden"].isna().tolist() == (power["power_w"] == 0.003).tolist()


def test_the_stored_scenario_gives_the_same_plan(solved_folder):
    again = solve(load_scenario(solved_folder / "scenario.yaml"), "hover-j")
    assert np.array_equal(again.source_path, load_run(solved_folder, "Hover_J").source_path)


def test_load_run_says_what_it_needs(solved_folder):
    for path, fragment in (
        (solved_folder, "several runs"),
        (solved_folder.parent, "no run"),
        (solved_folder / "x", "no such"),
    ):
        with pytest.raises(CovertError, match=fragment):
            load_run(path)


def test_an_output_folder_may_be_named_after_a_scheme(covert):
    covert("init")
    covert("solve", "scenario.yaml", *QUICK, "--out", "proposed")
    assert covert("verify", "proposed", "--trials", 10).exit_code == 0


def flip_a_bit(run):
    data = bytearray((run / "rate.parquet").read_bytes())
    data[40] ^= 1
    (run / "rate.parquet").write_bytes(data)


DAMAGE = {
    "truncated": lambda run: (run / "power.parquet").write_bytes(b"PAR1"),
    "missing": lambda run: (run / "summary.parquet").unlink(),
    "swapped": lambda run: shutil.copy(run / "power.parquet", run / "trajectory.parquet"),
    "short": lambda run: pd.read_parquet(run / "rate.parquet")[:-1].to_parquet(
        run / "rate.parquet"
    ),
    "bit": flip_a_bit,
    "provenance": lambda run: (run / "provenance.json").write_text("[1]"),
    "emptied": lambda run: [file.unlink() for file in run.iterdir()],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_run_is_named_and_redone(covert, solved_folder, damage):
    DAMAGE[damage](solved_folder / "fixed-j")
    with pytest.raises(CovertError, match="fixed-j is damaged"):
        load_run(solved_folder / "fixed-j")
    assert covert("verify", "results", "--trials", 10).exit_code == 1
    records = json.loads(covert("solve", *QUICK, "--scheme", "all", "--json").stdout)
    assert [record["cached"] for record in records] == [True, True, False, True]
    assert load_run(solved_folder / "fixed-j").status == "converged"


def test_solve_restores_a_lost_scenario_file(covert, solved_folder):
    (solved_folder / "scenario.yaml").write_text("")
    with pytest.raises(CovertError, match=r"scenario\.yaml is missing or empty"):
        load_run(solved_folder / "proposed")
    covert("solve", *QUICK)
    assert load_run(solved_folder / "proposed").scenario == load_scenario(None, SMALL)


def test_format_1_always_opens(covert, tmp_path):
    """Never regenerate this fixture: it stands for what users have stored."""
    old = shutil.copytree(ROOT / "tests" / "data" / "format1", tmp_path / "old")
    plan = load_run(next(old.glob("stored-*")), "proposed")
    assert (plan.source_path.shape, plan.scenario.channel.access) == ((10, 2), "tdma")
    assert plan.min_rate_bps_hz == pytest.approx(5.788661, abs=1e-6)
    assert plan.upper_bound_bps_hz > plan.min_rate_bps_hz
    assert plan.source_altitude_m.tolist() == [100] * 10
    assert plan.jammer_altitude_m.tolist() == [70] * 10
    assert (plan.warden_dep, plan.physics, plan.physics_hash) == (None, None, None)
    verdicts = json.loads(covert("verify", old, "--json", "--trials", 100).stdout)
    assert [verdict["passed"] for verdict in verdicts] == [True] * 2
    assert covert("plot", old).exit_code == 0
    assert len(list(old.glob("figures/*/rate.png"))) == 2


def test_format_2_always_opens(covert):
    """Never regenerate this fixture either."""
    stored = ROOT / "tests" / "data" / "format2"
    climbing, own = sorted(stored.iterdir())
    plan, scored = load_run(climbing, "proposed"), load_run(climbing, "my plan/v2")
    assert plan.source_altitude_m == pytest.approx([100, 88.778, 105.313, 50, 100], abs=1e-3)
    assert plan.warden_dep[0] == pytest.approx([0.99396, 0.95, 0.96558], abs=1e-5)
    assert (scored.status, scored.min_rate_bps_hz) == ("scored", pytest.approx(7.67752, abs=1e-5))
    assert (load_run(own).physics, len(load_run(own).physics_hash)) == ("Gap", 64)
    verdicts = json.loads(covert("verify", stored, "--json", "--trials", 10).stdout)
    assert [verdict["passed"] for verdict in verdicts] == [True, True, False]  # without its class


def test_format_3_always_opens(covert):
    """Nor this one: an uplink with three kinds of jammer, and a sweep of a fleet under fading."""
    stored = ROOT / "tests" / "data" / "format3"
    swept, network = sorted(stored.iterdir())
    plan = load_run(network)
    trajectory, power, rate = (
        pd.read_parquet(network / "proposed" / f"{name}.parquet")
        for name in ("trajectory", "power", "rate")
    )
    assert np.array_equal(plan.jammer_paths[0, :, 0], trajectory["jammer_x_m"])
    assert plan.jammer_paths[1].tolist() == [[300, 60, 10]] * 6
    assert np.array_equal(plan.jammer_paths[2, :, :2], plan.source_path)
    assert np.array_equal(plan.jammer_power_w, power.filter(regex=r"jammer\d?_power_w"))
    assert np.array_equal(plan.user_power_w.ravel(), rate["power_w"])
    assert plan.power_w == pytest.approx((plan.share * plan.user_power_w).sum(axis=1))
    assert (plan.objective, plan.objective_value) == ("sum-rate", pytest.approx(41.1067, abs=1e-3))
    assert plan.scenario.users[1].at(50).tolist() == [350, 275, 0]
    (row,) = load_sweep(swept).table.to_pylist()
    assert row["jammers"] == "[{}, {carried: true}]"
    assert row["objective_value"] == pytest.approx(13.568149, abs=1e-6)
    verdicts = json.loads(covert("verify", stored, "--json", "--trials", 10).stdout)
    assert [verdict["passed"] for verdict in verdicts] == [True, True]


@pytest.mark.parametrize("fixture", ["format1", "format2", "format2-study"])
def test_older_formats_gain_the_newer_fields(fixture):
    found = layout.find(ROOT / "tests" / "data" / fixture, inside_sweeps=True)
    sums = set()
    for run in found.runs:
        plan, rate = load_run(run), pd.read_parquet(run / "rate.parquet")
        slots, users = plan.share.shape
        total = (rate["rate_bps_hz"] * rate["share"]).sum() / slots
        assert plan.sum_rate_bps_hz == pytest.approx(total, rel=1e-14)
        assert (plan.objective, plan.objective_value) == ("min-rate", plan.min_rate_bps_hz)
        assert np.array_equal(plan.convergence_objective, plan.convergence_bps_hz)
        assert np.array_equal(plan.jammer_paths, [np.c_[plan.jammer_path, plan.jammer_altitude_m]])
        assert plan.jammer_power_w.tolist() == [[plan.scenario.jammer.power_w]] * slots
        assert np.array_equal(plan.user_power_w.T, [plan.power_w] * users)
        sums.add((plan.min_rate_bps_hz, plan.sum_rate_bps_hz))
    for folder in found.sweeps:
        table, stored = (
            load_sweep(folder).table.to_pandas(),
            pd.read_parquet(folder / "sweep.parquet"),
        )
        assert table[stored.columns].equals(stored)
        assert set(table["objective"]) == {"min-rate"}
        assert table["objective_value"].equals(stored["min_rate_bps_hz"])
        planned_rows = table.dropna(subset="min_rate_bps_hz")
        assert set(planned_rows[["objective_value", "sum_rate_bps_hz"]].itertuples(False)) <= sums


def test_a_fleet_on_the_uplink_loads_back_whole(solved_folder):
    keys = {"jammers": [{}] * 3, "channel": {"direction": "uplink", "access": "tdma"}}
    random, plan = np.random.default_rng(1), load_run(solved_folder / "proposed")
    plan = replace(
        plan,
        scenario=load_scenario(plan.scenario, keys | {"objective": "sum-rate"}),
        jammer_paths=random.random((3, 10, 3)),
        jammer_power_w=random.random((10, 3)),
        user_power_w=random.random((10, 3)),
        convergence_objective=random.random(plan.iterations + 1),
    )
    save_run(run := solved_folder.parent / "fleet" / "proposed", plan)
    loaded = load_run(run)
    for field in fields(plan):
        np.testing.assert_array_equal(getattr(loaded, field.name), getattr(plan, field.name))
    trajectory, power = (pd.read_parquet(run / f"{n}.parquet") for n in ("trajectory", "power"))
    further = [f"jammer{n}_{axis}_m" for n in (2, 3) for axis in ("x", "y", "altitude")]
    assert list(trajectory) == COLUMNS["trajectory"].split() + further
    assert np.array_equal(trajectory[further[3:]], plan.jammer_paths[2])
    assert np.array_equal(power["jammer2_power_w"], plan.jammer_power_w[:, 1])
    power.drop(columns="jammer3_power_w").to_parquet(run / "power.parquet")
    with pytest.raises(CovertError, match="has no column jammer3_power_w"):
        load_run(run)


def test_a_newer_format_gets_a_clear_message(covert, solved_folder):
    note = solved_folder / "proposed" / "provenance.json"
    note.write_text(json.dumps(json.loads(note.read_text()) | {"format_version": 5}))
    with pytest.raises(CovertError, match=r"format version 5.*upgrade"):
        load_run(solved_folder / "proposed")
    for command in (("verify", note.parent), ("plot", note.parent), ("solve", *QUICK)):
        result = covert(*command)
        assert (result.exit_code, "upgrade covert" in result.output) == (1, True)


def test_a_run_of_format_2_without_its_heights_is_damaged(solved_folder):
    file = solved_folder / "proposed" / "trajectory.parquet"
    pd.read_parquet(file).drop(columns="source_altitude_m").to_parquet(file)
    with pytest.raises(CovertError, match="has no column source_altitude_m"):
        load_run(file.parent)


def test_a_run_without_wardens_loads(tmp_path):
    plan = replace(planned(SMALL | {"wardens": []}), warden_dep=np.empty((10, 0)))
    save_run(tmp_path / "proposed", plan)
    assert load_run(tmp_path).warden_dep.shape == (10, 0)


LABELS = ["drl", "../../up", "a/b", "a b", "a_b", ".hidden", "scenario.yaml", "figures", "=1+1"]
LABELS += ["CON", "强化学习", "x" * 300, "x" * 301, "__MACOSX", "Proposed!"]


def test_labels_stay_text_and_never_share_a_folder(solved_folder):
    ours = load_run(solved_folder / "proposed")
    for label in LABELS:
        save_run(
            solved_folder / layout.run_name(label), replace(ours, scheme=label, status="scored")
        )
    assert [load_run(solved_folder, label).scheme for label in LABELS] == LABELS
    assert load_run(solved_folder, "Proposed").status == "converged"
    found = layout.find(solved_folder.parent.parent, inside_sweeps=True).runs
    assert ({run.parent for run in found}, len(found)) == ({solved_folder}, len(LABELS) + 4)
    assert not (solved_folder / "figures").exists()
    with pytest.raises(CovertError, match="holds no ppo run"):
        load_run(solved_folder, "ppo")
    (solved_folder / "drl" / "summary.parquet").unlink()
    assert solved_folder / "drl" in layout.find(solved_folder, inside_sweeps=True).runs


def test_a_copy_beside_the_only_run_does_not_hide_it(solved_folder):
    for scheme in ("fixed-s", "fixed-j", "hover-j"):
        shutil.rmtree(solved_folder / scheme)
    shutil.copytree(solved_folder / "proposed", solved_folder / "proposed (old)")
    assert (
        load_run(solved_folder).scheme
        == load_run(solved_folder, "proposed (old)").scheme
        == "proposed"
    )


def test_a_tilde_is_the_home_folder(covert, solved_folder, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(solved_folder.parent))
    assert load_run(f"~/{solved_folder.name}", "hover-j").scheme == "hover-j"
    assert json.loads(covert("solve", *QUICK, "--out=~", "--json").stdout)[0]["cached"]
    assert len(json.loads(covert("list", "~", "--json").stdout)) == 4


CELLS = {
    "text": (str, pa.string(), st.text()),
    "whole": (int, pa.int64(), st.integers(-(2**63), 2**63 - 1)),
    "number": (float, pa.float64(), st.floats(allow_nan=False)),
    "flag": (bool, pa.bool_(), st.booleans()),
}


@settings(max_examples=50)
@given(st.lists(st.fixed_dictionaries({k: st.none() | cell[2] for k, cell in CELLS.items()})))
def test_our_columns_are_those_that_pyarrow_makes(records):
    ours = formats.records_table(records, {name: cell[0] for name, cell in CELLS.items()})
    ours.validate(full=True)
    schema = pa.schema([(name, cell[1]) for name, cell in CELLS.items()])
    assert ours.equals(pa.Table.from_pylist(records, schema=schema))
