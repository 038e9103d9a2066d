import json
from dataclasses import replace

import numpy as np
import pytest
from helpers import SMALL, edit_table, planned, random_layout, zone

from covert_cli import load_scenario
from covert_cli.audit import beyond, simulation
from covert_cli.audit.report import audit
from covert_cli.audit.wardens import Air, Exposure, dep, error_rates
from covert_cli.model.detection import detection_error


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
        ({"covertness.bound": "pinsker"}, "covertness rule (pinsker"),
        ({"channel.access": "tdma"}, "shares"),
    ],
)
def test_each_rule_of_the_scenario_is_checked(plan, keys, broken):
    failures = audit(replace(plan, scenario=load_scenario(None, SMALL | keys)), 10).failures
    assert [failure[: len(broken)] for failure in failures] == [broken]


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


@pytest.mark.parametrize("seed", range(10))
def test_no_point_of_a_dense_grid_beats_the_worst_place(seed):
    heights = {
        "source.altitude_m": [100, 10][seed % 2],
        "jammer.altitude_m": [70, 5, 200][seed % 3],
    }
    scenario = load_scenario(None, random_layout(seed) | heights)
    random = np.random.default_rng(seed)
    air = Air.of(scenario, *(random.uniform(-100, 600, (2, 40, 2)) @ [1, 1j]), np.full(40, 0.01))
    unit = (np.linspace(0, 1, 50)[:, None] * np.exp(2j * np.pi * np.arange(300) / 300)).ravel()
    found = Exposure.of(air)
    for at, warden in enumerate(scenario.wardens):
        centre = complex(*warden.position)
        assert (np.abs(found.places[:, at] - centre) <= warden.radius_m + 1e-9).all()
        assert (
            found.sinr[:, at] >= air.sinr(centre + warden.radius_m * unit).max(1) * (1 - 1e-12)
        ).all()


def agrees(counts, trials, sinr, observations):
    """Within four standard deviations of the formula."""
    for count, expected in zip(counts, error_rates(sinr, observations), strict=True):
        assert abs(count - trials * expected) <= 4 * np.sqrt(trials * expected * (1 - expected)) + 1


@pytest.mark.parametrize("antennas", [1, 6])
@pytest.mark.parametrize("sinr", [0.02, 0.5, 2.0])
def test_the_simulated_detector_agrees_with_the_formula(antennas, sinr):
    jamming = 3.0
    signal = sinr * (1 + antennas * jamming) / antennas
    amplitudes = np.full(antennas, signal**0.5), np.full(antennas, jamming**0.5)
    counts = simulation.count_errors(*amplitudes, 10, 40_000, np.random.default_rng(1))
    agrees(counts, 40_000, sinr, 10)
    assert sum(counts) / 40_000 == pytest.approx(detection_error(sinr, 10), abs=0.015)


@pytest.mark.parametrize("degrees", [0, 50, 100])
def test_the_array_formula_agrees_with_a_simulated_array(degrees):
    scenario = load_scenario(None, {"K": 6, "channel.noise_dbm": -60})
    air = Air.of(scenario, np.array([120 + 200j]), np.array([-40 + 30j]), np.array([0.004]))
    axis = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), 0])
    elements = np.arange(6)[:, None] * axis * 0.005  # a wavelength of 1 cm

    def channel(position, watts):
        distance = np.linalg.norm(position - elements, axis=1)
        return np.sqrt(watts * 1e-3 / 1e-9) / distance * np.exp(-2j * np.pi * distance / 0.01)

    signal, jamming = channel([120, 200, 100], 0.004), channel([-40, 30, 70], 0.1)
    sinr = beyond.array_sinr(air, np.zeros(1), complex(*axis[:2])).item()
    covariance = np.eye(6) + np.outer(jamming, jamming.conj())
    assert sinr == pytest.approx(
        np.vdot(signal, np.linalg.solve(covariance, signal)).real, rel=2e-3
    )
    agrees(
        simulation.count_errors(signal, jamming, 30, 10_000, np.random.default_rng(2)),
        10_000,
        sinr,
        30,
    )


def test_the_pooled_figure_against_linear_algebra():
    plan = planned(SMALL | {"channel.noise_dbm": -60})
    wardens, highest = np.array([warden.position for warden in plan.scenario.wardens]), 0
    for source, jammer, watts in zip(plan.source_path, plan.jammer_path, plan.power_w, strict=True):
        signal = np.sqrt(watts * 1e6 / (((source - wardens) ** 2).sum(1) + 100**2))
        jamming = np.sqrt(0.1 * 1e6 / (((jammer - wardens) ** 2).sum(1) + 70**2))
        highest = max(
            highest, signal @ np.linalg.solve(np.eye(3) + np.outer(jamming, jamming), signal)
        )
    assert audit(plan, 10).beyond[2].dep == pytest.approx(detection_error(highest, 30))


def test_the_whole_flight_formula():
    assert beyond.flight_dep(np.full((50, 1), 0.02), 30)[0] == pytest.approx(dep(0.02, 1500))
    random = np.random.default_rng(0)
    sinr = random.uniform(0, 1, 20) ** 3
    energy, threshold = random.gamma(3, size=(2, 200_000, 20)), 3 * np.log1p(sinr).sum()
    errors = (energy[0] @ (sinr / (1 + sinr)) > threshold).mean() + (
        energy[1] @ sinr <= threshold
    ).mean()
    assert beyond.flight_dep(sinr[:, None], 3) == pytest.approx(errors, abs=0.005)


def test_the_papers_rule_does_not_hide_from_stronger_wardens():
    report = audit(planned({"K": 6}), 10)
    found = {finding.name: finding.dep for finding in report.beyond}
    assert report.failures == []
    assert max(found["real array"], found["pooled wardens"]) < 1e-6
    assert found["whole flight"] < 0.8


def test_long_slots_leak_between_their_positions():
    plan = planned({"flight.slot_s": 25, "radius": 0, "jammer.end": [0, 0], "PJ": 0}, "fixed-s")
    assert audit(plan, 10).beyond[0].dep < 0.93


def test_a_wrong_formula_would_be_caught_and_a_right_one_never_is():
    assert not simulation.Estimate.of(5000, 10_000, 0.45).agrees
    for errors in np.random.default_rng(0).binomial(10_000, 0.45, 2000):
        assert simulation.Estimate.of(errors, 10_000, 0.45).agrees


def test_a_million_observations_are_simulated_through_their_energy():
    report = audit(planned(SMALL | {"I": 10**6}))
    assert report.failures == []
    assert {trial.drawn for trial in report.simulation} == {"energies"}
