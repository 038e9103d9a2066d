"""The line-of-sight channel from the source to the users."""

import numpy as np

from covert_cli.arrays import Floats, Points, dot
from covert_cli.scenario.schema import Scenario


def reference_snr(scenario: Scenario) -> float:
    """g = ρ0/σ², the SNR of one watt at one metre."""
    channel = scenario.channel
    return float(10 ** ((channel.reference_gain_db - channel.noise_dbm + 30) / 10))


def squared_distance(path: Points, ground: Points, altitude_m: float) -> Floats:
    """From each of (..., 2) positions in the air to each of (K, 2) on the ground: (..., K)."""
    offset = path[..., None, :] - ground
    return dot(offset, offset) + altitude_m**2


def user_snr(scenario: Scenario, source: Points, power_w: Floats) -> Floats:
    """g·P/d_k, (slots, users)."""
    distance_sq = squared_distance(source, np.array(scenario.users), scenario.source.altitude_m)
    return reference_snr(scenario) * power_w[..., None] / distance_sq


def rate(snr: Floats) -> Floats:
    """R = log2(1 + SNR), in bit/s/Hz."""
    return np.asarray(np.log1p(snr) / np.log(2))


def min_rate(rates: Floats, shares: Floats) -> float:
    """The objective: the worst user's mean rate. Both arrays are (slots, users)."""
    return float((rates * shares).mean(axis=0).min())
