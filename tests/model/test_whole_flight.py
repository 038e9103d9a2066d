"""The whole flight's DEP, against a reference, closed forms, a quadrature and a simulation."""

import numpy as np
import pytest
from scipy import integrate, stats

from covert_cli.model.whole_flight import flight_dep


def one_slot(sinr, samples):
    """False alarm plus miss of an energy detector."""
    threshold = samples * np.log1p(sinr) / sinr
    return stats.gamma.sf(threshold * (1 + sinr), samples) + stats.gamma.cdf(threshold, samples)


def test_the_reference_value():
    assert flight_dep(np.repeat([0.001, 0.005], 25), 30) == pytest.approx(0.944476, abs=5e-7)


@pytest.mark.parametrize("slots", [1, 2, 50, 5000])
@pytest.mark.parametrize("observations", [1, 2, 30, 1000])
def test_equal_slots_are_one_long_slot(slots, observations):
    samples = slots * observations
    for sinr in np.array([1e-9, 1e-4, 0.01, 0.125, 0.9, 1.1, 1.8, 4, 12, 100, 1e6]) / samples**0.5:
        dep = flight_dep(np.full(slots, sinr), observations)
        assert dep == pytest.approx(one_slot(sinr, samples), abs=1e-11)


@pytest.mark.parametrize("slots", [20, 20_000])
@pytest.mark.parametrize("size", [1e-3, 0.125, 0.99, 1.01, 5])
def test_a_billion_samples_in_each_slot_give_the_normal_limit(slots, size):
    sinr = np.random.default_rng(slots).random(slots)
    sinr *= size / np.sqrt(1e9 * (sinr**2).sum())
    spread = np.sqrt(1e9 * (np.log1p(sinr) ** 2).sum())
    assert flight_dep(sinr, 10**9) == pytest.approx(2 * stats.norm.sf(spread / 2), abs=2e-11)


@pytest.mark.parametrize("observations", [1, 3, 30])
@pytest.mark.parametrize("pair", [(0.1, 0.03), (0.2, 1e-4), (1e-3, 1e-9), (3, 0.5), (1e4, 1e-3)])
def test_two_unequal_slots_against_a_quadrature(pair, observations):
    sinr, law = np.array(pair), stats.gamma(observations)
    threshold = observations * np.log1p(sinr).sum()

    def stays_below(strong, weak):
        return integrate.fixed_quad(
            lambda g: law.pdf(g) * law.cdf((threshold - weak * g) / strong),
            0,
            min(threshold / weak, law.isf(1e-16)),
            n=200,
        )[0]

    expected = 1 - stays_below(*sinr / (1 + sinr)) + stays_below(*sinr)
    assert flight_dep(sinr, observations) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("observations", [1, 8])
def test_against_a_simulated_warden(observations):
    random, trials = np.random.default_rng(observations), 40_000
    sinr = np.array([0.6, 0.3, 0.3, 0.05, 0, 1e-4]) / observations**0.5

    def says_sending(variance):
        samples = random.normal(size=(trials, 2 * observations, len(sinr))) * np.sqrt(variance / 2)
        ratio = (samples**2).sum(axis=1) @ (1 - 1 / (1 + sinr))
        return np.mean(ratio > observations * np.log1p(sinr).sum())

    simulated = says_sending(1.0) + 1 - says_sending(1 + sinr)
    assert flight_dep(sinr, observations) == pytest.approx(simulated, abs=3 / np.sqrt(2 * trials))


def test_silent_slots_change_nothing_and_the_extremes_are_certain():
    assert flight_dep(np.append(np.zeros(19_999), 0.02), 30) == pytest.approx(one_slot(0.02, 30))
    assert flight_dep(np.zeros(3), 30) == flight_dep(np.full(3, 1e-300), 30) == 1
    assert flight_dep(np.array([0, 1e300, np.inf]), 1) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("seed", range(20))
def test_more_signal_in_any_slot_never_raises_it(seed):
    random = np.random.default_rng(seed)
    observations = int(10 ** random.uniform(0, 9))
    sinr = 10 ** random.uniform(-8, 0.5, random.integers(2, 60)) / observations**0.5
    louder = sinr * np.where(random.random(len(sinr)) < 0.3, 1.5, 1)
    assert flight_dep(louder, observations) <= flight_dep(sinr, observations) + 1e-12
