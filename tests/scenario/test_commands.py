"""Warnings and examples, as the commands show them."""

import json
from pathlib import Path

import pytest
from helpers import CONFIGS, QUICK


def warned(result):
    assert result.exit_code == 0, result.output
    return [line for line in result.stderr.splitlines() if line.startswith("Warning:")]


def test_a_suspicious_value_is_reported_when_it_is_solved_and_not_when_it_is_opened(covert):
    Path("a.yaml").write_text("channel:\n  noise_dbm: 1e-14")
    result = covert("solve", "a.yaml", *QUICK, "--set", "I＝40", "--json")
    (line,) = warned(result)
    assert "a.yaml, line 2: channel.noise_dbm" in line
    stored = Path(json.loads(result.stdout)[0]["path"]).with_name("scenario.yaml")
    for command in (["verify", "results", "--trials", 50], ["list"], ["solve", stored]):
        assert warned(covert(*command)) == []


def test_a_sweep_warns_once(covert):
    unused = ["--param", "covertness.null_depth_db", "--values", "10,20", "--scheme", "fixed-s"]
    (line,) = warned(covert("sweep", *QUICK, *unused, "--jobs", 1))
    assert "covertness.null_depth_db: has no effect" in line


def test_a_power_cannot_be_set_in_watts_and_swept_in_dbm(covert):
    result = covert("sweep", "--set", "PJ=1", "--param", "PJ_dbm", "--values", "10,20")
    assert (result.exit_code, "both set and swept" in result.stderr) == (2, True)


@pytest.mark.parametrize("name", ["city", "flight", "strong_wardens"])
def test_the_examples_beyond_the_paper_give_valid_plans(covert, name):
    assert warned(covert("solve", CONFIGS / f"{name}.yaml", *QUICK)) == []
    assert covert("verify", "results", "--trials", 50).exit_code == 0
