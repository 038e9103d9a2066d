"""The claims of the paper's results section, as docs/reference/paper.md judges them."""

from functools import cache

import numpy as np
import pytest
from helpers import CONFIGS

from covert_cli import load_scenario, solve
from covert_cli.scenario.schemes import SCHEMES

SWEEPS = {
    "I": (10, 35, 60),
    "eps": (0.01, 0.05, 0.1),
    "PJ": (0.02, 0.1, 0.18),
    "radius": (0, 30, 60),
}


@cache
def plan(scheme, config="scenario1", **keys):
    return solve(load_scenario(CONFIGS / f"{config}.yaml", keys), scheme)


def rate(*arguments, **keys):
    return plan(*arguments, **keys).min_rate_bps_hz


@pytest.mark.parametrize(("key", "sign"), [("I", -1), ("eps", 1), ("PJ", 1), ("radius", -1)])
def test_trends_and_ranking(key, sign):
    plans = [[plan(scheme, **{key: value}) for value in SWEEPS[key]] for scheme in SCHEMES]
    rates = np.array([[each.min_rate_bps_hz for each in row] for row in plans])
    powers = np.array([[each.mean_power_w for each in row] for row in plans])
    assert (sign * np.diff(rates) > 0).all()
    assert (sign * np.diff(powers) > 0).all()
    if key in ("I", "PJ"):  # in equal steps, the second changes less than the first
        assert (np.diff(np.abs(np.diff(rates))) < 0).all()
    proposed, fixed_s, fixed_j, hover_j = rates
    assert (proposed > np.maximum(hover_j, fixed_j)).all()
    assert (fixed_s < np.minimum(hover_j, fixed_j)).all()
    if key == "eps":  # the only figure for which the paper claims it
        assert (hover_j > fixed_j).all()


def test_hovering_does_not_always_beat_a_fixed_jammer():
    assert rate("hover-j", radius=40) < rate("fixed-j", radius=40)
    assert rate("hover-j", "scenario2") < rate("fixed-j", "scenario2")


def test_a_fixed_source_lowers_its_power_near_the_wardens():
    fixed = plan("fixed-s")
    wardens = np.array([warden.position for warden in fixed.scenario.wardens])
    distance = np.linalg.norm(fixed.source_path[:, None] - wardens, axis=2).min(axis=1)
    assert fixed.power_w[distance < 100].mean() < 0.8 * fixed.power_w[distance >= 100].mean()


def test_with_a_fixed_jammer_the_source_keeps_further_from_the_middle_warden():
    fixed, free = (
        np.hypot(*(plan(s).source_path - [300, 100]).T)[20:30] for s in ("fixed-j", "proposed")
    )
    assert fixed.min() > free.min() + 30


def test_the_proposed_source_is_nearer_the_users_and_sends_more_than_a_fixed_one():
    proposed, fixed = plan("proposed"), plan("fixed-s")
    for user in proposed.scenario.users:
        assert (
            np.hypot(*(proposed.source_path - user).T).min()
            < np.hypot(*(fixed.source_path - user).T).min() / 2
        )
    assert proposed.mean_power_w > 1.5 * fixed.mean_power_w


def test_antennas_change_nothing_at_table_1():
    assert rate("proposed", K=2) == pytest.approx(rate("proposed", K=16), abs=1e-6)
    assert rate("proposed", K=1) - rate("proposed", K=2) == pytest.approx(0.33, abs=0.005)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_antennas_matter_with_more_noise(scheme):
    assert (np.diff([rate(scheme, "low_snr", K=k) for k in (1, 4, 16)]) < 0).all()


def test_the_decline_is_less_steep_for_large_i_and_small_epsilon():
    def fall(**keys):
        return rate("proposed", "low_snr", K=1, **keys) - rate("proposed", "low_snr", K=16, **keys)

    assert fall(I=60) < fall(I=10) < fall(I=10, eps=0.1)


def test_hovering_wins_if_the_jammer_has_the_sources_end_points():
    keys = {"jammer.start": (-100, 100), "jammer.end": (700, 100)}
    assert rate("proposed", **keys) == pytest.approx(15.78, abs=0.01)
    assert rate("hover-j", **keys) == pytest.approx(16.07, abs=0.01)
