"""Means over a random channel, against closed forms, plain quadrature and simulation."""

import fading_reference as reference
import numpy as np
import pytest
from fading_reference import scenario_of
from scipy import optimize, special, stats

from covert_cli import Physics
from covert_cli.model.fading import FadingWarden, ergodic, has_random_channel, line_of_sight_of

pytestmark = pytest.mark.filterwarnings("ignore::covert_cli.errors.ScenarioWarning")

RAYLEIGH, NOISE_W = -np.inf, 1e-15
DETECTORS = "energy", "random-jamming", "noise-uncertainty"
NO_LOS_ODDS = np.zeros((0, 1))  # the LoS odds of links that are never blocked


def warden_of(scenario, physics=Physics):
    return FadingWarden(physics(scenario), 1e-5, 1e-7)


def links(environment, jammers, count, seed=0):
    """LoS odds and jamming, from where the noise dominates to where the jamming does."""
    random = np.random.default_rng(seed)
    powers_w = np.geomspace(1e-17, 1e-9, count) * np.exp(random.normal(size=(jammers, count)))
    los_odds = np.exp(random.uniform(-3.5, 6, (1 if environment else 0, 1 + jammers, count)))
    return los_odds[:, 0], np.vstack([powers_w[None], los_odds[:, 1:]])


def custom(error):
    return type("Own", (Physics,), {"detection_error": lambda _, *powers: error(*powers)})


def test_the_keys_choose_the_draws():
    assert not has_random_channel(scenario_of(**{"channel.environment": "urban"}))
    assert has_random_channel(scenario_of(RAYLEIGH)) and not line_of_sight_of(scenario_of(RAYLEIGH))
    scenario, far = scenario_of(None, "urban"), np.array([100.0])
    clear = 1 / (1 + 9.61 * np.exp(-0.16 * (45 - 9.61)))
    los_odds = line_of_sight_of(scenario).environment.los_odds(far, far)
    assert los_odds == pytest.approx(clear / (1 - clear))
    assert line_of_sight_of(scenario).mean(los_odds) == pytest.approx(
        clear * 10**-0.1 + (1 - clear) / 100
    )
    assert Physics(scenario).gain(far, far) * 2e4 == pytest.approx(1e-3)


def test_random_jamming_under_rayleigh_fading():
    ratio = np.geomspace(1e-7, 1e3, 200)
    warden = warden_of(scenario_of(RAYLEIGH, detector="random-jamming", epsilon=0.001))
    error = warden.error(1e-9 * ratio[None], np.full((1, 1, 1), 1e-9))
    assert 1 - error == pytest.approx(ratio * np.log1p(1 / ratio), rel=1e-7, abs=1e-11)


@pytest.mark.parametrize(
    ("k_db", "environment", "jammers"),
    [
        *((k_db, None, 1) for k_db in (RAYLEIGH, -10, 3, 10, 20, 40, 60)),
        *((RAYLEIGH, None, jammers) for jammers in (2, 3, 8)),
        (None, "urban", 1),
        (None, "high-rise", 5),
        (10, "suburban", 1),
        (RAYLEIGH, "urban", 3),
    ],
)
def test_the_highest_covert_signal_is_just_covert(k_db, environment, jammers):
    for seed, epsilon in enumerate((0.001, 0.05, 0.5)):
        for shift, detector in enumerate(DETECTORS):
            scenario = scenario_of(
                k_db, environment, detector=detector, epsilon=epsilon, antennas=2
            )
            warden, (los, jamming) = warden_of(scenario), links(environment, jammers, 9, seed)
            signal = np.vstack([warden.max_signal_w(los, jamming), los])
            assert 1 - warden.error(signal, jamming) == pytest.approx(
                epsilon * (1 - 3e-7), rel=2.1e-7
            )
            at = 3 * ((seed + shift) % 3) + seed
            true = reference.advantage(scenario, k_db, environment, signal[:, at], jamming[..., at])
            assert epsilon * (1 - 6e-7) < true < epsilon
            signal[0] = warden.max_signal_w(los, jamming, ceiling=True)
            assert (1 - warden.error(signal, jamming) > epsilon * (1 + 9e-8)).all()


@pytest.mark.parametrize(("k_db", "jammers"), [(None, 2), (RAYLEIGH, 8), (6, 1)])
def test_a_simulation_agrees(k_db, jammers):
    scenario, random, count = scenario_of(k_db, "urban"), np.random.default_rng(1), 100_000
    los, jamming = (each[..., 1:] for each in links("urban", jammers, 2))
    signal = np.vstack([warden_of(scenario).max_signal_w(los, jamming), los])
    means_w, los_odds = np.hstack([signal[:, None], jamming])
    received_w = means_w * np.where(
        random.random((count, *los_odds.shape)) < 1 / (1 + los_odds), 0.01, 10**-0.1
    )
    if k_db is not None:
        k, scatter = (
            10 ** (k_db / 10),
            random.normal(size=(*received_w.shape, 2)) @ [1, 1j] / 2**0.5,
        )
        received_w = received_w * abs(k**0.5 + scatter) ** 2 / (k + 1)
    sinr = received_w[:, 0] / (NOISE_W + received_w[:, 1:].sum(axis=1))
    advantage = reference.warden(scenario)[0](sinr)
    assert abs(advantage.mean() - 0.05) < 4 * advantage.std() / count**0.5


@pytest.mark.parametrize("jammers", [0, 1, 4])
def test_a_custom_detector_with_a_jump(jammers):
    """It detects an SINR above 0.1, whose probability under Rayleigh fading is known."""
    warden = warden_of(scenario_of(RAYLEIGH), custom(lambda s, j: 1.0 * (s < 0.1 * (NOISE_W + j))))
    los, jamming = links(None, jammers, 20)
    part = 0.1 / warden.max_signal_w(los, jamming)
    detected = np.exp(-part * NOISE_W) / (1 + part * jamming[0]).prod(axis=0)
    assert detected == pytest.approx(0.05 * (1 - 3e-7), abs=5e-8)


@pytest.mark.parametrize("jammers", [1, 2])
@pytest.mark.parametrize(
    "interference",
    [lambda j: np.maximum(j, 1e-12), lambda j: j + np.where(j > 1e-12, 3e-12, 1e-13)],
)
def test_a_custom_detector_with_a_kink_or_a_jump_at_one_jamming_power(interference, jammers):
    warden = warden_of(scenario_of(RAYLEIGH), custom(lambda s, j: np.exp(-s / interference(j))))
    means_w = np.geomspace(1e-13, 1e-10, 7)
    logs, weights = reference.panels(np.log(1e-12) + np.arange(-30, 10, 0.5))
    received_w = np.exp(logs)[:, None]
    density = stats.gamma.pdf(received_w, jammers, scale=means_w) * received_w
    true = weights @ (density / (1 + 0.1 * means_w / interference(received_w)))
    jamming = np.tile(means_w, (1, jammers, 1))
    assert warden.error(0.1 * means_w[None], jamming) == pytest.approx(true, abs=3e-7)


@pytest.mark.parametrize(("k_db", "environment"), [(10, None), (40, None), (None, "urban")])
def test_a_custom_copy_of_our_detector_is_allowed_the_same(k_db, environment):
    scenario = scenario_of(k_db, environment, detector="random-jamming")
    ours, theirs = (
        warden_of(scenario),
        warden_of(scenario, custom(lambda s, j: np.maximum(1 - s / j, 0))),
    )
    states = links(environment, 1, 20)
    assert theirs.max_signal_w(*states) / ours.max_signal_w(*states) == pytest.approx(1, abs=1e-5)


def test_wardens_that_detect_everything_or_nothing():
    scenario, silent = scenario_of(RAYLEIGH, detector="random-jamming"), np.zeros((1, 1, 1))
    assert warden_of(scenario).max_signal_w(NO_LOS_ODDS, silent) < 1e-190
    assert warden_of(scenario).error(np.zeros((1, 1)), silent + 1e-9) == pytest.approx(1, abs=1e-15)
    insensitive = warden_of(scenario, custom(lambda s, j: np.ones_like(s)))
    assert insensitive.max_signal_w(NO_LOS_ODDS, silent) / 1e-5 == pytest.approx(1)
    assert insensitive.max_signal_w(NO_LOS_ODDS, silent, ceiling=True) == 1e100


@pytest.mark.parametrize(
    ("k_db", "environment", "jammers", "screening_error"),
    [
        (10, None, 1, 0.002),
        (None, "urban", 1, 0.05),
        (10, "urban", 1, 0.05),
        (RAYLEIGH, None, 8, 0.3),
        (RAYLEIGH, "urban", 2, 0.3),
        (None, "urban", 8, 0.5),
    ],
)
def test_the_approximations_follow_the_exact_signal_and_its_derivatives(
    k_db, environment, jammers, screening_error
):
    warden, (los, jamming) = (
        warden_of(scenario_of(k_db, environment)),
        links(environment, jammers, 40),
    )
    nudge = np.exp(0.03 * np.random.default_rng(0).choice([-1, 1], jamming.shape))
    checked, rough = (
        np.log([max_signal_w(los, each) for each in (jamming / nudge, jamming * nudge)])
        for max_signal_w in (warden.max_signal_w, warden.approximate_max_signal_w)
    )
    assert rough == pytest.approx(checked, abs=0.005)
    assert np.diff(rough - checked, axis=0) / 0.06 == pytest.approx(0, abs=0.015)
    errors = np.log(warden.screening_max_signal_w(los, jamming * nudge)) - checked[1]
    assert np.mean(errors**2) ** 0.5 < screening_error


def test_shannons_rate_under_rayleigh_fading():
    scenario, sinr = scenario_of(RAYLEIGH), np.geomspace(1e-30, 1e30, 301)
    faint = sinr * (1 - sinr + 2 * sinr**2 - 6 * sinr**3)
    inverse = 1 / np.maximum(sinr, 0.002)
    true = np.where(sinr < 0.002, faint, np.exp(inverse) * special.exp1(inverse)) / np.log(2)
    mean = ergodic(Physics(scenario).rate, scenario)
    assert mean(sinr[100:200], NO_LOS_ODDS) / true[100:200] == pytest.approx(1, rel=1e-7)
    assert mean(sinr, NO_LOS_ODDS) / true == pytest.approx(1, rel=1e-7)
    assert mean(np.array([0, 1.0]), NO_LOS_ODDS)[0] == 0


@pytest.mark.parametrize("k_db", [RAYLEIGH, -10, 10, 40])
def test_a_rate_in_steps_is_a_sum_of_probabilities(k_db):
    steps, k = 2.0 ** np.arange(8), 10 ** (k_db / 10)
    sinr, los_odds = np.geomspace(0.1, 1e5, 300), np.geomspace(100, 0.01, 300)
    mean = ergodic(lambda s: 1.0 * np.searchsorted(steps, s), scenario_of(k_db, "urban"))
    true = sum(
        probability * stats.ncx2.sf(2 * (k + 1) * steps[:, None] / states, 2, 2 * k).sum(axis=0)
        for probability, states in reference.states("urban", (sinr, los_odds))
    )
    assert mean(sinr, los_odds[None]) == pytest.approx(true, rel=1e-7, abs=1e-7)


@pytest.mark.parametrize("k_db", [RAYLEIGH, 10, 30])
def test_short_blocks_around_their_kink(k_db):
    scenario = scenario_of(k_db, **{"channel.decoding_error": 1e-5})
    rate, sinr = Physics(scenario).rate, np.geomspace(0.05, 100, 60)
    kink = optimize.brentq(lambda s: rate(np.array(s)) - 1e-13, 0.1, 10, xtol=1e-14)
    fades, probabilities = reference.fades(k_db, kink / sinr[:, None])
    true = (probabilities * rate(sinr[:, None] * fades)).sum(axis=1)
    assert ergodic(rate, scenario)(sinr, NO_LOS_ODDS) == pytest.approx(true, rel=1e-7, abs=2e-9)
