import json
from dataclasses import replace

import numpy as np
import pytest
from helpers import SMALL, edit_table, planned, zone

from covert_cli import load_scenario
from covert_cli.audit.report import audit
from covert_cli.audit.rules import breaches
from covert_cli.model.detectors import energy_error


def test_a_good_run_passes_and_is_explained(covert, home):
    result = covert("verify", home / "proposed")
    assert result.exit_code == 0
    for words in ("PASS", "false alarm", "between slots", "pooled wardens", "whole flight"):
        assert words in result.stdout


def test_the_seed_decides_the_simulation(covert, home):
    def counts(seed):
        return json.loads(covert("verify", home / "fixed-s", "--json", "--seed", seed).stdout)[0][
            "simulation"
        ]

    assert counts(1) == counts(1) != counts(2)


@pytest.mark.parametrize(
    ("table", "column", "change", "names"),
    [
        ("power", "power_w", lambda watts: 1.05 * watts, ["covertness rule", "warden"]),
        ("power", "power_w", lambda watts: 2 * watts, ["DEP over each disc", "warden"]),
        ("trajectory", "source_x_m", lambda x: x + 0.01, ["stored rates"]),
        ("trajectory", "source_y_m", lambda y: y + 500, ["source speed"]),
        ("trajectory", "jammer_y_m", lambda y: y - 1, ["stored DEP", "jammer"]),
    ],
)
def test_a_spoiled_run_fails_and_the_slot_is_named(covert, home, table, column, change, names):
    edit_table(home / "proposed", table, column, 4, change)
    result = covert("verify", "results", "--trials", 100)
    assert (result.exit_code, result.stdout.count("PASS")) == (1, 3)
    lines = [line for line in result.stdout.splitlines() if all(name in line for name in names)]
    assert any("slot 5" in line for line in lines)


@pytest.fixture(scope="module")
def plan():
    return planned(SMALL)


@pytest.mark.parametrize(
    ("keys", "broken"),
    [
        ({"source.start": [-100, 100.00001]}, "source endpoints: slot 1"),
        ({"jammer.end": [601, 0]}, "jammer endpoints: slot 10"),
        ({"jammer.max_speed_mps": 9}, "jammer speed"),
        ({"Pmax": 0.005}, "power: slot"),
        ({"source.mean_power_w": 0.001}, "mean power"),
        ({"source.max_energy_j": 12_000}, "source energy"),
        ({"flight.min_separation_m": 200}, "separation"),
        ({"channel.access": "tdma"}, "shares"),
    ],
)
def test_each_rule_of_the_scenario_is_checked(plan, keys, broken):
    failures = audit(replace(plan, scenario=load_scenario(None, SMALL | keys)), 10).failures
    assert [failure[: len(broken)] for failure in failures] == [broken]


def test_pinskers_rule_is_stricter(plan):
    stricter = replace(plan, scenario=load_scenario(None, SMALL | {"covertness.bound": "pinsker"}))
    assert [check.name for check in breaches(stricter)] == ["covertness rule (pinsker, separate)"]


def test_a_zone_between_two_slots_is_noticed(plan):
    keys = {"flight.no_fly_zones": [zone(*plan.source_path[:2].mean(axis=0), 1)]}
    (failure,) = audit(replace(plan, scenario=load_scenario(None, SMALL | keys)), 10).failures
    assert failure == "source no-fly zones: slot 1: on to slot 2, the source is 1 m inside zone 1"


@pytest.mark.parametrize(
    ("change", "broken"),
    [
        ({"scheme": "fixed-s"}, "source fixed path"),
        ({"scheme": "hover-j"}, "jammer hovers"),
        ({"min_rate_bps_hz": 17}, "stored worst mean rate"),
        ({"upper_bound_bps_hz": 15}, "rate under its bound"),
    ],
)
def test_the_summary_is_checked(plan, change, broken):
    (failure,) = audit(replace(plan, **change), 10).failures
    assert failure.startswith(broken)


def test_the_pooled_figure_against_linear_algebra():
    plan = planned(SMALL | {"channel.noise_dbm": -60})
    wardens, highest = np.array([warden.position for warden in plan.scenario.wardens]), 0
    for source, jammer, watts in zip(plan.source_path, plan.jammer_path, plan.power_w, strict=True):
        signal = np.sqrt(watts * 1e6 / (((source - wardens) ** 2).sum(1) + 100**2))
        jamming = np.sqrt(0.1 * 1e6 / (((jammer - wardens) ** 2).sum(1) + 70**2))
        highest = max(
            highest, signal @ np.linalg.solve(np.eye(3) + np.outer(jamming, jamming), signal)
        )
    assert audit(plan, 10).beyond[2].dep == pytest.approx(energy_error(highest, 30))


def test_the_papers_rule_does_not_hide_from_stronger_wardens():
    report = audit(planned({"K": 6}), 10)
    found = {finding.name: finding.dep for finding in report.beyond}
    assert report.failures == []
    assert max(found["real array"], found["pooled wardens"]) < 1e-6
    assert found["whole flight"] < 0.8


def test_long_slots_leak_between_their_positions():
    plan = planned({"flight.slot_s": 25, "radius": 0, "jammer.end": [0, 0], "PJ": 0}, "fixed-s")
    assert audit(plan, 10).beyond[0].dep < 0.93


def test_a_million_observations_are_simulated_through_their_energy():
    report = audit(planned(SMALL | {"I": 10**6}))
    assert report.failures == []
    assert {trial.drawn for trial in report.simulation} == {"energies"}
