"""The links and their rates. Received powers are in units of the receiver's noise power.

Kinks are smoothed towards the safe side, so a solution keeps every exact constraint.
"""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Self

import casadi as ca
import numpy as np
from scipy.special import ndtri

from benchmarks.general_peer.flight import Node
from benchmarks.general_peer.program import MARGIN, SMOOTHING, UNIT_M, Program
from covert_cli import Scenario

ENVIRONMENTS = {  # a, b, and the loss in dB with and without a line of sight (Al-Hourani et al.)
    "suburban": (4.88, 0.43, 0.1, 21),
    "urban": (9.61, 0.16, 1.0, 20),
    "dense-urban": (12.08, 0.11, 1.6, 23),
    "high-rise": (27.23, 0.08, 2.3, 34),
}
SURROGATE_WEIGHT = 0.02  # of a term that keeps a gradient where the true rate is 0
CORNER = 0.01  # smooths max(rate, 0): a fraction of Shannon's rate for each metre of softness
LOWEST_LOG_POWER = -20  # ln of the smallest fraction of its peak that a jammer sends


@dataclass(frozen=True)
class Radio:
    """The channel model, with the jammers and their powers."""

    scenario: Scenario
    softness: ca.MX
    jammers: list[Node]
    jamming_w: list[ca.MX]  # (slots,) each

    def between_slots_at(self, part: float) -> Self:
        return replace(self, jammers=[jammer.between_slots_at(part) for jammer in self.jammers])

    def log_snr(self, sender: Node, receiver: Node, *, nearest: bool) -> ca.MX:
        """ln of the SNR of one watt, at the nearest or farthest point of the receiver's disc."""
        channel, apart = self.scenario.channel, sender.path - receiver.path
        ground_sq, rounding = ca.sum2(apart[:, :2] ** 2), SMOOTHING * self.softness**2
        if nearest:
            ground = positive(ground_sq / ca.sqrt(ground_sq + rounding) - receiver.radius, rounding)
        else:
            ground = ca.sqrt(ground_sq + rounding) + receiver.radius
        height = ca.fmax(ca.fabs(apart[:, 2]), 1 / UNIT_M)
        exponent = channel.path_loss_exponent
        if not sender.airborne and not receiver.airborne:
            exponent = channel.ground_path_loss_exponent or exponent
        loss = exponent / 2 * ca.log((ground**2 + height**2) * UNIT_M**2)
        if channel.environment in ENVIRONMENTS:
            a, b, seen_db, hidden_db = ENVIRONMENTS[channel.environment]
            seen = 1 / (1 + a * ca.exp(-b * (ca.atan2(height, ground) * 180 / np.pi - a)))
            loss += (hidden_db + seen * (seen_db - hidden_db)) * np.log(10) / 10
        noise_dbm = channel.noise_dbm if receiver.noise_dbm is None else receiver.noise_dbm
        return (channel.reference_gain_db - noise_dbm + 30) * np.log(10) / 10 - loss

    def jamming(self, receiver: Node, *, nearest: bool) -> ca.MX:
        """The total jamming at a receiver, over its noise."""
        return sum(
            watts * ca.exp(self.log_snr(jammer, receiver, nearest=nearest))
            for jammer, watts in zip(self.jammers, self.jamming_w, strict=True)
            if not watts.is_zero()
        )

    def log_sinr_per_watt(self, sender: Node, receiver: Node, jammed: float = 1) -> ca.MX:
        """ln of an adversary's worst-case SINR for one watt, with this fraction of the jamming."""
        jamming = jammed * self.jamming(receiver, nearest=False)
        return self.log_snr(sender, receiver, nearest=True) - ca.log1p(jamming)


def positive(value: ca.MX, rounding: ca.MX) -> ca.MX:
    """A smooth lower bound on max(value, 0)."""
    return value * (1 + value / ca.sqrt(value**2 + rounding)) / 2


def jamming_powers(program: Program, scenario: Scenario) -> list[ca.MX]:
    """Each jammer's power in watts, (slots,): a variable where it is controlled."""
    slots, powers = scenario.flight.slots, []
    first_w = program.guess_input("jamming_w", slots, len(scenario.jammers))
    for number, jammer in enumerate(scenario.jammers):
        watts = ca.MX(ca.DM(np.full(slots, jammer.power_w)))
        if jammer.power_w and (jammer.power_control or jammer.mean_power_w is not None):
            first = ca.log(first_w[:, number] / jammer.power_w)
            watts *= ca.exp(program.variable(first, LOWEST_LOG_POWER, 0))
            if jammer.mean_power_w is not None:
                program.at_most(ca.sum1(watts) / slots / jammer.mean_power_w, 1 - MARGIN)
        powers.append(watts)
    return powers


def eavesdropper_rate(program: Program, radio: Radio, sender: Node, log_power: ca.MX) -> ca.MX:
    """The rate of the best eavesdropper, in nats."""
    adversaries = [Node.known(radio.scenario, one) for one in radio.scenario.eavesdroppers]
    if not (log_sinrs := [radio.log_sinr_per_watt(sender, receiver) for receiver in adversaries]):
        return ca.MX(0)
    best = log_sinrs[0]
    if len(log_sinrs) > 1:
        best = program.variable(reduce(ca.fmax, log_sinrs))
        program.at_most(ca.vertcat(*log_sinrs), ca.repmat(best, len(log_sinrs)))
    return ca.log1p(ca.exp(log_power + best))


def rates(
    radio: Radio, sender: Node, receiver: Node, log_power: ca.MX, leaked_nats: ca.MX
) -> list[ca.MX]:
    """A link's smoothed rate, which IPOPT maximises, and its true rate, in bit/s/Hz."""
    channel = radio.scenario.channel
    sinr = ca.exp(log_power + radio.log_snr(sender, receiver, nearest=False))
    if channel.jamming_cancellation_db is not None:
        left = 10 ** (-channel.jamming_cancellation_db / 10)
        sinr /= 1 + left * radio.jamming(receiver, nearest=True)
    nats = ca.log1p(sinr)
    if channel.decoding_error is None and leaked_nats.is_zero():
        return [nats / np.log(2)] * 2
    net = nats - leaked_nats
    if channel.decoding_error is not None:
        dispersion = sinr * (2 + sinr) / (1 + sinr) ** 2 / radio.scenario.covertness.observations
        net += ndtri(channel.decoding_error) * ca.sqrt(dispersion)
    weight = SURROGATE_WEIGHT * (radio.softness >= 1)
    floored = positive(net, (CORNER * radio.softness * nats) ** 2)
    smoothed = (1 - weight) * floored + weight * nats**2 / (nats + leaked_nats)
    return [smoothed / np.log(2), ca.fmax(net, 0) / np.log(2)]
