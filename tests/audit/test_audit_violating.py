"""Constant power, baselines, and plans that are stored with their violations."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import SMALL

from covert_cli import load_scenario, score, solve, verify
from covert_cli.audit.constraints import violations
from covert_cli.plan import with_convergence
from covert_cli.store.runs import save_run

LINES = {
    "source": np.linspace([-100, 100], [700, 100], 10),
    "jammer": np.linspace([0, 0], [600, 0], 10),
}
UPLINK = {"channel.direction": "uplink", "channel.access": "tdma"}
FADED_JAMMING = {"channel.fading": "rayleigh", "covertness.detector": "random-jamming"}


def scored(keys=(), **table):
    return score(load_scenario(None, SMALL | dict(keys)), LINES | table, keep_violations=True)


def stored(plan):
    save_run(Path("results", "one", "mine"), plan)
    return "results"


def test_a_recorded_violation_is_confirmed_and_is_never_a_pass(covert):
    plan = scored(power_w=0.05)
    report = verify(plan, trials=3000)
    assert (plan.status, report.passed, report.verdict) == ("violating", False, "violating")
    assert [check.name for check in report.confirmed] == [each.name for each in plan.breaches]
    assert all(failure.startswith("as recorded, ") for failure in report.failures)
    assert "passed" not in repr(report)

    result = covert("verify", stored(plan), "--trials", 10)
    assert (result.exit_code, result.stdout.split()[0]) == (0, "VIOLATING")
    assert "PASS" not in result.stdout
    assert "0 of 1 runs pass, and 1 violates constraints as recorded" in result.stderr
    result = covert("verify", "results", "--trials", 10, "--json")
    (record,) = json.loads(result.stdout)
    assert (result.exit_code, record["passed"], record["verdict"]) == (0, False, "violating")
    assert record["confirmed"] == record["breaches"]


@pytest.mark.parametrize(
    ("keys", "table"),
    [
        ({"K": 4, "covertness.receiver": "array"}, {"power_w": 0.05}),
        ({"covertness.horizon": "flight"}, {"power_w": 0.05}),
        ({"covertness.between_slots": True, "channel.fading": "rayleigh"}, {"power_w": 0.05}),
        ({"users.1.min_rate_bps_hz": 30}, {}),
        ({"source.max_speed_mps": 9}, {"source": LINES["source"] + [[0, 90], [0, 0]] * 5}),
        ({"source.mean_power_w": 0.01}, {"power_w": 0.5}),
        ({"channel.access": "tdma"}, {"share": 0.5}),
        (UPLINK | FADED_JAMMING, {"share": 1 / 3, "power_w": 0.01}),
    ],
    ids=str,
)
def test_what_follows_from_a_recorded_violation_is_no_further_failure(keys, table):
    report = verify(scored(keys, **table), trials=1000)
    assert report.verdict == "violating", report.failures


def test_any_other_fault_of_a_violating_plan_fails(covert):
    plan = scored(power_w=0.05)
    first, *others = plan.breaches
    invented = replace(first, name="source speed")
    for spoiled, words in (
        (replace(plan, breaches=others), "DEP over each disc: slot"),
        (replace(plan, breaches=(replace(first, slots=(1,)), *others)), "does not find this"),
        (replace(plan, breaches=(replace(first, size=1e-3), *others)), "does not find this"),
        (replace(plan, breaches=(*plan.breaches, invented)), "as recorded (source speed"),
        (replace(plan, jammer_altitude_m=plan.jammer_altitude_m + 1e-5), "jammer height"),
        (replace(plan, dep=np.full(10, 0.95), min_dep=0.95), "stored DEP: slot"),
        (replace(plan, status="scored", breaches=()), "covertness rule"),
    ):
        report = verify(spoiled, trials=10)
        unrecorded = [text for text in report.failures if not text.startswith("as recorded")]
        assert (report.verdict, words in " ".join(unrecorded)) == ("fail", True)
    result = covert("verify", stored(replace(plan, breaches=others)), "--trials", 10)
    assert (result.exit_code, result.stdout.split()[0]) == (1, "FAIL")


@pytest.mark.parametrize("keys", [{}, UPLINK], ids=str)
def test_each_sender_keeps_a_constant_power(keys):
    plan = scored(keys | {"source.constant_power": True})
    assert verify(plan, trials=10).passed
    lower = np.where(np.arange(10) == 3, 1 - 1e-8, 1)
    plan = replace(
        plan, power_w=plan.power_w * lower, user_power_w=plan.user_power_w * lower[:, None]
    )
    assert [(check.name, check.slots) for check in violations(plan)] == [("constant power", (4,))]


def test_a_baseline_keeps_the_constraints_of_its_scheme():
    hovering = replace(solve(load_scenario(None, SMALL), "hover-j"), scheme="Mine")
    assert verify(replace(hovering, baseline_scheme="hover-j"), trials=10).passed
    assert [check.name for check in violations(hovering)] == ["jammer endpoints"]
    fixed = replace(hovering, baseline_scheme="fixed-s")
    assert "source fixed path" in [check.name for check in violations(fixed)]


def test_the_curve_of_a_custom_method_need_not_rise():
    assert verify(with_convergence(scored(), [3, np.nan, 1]), trials=10).passed
