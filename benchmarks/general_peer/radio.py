"""The channel, and what the users receive. Powers are in units of the noise."""

import casadi as ca
import numpy as np
from scipy.special import ndtri

from benchmarks.formulas import reference_snr
from benchmarks.general_peer.flight import offset
from benchmarks.general_peer.program import SMOOTHING, UNIT_M
from covert_cli import Scenario

ENVIRONMENTS = {  # a, b, and the loss in dB with and without a line of sight (Al-Hourani et al.)
    "suburban": (4.88, 0.43, 0.1, 21),
    "urban": (9.61, 0.16, 1.0, 20),
    "dense-urban": (12.08, 0.11, 1.6, 23),
    "high-rise": (27.23, 0.08, 2.3, 34),
}
LEAK = 0.02  # of Shannon's rate, which pulls on a user whose short blocks carry nothing


def ground(path: ca.MX, point: tuple[float, float]) -> ca.MX:
    return ca.sqrt(ca.sum2(offset(path, point) ** 2) + SMOOTHING)


def positive(value: ca.MX) -> ca.MX:
    """max(value, 0), with its corner rounded."""
    return (value + ca.sqrt(value**2 + SMOOTHING)) / 2


def log_snr(scenario: Scenario, distance: ca.MX, height: ca.MX) -> ca.MX:
    """The logarithm of the SNR of one watt, at a distance over the ground."""
    channel = scenario.channel
    loss = channel.path_loss_exponent / 2 * ca.log((distance**2 + height**2) * UNIT_M**2)
    if channel.environment in ENVIRONMENTS:
        a, b, seen_db, hidden_db = ENVIRONMENTS[channel.environment]
        seen = 1 / (1 + a * ca.exp(-b * (ca.atan2(height, distance) * 180 / np.pi - a)))
        loss += (hidden_db + seen * (seen_db - hidden_db)) * np.log(10) / 10
    return np.log(reference_snr(scenario)) - loss


def user_rates(
    scenario: Scenario, source: ca.MX, jammer: ca.MX, log_power: ca.MX, *, smooth: bool
) -> ca.MX:
    """In bit/s/Hz: (slots, users). `smooth` gives a stand-in without a flat stretch."""
    channel, columns = scenario.channel, []
    for user in scenario.users:
        sinr = ca.exp(log_power + log_snr(scenario, ground(source, user), source[:, 2]))
        if channel.jamming_cancellation_db is not None:
            left_w = scenario.jammer.power_w * 10 ** (-channel.jamming_cancellation_db / 10)
            sinr /= 1 + left_w * ca.exp(log_snr(scenario, ground(jammer, user), jammer[:, 2]))
        nats = ca.log1p(sinr)
        if channel.decoding_error is not None:
            dispersion = sinr * (2 + sinr) / (1 + sinr) ** 2 / scenario.covertness.observations
            short = nats + ndtri(channel.decoding_error) * ca.sqrt(dispersion)
            nats = (1 - LEAK) * positive(short) + LEAK * nats if smooth else ca.fmax(short, 0)
        columns.append(nats / np.log(2))
    return ca.horzcat(*columns)
