"""Missions whose best rate is known in closed form. A bound that is slightly too low fails here."""

import numpy as np
import pytest

from covert_cli import load_scenario, solve

ALONE = {"users": [[0, 0]], "wardens": [], "solver.starts": 1}
SNR_PER_W_AT_1_M = 1e12  # Table I: −30 dB over −120 dBm


def shannon(ground_m, power_w=0.2, snr=SNR_PER_W_AT_1_M):
    return np.log2(1 + snr * power_w / (ground_m**2 + 100**2))


def bound(keys, scheme="proposed"):
    return solve(load_scenario(None, ALONE | keys), scheme, certify=True).upper_bound_bps_hz


def parked(x, y):
    return {"source.start": [x, y], "source.end": [x, y], "source.max_speed_mps": 0}


@pytest.mark.parametrize("access", ["broadcast", "tdma"])
def test_a_fixed_source_with_no_warden(access):
    best = shannon(np.hypot(np.linspace(-100, 700, 50), 100)).mean()
    assert best <= bound({"channel.access": access}, "fixed-s") <= best * (1 + 1e-6)


@pytest.mark.parametrize("scheme", ["proposed", "fixed-s", "fixed-j", "hover-j"])
def test_a_parked_source(scheme):
    assert shannon(500) <= bound(parked(300, 400), scheme) <= shannon(500) * (1 + 1e-6)


def test_a_mean_power_budget_straight_above_the_user():
    best = shannon(0, 0.003)
    assert best <= bound(parked(0, 0) | {"source.mean_power_w": 0.003}) <= best * (1 + 1e-4)


@pytest.mark.parametrize(("first", "last"), [("start", "end"), ("end", "start")])
def test_a_lopsided_dash_on_more_slots_than_groups(first, last):
    """Nearly the whole flight goes into reaching the user, or into leaving it."""
    keys = {f"source.{first}": [1900, 0], f"source.{last}": [0, 0], "flight.slot_s": 0.25}
    best = shannon(np.maximum(1900 - 5 * np.arange(400), 0)).mean()
    assert best <= bound(keys) <= 1.004 * best
