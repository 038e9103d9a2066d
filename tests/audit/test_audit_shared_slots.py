"""Uplink users that share a slot under a random channel, and a warden that picks its instant."""

import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

from covert_cli import load_run, load_scenario, verify
from covert_cli.audit.constraints import evaluate, violations
from covert_cli.audit.shared_slots import estimate_whole_slot

# Version 0.3 solved these runs, and stored a DEP of 0.95 for them. Never regenerate them.
RELEASED = Path(__file__).parent / "shared_slots_0.3"
SHARED = "DEP of each shared slot"


def released(detector):
    return load_run(RELEASED / detector / "proposed")


def with_keys(plan, keys):
    return replace(plan, scenario=load_scenario(plan.scenario.model_dump(exclude_unset=True), keys))


def at_power(plan, factor):
    return replace(plan, user_power_w=factor * plan.user_power_w, power_w=factor * plan.power_w)


def whole_slot(plan, points=8192):
    """The estimate for slot 1, with the ratio of each user's mean signal to the mean jamming."""
    evaluation = evaluate(plan)
    received = evaluation.warden_links.received().select((0, [0, 1], 0))
    user_dep = -evaluation.radio.metric(received)
    estimate = estimate_whole_slot(evaluation.radio, received, plan.share[0], user_dep, points)
    return estimate, received.signal / received.jamming


def two_equal_users(r):
    """1 − E[min(1, r·max(h₁, h₂)/g)] for exponential h₁, h₂ and g. min(h₁, h₂) has mean ½."""
    return 1 - 2 * r * math.log1p(1 / r) + r / 2 * math.log1p(2 / r)


@pytest.mark.parametrize(("detector", "dep"), [("random-jamming", 0.9288), ("energy", 0.9426)])
def test_a_released_run_with_shared_slots_fails_with_the_reason(covert, detector, dep):
    result = covert("verify", RELEASED / detector, "--trials", 200, "--json")
    (record,) = json.loads(result.stdout)
    assert (result.exit_code, record["passed"], record["min_dep"] > 0.95) == (1, False, True)
    failed = [check for check in record["checks"] if not check["passed"]]
    assert [check["name"] for check in failed] == [
        SHARED,
        "stored DEP",
        "stored DEP of each warden",
    ]
    assert "users 1 and 2 share this slot, and their links are drawn independently" in result.stderr
    assert failed[0]["slots"] == [1, 2, 3, 4, 5]
    assert failed[0]["size"] == pytest.approx(0.95 - dep, abs=5e-4)


def test_the_simulated_warden_detects_the_shared_slot_but_neither_user_alone():
    report = verify(released("random-jamming"), trials=40_000)
    *alone, together = report.simulation
    assert [trial.false_alarm.simulated for trial in alone] == pytest.approx([0.95] * 2, abs=0.004)
    assert together.users == (1, 2)
    assert together.false_alarm.simulated == pytest.approx(0.9288, abs=0.004)
    assert "warden 1 (on the whole shared slot) has a mean DEP of 0.9" in report.failures[-1]


@pytest.mark.parametrize("factor", [0.01, 1, 30])
def test_the_estimate_holds_the_closed_form_within_its_error(factor):
    estimate, (r, _) = whole_slot(at_power(released("random-jamming"), factor))
    assert abs(estimate.dep - two_equal_users(r)) <= estimate.dep_error < 5e-4


def test_the_energy_detector_on_unequal_shares_against_drawn_samples():
    """The test is on 30 complex samples, of which user 1 sends 6 and user 2 sends 24."""
    plan = replace(at_power(released("energy"), 20), share=np.tile([0.2, 0.8], (5, 1)))
    estimate, ratios = whole_slot(plan, 1024)
    random, draws = np.random.default_rng(0), 100_000
    sinr = ratios * random.exponential(size=(draws, 2)) / random.exponential(size=(draws, 1))
    sinr = np.repeat(sinr, [6, 24], axis=1)
    energy = random.exponential(size=sinr.shape)  # without the signal
    likelihood_ratio = np.exp((energy * sinr / (1 + sinr) - np.log1p(sinr)).sum(axis=1))
    assert estimate.dep == pytest.approx(np.minimum(likelihood_ratio, 1).mean(), abs=0.004)


def test_blockage_alone_makes_a_shared_slot_easier_to_detect():
    keys = {"channel.fading": "none", "channel.line_of_sight": "random"}
    plan = with_keys(released("random-jamming"), keys | {"channel.environment": "urban"})
    received = evaluate(plan).warden_links.received().select((0, 0, 0))
    (clear, strong), (_, weak) = received.sender
    any_clear = 1 - (1 - clear) ** 2
    expected = 1 - sum(
        p * (any_clear * min(strong / power, 1) + (1 - any_clear) * min(weak / power, 1))
        for p, power in received.jammers[0]
    )
    estimate, _ = whole_slot(plan)
    assert estimate.dep == pytest.approx(expected, abs=2e-5)


def test_rician_users_against_the_distribution_of_their_maximum():
    plan = with_keys(released("random-jamming"), {"channel.fading": "rician"})
    estimate, (r, _) = whole_slot(at_power(plan, 5), 1024)
    fade = stats.ncx2(2, 20, scale=1 / 22)
    g, u = np.linspace(1e-4, 5, 400)[:, None], np.linspace(0, 1, 400)
    covert = integrate.trapezoid(fade.cdf(u * g / r) ** 2, u)  # P(r·max(h₁, h₂) < u·g)
    expected = integrate.trapezoid(covert * fade.pdf(g[:, 0]), g[:, 0])
    assert estimate.dep == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize(("margin", "expected"), [(5e-4, []), (-5e-4, [SHARED])])
def test_the_true_dep_decides_and_not_the_union_bound(margin, expected):
    plan = released("random-jamming")
    epsilon = 1 - two_equal_users(whole_slot(plan, 128)[1][0]) + margin  # the union bound is 0.1
    assert [check.name for check in violations(with_keys(plan, {"eps": epsilon}))] == expected


def test_one_user_in_each_slot_is_covert_and_a_tiny_share_counts_with_unlimited_samples():
    alone, tiny = np.tile([1.0, 0], (5, 1)), np.tile([1 - 1e-9, 1e-9], (5, 1))
    for detector, expected in (("energy", []), ("random-jamming", [SHARED])):
        assert violations(replace(released(detector), share=alone)) == []
        assert [c.name for c in violations(replace(released(detector), share=tiny))] == expected


@pytest.mark.parametrize(("stored", "passes"), [(0.89, False), (0.901, True), (0.94, False)])
def test_a_stored_dep_may_lie_between_the_union_bound_and_the_truth(stored, passes):
    tables = {"dep": np.full(5, stored), "warden_dep": np.full((5, 1), stored), "min_dep": stored}
    plan = replace(with_keys(released("random-jamming"), {"eps": 0.1}), **tables)
    assert verify(plan, trials=10).passed == passes


def test_between_slots_the_warden_picks_its_instant_after_the_draws():
    """One jammer leaves the warden while another arrives. At each fixed instant the DEP is high."""
    jammers = [{"start": [300, 0], "end": [300, 400]}, {"start": [300, -400], "end": [300, 0]}]
    keys = {"jammers": jammers, "users": [[200, 200]], "covertness.between_slots": True}
    old = released("random-jamming")
    paths = np.array([np.linspace([*one["start"], 70], [*one["end"], 70], 5) for one in jammers])
    tables = dict.fromkeys(("share", "rate_bps_hz"), np.ones((5, 1)))
    scenario = load_scenario(old.scenario.model_dump(exclude_unset=True), keys)
    plan = replace(
        old,
        scenario=scenario,
        jammer_paths=paths,
        jammer_power_w=np.full((5, 2), 0.1),
        user_power_w=np.full((5, 1), 0.003),
        **tables,
    )
    along = (
        paths[:, 1, None] + np.linspace(0, 1, 33)[:, None] * (paths[:, 2] - paths[:, 1])[:, None]
    )
    jamming = 0.1 / ((along - [300, 0, 0]) ** 2).sum(axis=-1)  # (jammers, instants)
    fades = -np.log(stats.qmc.Sobol(3, seed=0).random(2**14))
    ratio = np.minimum(0.003 / 50_001 * fades[:, :1] / (fades[:, 1:] @ jamming), 1)
    fixed_instant, best_instant = 1 - ratio.mean(axis=0).max(), 1 - ratio.max(axis=1).mean()
    bound = -evaluate(plan).bound.per_warden[1, 0, 0]
    assert best_instant - 0.01 < bound <= best_instant < fixed_instant - 5e-4
