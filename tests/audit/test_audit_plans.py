"""Covertness against each warden, and each stored value, on plans that are right and spoiled."""

import json
from dataclasses import asdict, replace

import numpy as np
import pytest
from helpers import SMALL

from covert_cli import load_scenario
from covert_cli.audit import monte_carlo
from covert_cli.audit.constraints import lowest_dep, violations
from covert_cli.audit.report import audit
from covert_cli.model.equations import detection_error
from covert_cli.solver.given import as_plan

# Keys that have no effect are set on purpose: they must have none on the audit either.
pytestmark = pytest.mark.filterwarnings("ignore::covert_cli.errors.ScenarioWarning")

SOURCE = np.linspace([-100, 100, 100], [700, 100, 100], 10)
JAMMER = np.linspace([0, 0, 70], [600, 0, 70], 10)
WAVE = np.outer([0, 1, 1, 0, -1, -1, 0, 1, 0, 0], [0, 10, 15])
LINES, WAVY = np.array([SOURCE, JAMMER]), np.array([SOURCE + WAVE, JAMMER - WAVE])
HEIGHTS = {"source.altitude_range_m": [50, 150], "jammer.altitude_range_m": [50, 150]}
BETWEEN, FLIGHT = {"covertness.between_slots": True}, {"covertness.horizon": "flight"}
ARRAY = {"K": 4, "covertness.receiver": "array", "covertness.null_depth_db": 30}
POOLED = {"covertness.receiver": "pooled", "covertness.null_depth_db": 30}
NOISE = {"covertness.detector": "noise-uncertainty"}
RANDOM = {"covertness.detector": "random-jamming"}
JOINT = {"covertness.worst_case": "joint"}
CITY = {"channel.environment": "urban", "channel.jamming_cancellation_db": 30}
WARDENS = {
    "exact, separate": CITY | {"channel.decoding_error": 1e-3},
    "pinsker, separate": {"K": 2, "channel.noise_dbm": -60},
    "exact, joint": JOINT | {"channel.path_loss_exponent": 2.8},
    "noise-uncertainty, separate": NOISE | {"K": 3},
    "random-jamming, joint": RANDOM | JOINT,
    "exact, separate, between slots": BETWEEN | CITY,
    "random-jamming, separate, between slots": RANDOM | BETWEEN,
    "exact, separate, whole flight": FLIGHT | {"I": 1},
    "pinsker, separate, whole flight": FLIGHT | {"covertness.bound": "pinsker"},
    "pinsker, separate, array": ARRAY,
    "exact, joint, pooled": POOLED | JOINT,
    "exact, separate, pooled, between slots, whole flight": POOLED | BETWEEN | FLIGHT,
}


def scored(keys=(), **given):
    """A plan that climbs and sinks, with the most power that the planner allows it."""
    scenario = load_scenario(None, SMALL | HEIGHTS | dict(keys))
    return as_plan(scenario, "mine", WAVY, **given)


def failed(plan, trials=20):
    return {check.name: check for check in audit(plan, trials).checks if not check.passed}


@pytest.mark.parametrize(("terms", "keys"), WARDENS.items(), ids=WARDENS)
def test_each_warden_passes_at_the_limit_and_fails_just_over_it(terms, keys):
    plan = scored(keys)
    report = audit(plan, 2000)
    assert report.failures == []
    assert len(report.simulation) == (1 if "pooled" in terms else 3)
    json.dumps(asdict(report), allow_nan=False)
    over = 1.5 if "between" in terms else 1.0001  # the planner's bound has fewer parts
    violation = violations(replace(plan, power_w=over * plan.power_w))[-1]
    assert violation.name == f"covertness rule ({terms})"
    assert bool(violation.slots) != ("whole flight" in terms)
    loud = scored(keys | {"Pmax": 1e3}, power_w=30 * plan.power_w)
    expected = {"DEP over each disc", violation.name, "simulated detector"}
    steers = "array" in terms or "pooled" in terms
    assert set(failed(loud, 2000)) == expected | ({"real arrays"} if steers else set())


@pytest.mark.parametrize("keys", [BETWEEN, FLIGHT, ARRAY, POOLED, NOISE], ids=str)
def test_a_plan_for_the_papers_warden_fails_against_a_stronger_one(keys):
    plan = replace(scored({"K": keys.get("K", 1)}), scenario=scored(keys).scenario)
    assert violations(plan)[0].size == pytest.approx(0.95 - lowest_dep(plan))
    assert [check.name[:15] for check in violations(plan)] == ["DEP over each d", "covertness rule"]


def test_a_violation_between_slots_is_found_where_every_slot_is_covert():
    """The source passes right over the warden, a third of the way from slot 4 to slot 5."""
    x = (2 * SOURCE[3, 0] + SOURCE[4, 0]) / 3
    keys = SMALL | {"PJ": 0, "wardens": [{"position": [x, 100], "radius_m": 0}]}
    power = np.zeros(10)
    power[3] = 1.0001 * 0.023226685416162 * 1e-15 * 100**2 / 1e-3
    assert violations(as_plan(load_scenario(None, keys), "mine", LINES, power[:, None])) == []
    plan = as_plan(load_scenario(None, keys | BETWEEN), "mine", LINES, power[:, None])
    (violation,) = violations(plan)  # no sampled moment shows it
    assert (violation.slots, violation.size) == ((4,), pytest.approx(4.9e-6, rel=0.03))


def test_the_tolerance_of_a_dep_is_a_billionth():
    plan = scored({"radius": 0})
    for short, count in ((5e-10, 0), (2e-9, 2)):
        stricter = scored({"radius": 0, "eps": 0.05 - short}).scenario
        assert len(violations(replace(plan, scenario=stricter))) == count


def test_one_antenna_in_all_cannot_steer():
    alone = {"wardens": [{"position": [300, 100], "radius_m": 30}]}
    for keys, receiver in (({}, "array"), (alone, "pooled")):
        named = scored(keys | {"covertness.receiver": receiver}).scenario
        assert failed(replace(scored(keys), scenario=named)) == {}


def nudged(values, at, by):
    values = values.copy()
    values[at] += by
    return values


SPOILS = {
    "stored source energy": lambda p: {"source_energy_j": p.source_energy_j - 0.001},
    "stored jammer energy": lambda p: {"jammer_energy_j": p.jammer_energy_j + 0.001},
    "stored mean power": lambda p: {"mean_power_w": p.mean_power_w * (1 + 1e-7)},
    "stored least DEP": lambda p: {"min_dep": p.min_dep + 1e-7},
    "stored worst mean rate": lambda p: {"min_rate_bps_hz": p.min_rate_bps_hz * (1 + 1e-7)},
    "stored convergence": lambda p: {"convergence_bps_hz": p.convergence_bps_hz * (1 + 1e-7)},
    "rate under its bound": lambda p: {"upper_bound_bps_hz": p.min_rate_bps_hz * (1 - 1e-7)},
    "stored SINR limit": lambda p: {"sinr_limit": p.sinr_limit * (1 + 4e-7)},
    "stored limiting warden": lambda p: {"limiting_warden": p.limiting_warden % 3 + 1},
}


@pytest.mark.parametrize(("name", "spoil"), SPOILS.items(), ids=SPOILS)
def test_each_stored_value_is_checked(name, spoil):
    plan = scored()
    assert list(failed(replace(plan, **spoil(plan)))) == [name]


def test_the_stored_rate_counts_the_shares():
    plan = scored({"channel.access": "tdma"})
    assert failed(plan) == {}
    assert "stored worst mean rate" in failed(replace(plan, share=plan.share / 2))


def test_a_limiting_warden_cannot_be_left_out():
    plan = scored()
    (check,) = failed(replace(plan, limiting_warden=0 * plan.limiting_warden)).values()
    assert f"slot 1: the table names none, but warden {plan.limiting_warden[0]} " in check.detail


@pytest.mark.parametrize("by", [1e-7, -1e-7])
@pytest.mark.parametrize("keys", [{}, JOINT, POOLED, FLIGHT, CITY], ids=str)
def test_each_stored_table_is_checked_both_ways(keys, by):
    plan = scored(keys)
    for field, at, name in (
        ("dep", 6, "stored DEP"),
        ("warden_dep", (6, 2), "stored DEP of each warden"),
        ("rate_bps_hz", (6, 1), "stored rates"),
    ):
        spoiled = replace(plan, **{field: nudged(getattr(plan, field), at, by)})
        assert failed(spoiled)[name].slots == (7,)


def test_between_slots_a_stored_dep_may_understate_but_only_as_a_bound_does():
    plan = scored(BETWEEN)
    assert "stored DEP" not in failed(replace(plan, dep=nudged(plan.dep, 3, -1e-4)))
    for by in (0.01, -0.5):
        assert failed(replace(plan, dep=nudged(plan.dep, 3, by)))["stored DEP"].slots == (4,)


def test_an_absent_jammer_has_energy_only_in_runs_of_the_first_format():
    plan, charged = scored({"PJ": 0}), scored().jammer_energy_j
    flown = {"jammer_path": (JAMMER - WAVE)[:, :2], "jammer_altitude_m": (JAMMER - WAVE)[:, 2]}
    old = replace(plan, warden_dep=None, **flown)
    assert failed(plan) == failed(replace(old, jammer_energy_j=charged)) == {}
    assert list(failed(replace(old, jammer_energy_j=charged + 1))) == ["stored jammer energy"]
    assert list(failed(replace(plan, jammer_energy_j=charged, **flown))) == ["stored jammer energy"]


@pytest.mark.parametrize("keys", [*WARDENS.values(), {"wardens": []} | POOLED | FLIGHT], ids=str)
def test_silence_passes_in_some_slots_and_in_all(keys):
    power = scored(keys).power_w * (np.arange(10) % 2)
    assert failed(scored(keys, power_w=power)) == {}
    silent = scored(keys, power_w=np.zeros(10))
    assert (failed(silent, 500), silent.min_rate_bps_hz, lowest_dep(silent)) == (
        {},
        0,
        pytest.approx(1),
    )


@pytest.mark.parametrize("field", ["power_w", "source_altitude_m", "source_path", "jammer_path"])
@pytest.mark.parametrize("value", [np.nan, 1e300, -1e3])
def test_an_absurd_number_fails_and_can_still_be_reported(field, value):
    for plan in (scored(), scored(POOLED | FLIGHT | BETWEEN)):
        report = audit(replace(plan, **{field: nudged(getattr(plan, field), 4, value)}), 20)
        assert not report.passed
        json.dumps(asdict(report), allow_nan=False)


@pytest.mark.parametrize(
    ("keys", "counter"),
    [
        ({}, "count_from_samples"),
        (FLIGHT, "count_from_energies"),
        (NOISE, "count_with_unknown_noise"),
        (RANDOM, "count_with_unknown_jamming"),
    ],
)
@pytest.mark.parametrize("extra", [(300, 0), (0, 300)])
def test_a_detector_that_differs_from_its_formula_fails(monkeypatch, keys, counter, extra):
    count = getattr(monte_carlo, counter)
    monkeypatch.setattr(
        monte_carlo, counter, lambda *given: np.abs(np.subtract(count(*given), extra))
    )
    (check,) = failed(scored(keys), 2000).values()
    assert "warden 3 has error rates that differ from its formula" in check.detail


def test_the_simulation_is_of_the_worst_slot_and_position():
    plan = scored({"radius": 0, "Pmax": 1e-4})
    for trial, deps in zip(audit(plan, 10).simulation, plan.warden_dep.T, strict=True):
        assert trial.slot == deps.argmin() + 1
        assert trial.false_alarm.formula + trial.miss.formula == pytest.approx(deps.min())
        assert (trial.x_m, trial.y_m) == plan.scenario.wardens[trial.warden - 1].position


def test_a_million_observations_are_simulated_through_their_energy():
    report = audit(scored({"I": 10**6}))
    assert report.failures == []
    assert {trial.drawn for trial in report.simulation} == {"energies"}


def beyond(plan):
    return {finding.name: finding for finding in audit(plan, 10).beyond}


def test_the_pooled_and_whole_flight_deps_against_linear_algebra():
    plan = scored({"channel.noise_dbm": -60, "radius": 0})
    wardens = np.array([(*warden.position, 0) for warden in plan.scenario.wardens])
    signal = plan.power_w[:, None] * 1e6 / (((SOURCE + WAVE)[:, None] - wardens) ** 2).sum(2)
    jamming = 0.1 * 1e6 / (((JAMMER - WAVE)[:, None] - wardens) ** 2).sum(2)
    highest = max(
        s @ np.linalg.solve(np.eye(3) + np.outer(j, j), s)
        for s, j in zip(np.sqrt(signal), np.sqrt(jamming), strict=True)
    )
    assert beyond(plan)["pooled wardens"].dep == pytest.approx(detection_error(highest, 30))
    named = as_plan(
        scored({"channel.noise_dbm": -60, "radius": 0} | FLIGHT).scenario,
        "mine",
        WAVY,
        plan.power_w[:, None],
    )
    assert beyond(plan)["whole flight"].dep == pytest.approx(named.min_dep, abs=1e-9)


@pytest.mark.parametrize("keys", [{"K": 6}, {"K": 6, "covertness.bound": "exact"} | JOINT], ids=str)
def test_the_key_that_is_named_plans_against_that_warden(keys):
    found = beyond(scored(keys))
    assert max(found["real array"].dep, found["pooled wardens"].dep) < 1e-6
    assert len(found) == 5
    for name, finding in found.items():
        assert finding.dep < 0.95
        if name == "Rayleigh fading":
            continue
        cured = scored(keys | dict(setting.split("=") for setting in finding.settings))
        assert failed(cured) == {}
        assert name not in beyond(cured)


def test_the_papers_form_must_be_left_to_plan_against_a_stronger_warden():
    scenario = load_scenario(None, SMALL | {"solver.formulation": "sdp"})
    found = beyond(as_plan(scenario, "mine", LINES))["whole flight"]
    assert found.settings == ("covertness.horizon=flight", "solver.formulation=socp")


def test_a_null_depth_weakens_no_warden_that_is_only_measured():
    assert beyond(scored({"K": 3, "covertness.null_depth_db": 0})) == beyond(scored({"K": 3}))


def test_each_measured_warden_takes_its_best_moment_place_and_orientation():
    """The source sends in slot 4 only, and passes over the disc's centre half a step later."""
    x = SOURCE[3:5, 0].mean()

    def sending_once(centre, radius, keys):
        warden = {"wardens": [{"position": centre, "radius_m": radius}]}
        scenario = load_scenario(None, SMALL | warden | keys)
        return beyond(as_plan(scenario, "mine", LINES, 1e-9 * (np.arange(10) == 3)[:, None]))

    found = sending_once([x, 100], 20, {"PJ": 0})
    assert found["between slots"].dep == pytest.approx(detection_error(1e3 / 100**2, 30))
    nearest = x - 20 - SOURCE[3, 0]
    assert found["whole flight"].dep == pytest.approx(
        detection_error(1e3 / (nearest**2 + 100**2), 30)
    )
    found = sending_once([SOURCE[3, 0], 100], 0, {"K": 4})  # a null can leave all of the signal
    assert found["real array"].dep == pytest.approx(detection_error(4e3 / 100**2, 30), abs=0.002)


def test_no_key_is_named_for_a_warden_that_catches_nothing_or_is_not_modelled():
    assert [finding.settings for finding in beyond(scored({"Pmax": 1e-12})).values()] == [()] * 5
    assert [finding.dep is None for finding in beyond(scored(NOISE)).values()] == [0, 1, 1, 1, 0]
