"""The commands, on solved plans for the other objectives, minimum rates and eavesdroppers."""

import json
import re
from pathlib import Path

import pytest
from helpers import CONFIGS, QUICK, sweep_table

from covert_cli import load_run

ENERGY = [*QUICK, "--set=objective=least-energy"]
SWEEP = ["sweep", "--jobs=1", "--scheme=fixed-s"]


def test_least_energy_with_no_minimum_rate_warns_and_flies_at_the_rotors_best_speed(covert):
    keys = "--set=objective=least-energy", "--set=jammer.max_speed_mps=20"
    result = covert("solve", *keys, "--certify", "--json")
    (record,) = json.loads(result.stdout)
    # Zeng, Xu and Zhang (2019): 126.01 W, for two UAVs and 49 steps of 2 s.
    assert record["objective_value"] / (2 * 98) == pytest.approx(126.01, abs=0.005)
    assert (result.exit_code, record["upper_bound_bps_hz"]) == (0, None)
    assert "has no minimum rate to meet" in result.stderr
    assert "no bound for --certify with objective: least-energy" in result.stderr


def test_live_progress_has_the_objectives_name_and_unit(covert, monkeypatch):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    assert re.search(
        r"iteration \d+, propulsion energy 2\d{4}\S* J", covert("solve", *ENERGY).stderr
    )


def test_a_minimum_rate_out_of_reach_says_how_near_and_for_whom(covert):
    # With no warden, and 100 m above the user at full power: log2(1 + 0.2 · 1e-7 / 1e-15) = 24.25.
    keys = "--set=wardens=[]", "--set=source.position=[300,300,100]", "--set=PJ=0"
    result = covert("solve", *QUICK, *keys, "--set=users.2.min_rate_bps_hz=25")
    assert (result.exit_code, Path("results").exists()) == (1, False)
    assert re.search(r"infeasible: .* gives user 2 24\.25\d* of its 25 ", result.stderr)
    words = *SWEEP, *QUICK, *keys, "--param=users.2.min_rate_bps_hz", "--values=24,25"
    assert covert(*words).exit_code == 1
    table = sweep_table("results")
    assert table["status"].tolist() == ["converged", "infeasible"]
    assert table["objective_value"].isna().tolist() == [False, True]
    assert "gives user 2 24.25" in table["message"][1]


def test_less_energy_wins_and_its_means_have_no_exponent(covert):
    layouts = "--set=layout.wardens=1", "--param=layout.seed", "--values=1,2"
    printed = covert(*SWEEP, "--scheme=hover-j", *ENERGY, *layouts).stdout
    assert "Propulsion energy in J (less is better)" in printed
    assert re.search(r"2\d{4} ± \d+ +2\d{4} ± \d+", printed)
    # A jammer takes 168.49 W to hover, and about 126 W to fly.
    records = json.loads(covert("table", "--against=hover-j", "--json").stdout)
    (flying,) = (record for record in records if record["scheme"] == "fixed-s")
    assert (flying["wins"], flying["difference"] < -3000) == (2, True)


@pytest.mark.parametrize(
    ("key", "values", "label"),
    [
        ("users.1.weight", "1,2", "Weighted minimum average rate in"),
        ("layout.eavesdroppers", "0,1", "Minimum average secrecy rate in"),
    ],
)
def test_a_swept_key_enters_the_objectives_name(covert, key, values, label):
    assert label in covert(*SWEEP, *QUICK, "--param", key, "--values", values).stdout
    assert label in covert("table").stdout


def test_an_eavesdropper_at_a_users_position_leaves_no_secrecy_and_says_so(covert):
    keys = "--set=eavesdroppers=[{position: [300, 300], radius_m: 0}]", "--set=PJ=0"
    result = covert("solve", *QUICK, *keys, "--set=wardens=[]")
    assert (result.exit_code, "0.00000" in result.stdout, "DEP" in result.stdout) == (
        0,
        True,
        False,
    )
    assert "an eavesdropper hears as well as user 2" in result.stderr


def test_the_secrecy_example_gains_from_its_jammer_and_spends_its_budget(covert):
    words = "solve", CONFIGS / "secrecy.yaml", *QUICK, "--json"
    (jammed,), (alone,) = (
        json.loads(covert(*words, *more).stdout) for more in ([], ["--set=PJ=0"])
    )
    assert jammed["objective_value"] > 2 * alone["objective_value"] > 0
    assert load_run(jammed["path"]).jammer_power_w.mean() == pytest.approx(0.01, rel=1e-3)
    assert covert("verify", "results").exit_code == 0


def test_schemes_that_do_not_fit_side_by_side_get_a_row_each(covert):
    labels = [f"Straight and not robust, with the long label number {n}" for n in (1, 2, 3)]
    entries = [f"  {label}: {{scheme: fixed-s, assume: {{radius: 0}}}}" for label in labels]
    Path("study.yaml").write_text("\n".join(["baselines:", *entries]), encoding="utf-8")
    schemes = [f"--scheme={label}" for label in labels]
    result = covert("sweep", "study.yaml", "--jobs=1", *QUICK, *schemes, "--param=I", "--values=30")
    for label in labels:
        assert re.search(rf"30 +{label} +\d+\.\d+†", result.stdout)
        assert f"{label} is not valid. It violates: covertness in 1 of 1 runs." in result.stderr
