"""Solved plans against a Monte Carlo of the channel, written from the model's definition alone."""

import numpy as np
import pytest
from helpers import SMALL
from scipy.special import gammainc

from covert_cli import Physics, load_scenario, solve, verify

DRAWS, NOISE_W = 100_000, 1e-15
RAYLEIGH, RICIAN = {"channel.fading": "rayleigh"}, {"channel.fading": "rician"}
URBAN = {"channel.environment": "urban", "channel.line_of_sight": "random"}
THREE = {"jammers": [{}, {"start": [0, 200], "end": [600, 200]}, {"position": [300, 60, 10]}]}


class CustomDetector(Physics):
    def detection_error(self, signal_w, jamming_w):
        return np.exp(-3 * signal_w / (NOISE_W + jamming_w))


def gains(channel, ground_m, height_m, random):
    height_m = max(height_m, 1)
    gain = np.full(DRAWS, 1e-3 / (ground_m**2 + height_m**2))
    if channel.line_of_sight == "random":  # `urban`, of Al-Hourani et al.
        clear = 1 / (1 + 9.61 * np.exp(-0.16 * (np.degrees(np.arctan2(height_m, ground_m)) - 9.61)))
        gain *= np.where(random.random(DRAWS) < clear, 10**-0.1, 10**-2)
    if channel.fading != "none":
        k = 10 ** (channel.rician_k_db / 10) * (channel.fading == "rician")
        real, imaginary = random.normal(0, np.sqrt(0.5), (2, DRAWS))
        gain *= ((np.sqrt(k) + real) ** 2 + imaginary**2) / (k + 1)
    return gain


def errors(covertness, signal_w, jamming_w):
    if covertness.detector == "random-jamming":
        return np.maximum(0, 1 - signal_w / jamming_w)
    if covertness.detector == "noise-uncertainty":
        rho = 10 ** (covertness.noise_uncertainty_db / 10)
        return np.maximum(0, 1 - np.log1p(rho * signal_w / NOISE_W) / (2 * np.log(rho)))
    sinr, samples = signal_w / (NOISE_W + jamming_w), covertness.observations
    threshold = samples * np.log1p(sinr) / sinr
    return 1 - gammainc(samples, threshold * (1 + sinr)) + gammainc(samples, threshold)


@pytest.mark.parametrize(
    ("keys", "physics"),
    [
        (RAYLEIGH | {"eps": 0.5}, None),
        (RICIAN | {"channel.rician_k_db": -10, "eps": 0.001}, None),
        (RICIAN | URBAN | {"channel.rician_k_db": 40}, None),
        (RAYLEIGH | THREE | {"covertness.detector": "random-jamming"}, None),
        (RICIAN | {"covertness.detector": "noise-uncertainty"}, None),
        (URBAN | {"channel.direction": "uplink", "users": [[100, 200]]}, None),
        (RAYLEIGH | THREE, CustomDetector),
    ],
)
def test_the_worst_warden_has_the_target_and_a_user_its_ergodic_rate(keys, physics):
    plan = solve(scenario := load_scenario(None, SMALL | keys), physics=physics)
    channel, covertness, random = scenario.channel, scenario.covertness, np.random.default_rng(1)
    slot, number = np.unravel_index(plan.warden_dep.argmin(), plan.warden_dep.shape)
    warden, power_w = scenario.wardens[number], plan.user_power_w[slot, 0]
    user = np.array([*scenario.users[0], 0])
    source = np.array([*plan.source_path[slot], plan.source_altitude_m[slot]])

    def gains_to_warden(node, margin_m):
        ground_m = max(np.hypot(*(node[:2] - warden.position)) + margin_m, 0)
        return gains(channel, ground_m, node[2], random)

    signal_w = power_w * gains_to_warden(
        user if channel.direction == "uplink" else source, -warden.radius_m
    )
    jammers = zip(plan.jammer_paths[:, slot], plan.jammer_power_w[slot], strict=True)
    jamming_w = sum(
        sent_w * gains_to_warden(position, warden.radius_m) for position, sent_w in jammers
    )
    deps = (CustomDetector.detection_error if physics else errors)(covertness, signal_w, jamming_w)
    link = gains(channel, np.hypot(*(source - user)[:2]), source[2], random)
    rates = np.log2(1 + power_w * link / NOISE_W)
    for drawn, expected in ((deps, 1 - covertness.epsilon), (rates, plan.rate_bps_hz[slot, 0])):
        assert drawn.mean() == pytest.approx(expected, abs=4 * drawn.std() / np.sqrt(DRAWS))
    if channel.fading == "rayleigh":  # the audit's is the highest probability, over all slots
        report = verify(plan, trials=100, physics=physics)
        assert report.passed
        assert report.chance_below_target == pytest.approx(
            (deps < 1 - covertness.epsilon).mean(), abs=0.03
        )
