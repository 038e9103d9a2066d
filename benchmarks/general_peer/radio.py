"""Links, and the rates that they carry. Received powers are in units of the receiver's noise.

Corners are rounded to the safe side, so a solution keeps every rule as it stands.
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
STAND_IN = 0.02  # the part of a rate that pulls where short blocks or secrecy leave nothing
CORNER = 0.01  # of Shannon's rate, per metre of softness: over this the floor at 0 is rounded
QUIETEST = -20  # the logarithm of the least part of its power that a jammer sends


@dataclass(frozen=True)
class Air:
    """The channel, with the jammers on it."""

    scenario: Scenario
    softness: ca.MX
    jammers: list[Node]
    jamming_w: list[ca.MX]  # (slots,) each

    def later(self, part: float) -> Self:
        return replace(self, jammers=[jammer.later(part) for jammer in self.jammers])

    def log_snr(self, sender: Node, receiver: Node, *, loudest: bool) -> ca.MX:
        """Of one watt, at the loudest or the quietest point of the receiver's disc."""
        channel, apart = self.scenario.channel, sender.path - receiver.path
        ground_sq, rounding = ca.sum2(apart[:, :2] ** 2), SMOOTHING * self.softness**2
        if loudest:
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

    def jamming(self, receiver: Node, *, loudest: bool) -> ca.MX:
        return sum(
            watts * ca.exp(self.log_snr(jammer, receiver, loudest=loudest))
            for jammer, watts in zip(self.jammers, self.jamming_w, strict=True)
            if not watts.is_zero()
        )

    def overheard(self, sender: Node, listener: Node, jammed: float = 1) -> ca.MX:
        """The logarithm of a listener's best SINR for one watt, with this part of the jamming."""
        jamming = jammed * self.jamming(listener, loudest=False)
        return self.log_snr(sender, listener, loudest=True) - ca.log1p(jamming)


def positive(value: ca.MX, rounding: ca.MX) -> ca.MX:
    """At most max(value, 0), with its corner rounded."""
    return value * (1 + value / ca.sqrt(value**2 + rounding)) / 2


def jamming_powers(program: Program, scenario: Scenario) -> list[ca.MX]:
    slots, powers = scenario.flight.slots, []
    first_w = program.given("jamming_w", slots, len(scenario.jammers))
    for number, jammer in enumerate(scenario.jammers):
        watts = ca.MX(ca.DM(np.full(slots, jammer.power_w)))
        if jammer.power_w and (jammer.power_control or jammer.mean_power_w is not None):
            first = ca.log(first_w[:, number] / jammer.power_w)
            watts *= ca.exp(program.variable(first, QUIETEST, 0))
            if jammer.mean_power_w is not None:
                program.at_most(ca.sum1(watts) / slots / jammer.mean_power_w, 1 - MARGIN)
        powers.append(watts)
    return powers


def leak(program: Program, air: Air, sender: Node, log_power: ca.MX) -> ca.MX:
    """What the best eavesdropper decodes, in nats."""
    listeners = [Node.known(air.scenario, one) for one in air.scenario.eavesdroppers]
    if not (heard := [air.overheard(sender, listener) for listener in listeners]):
        return ca.MX(0)
    best = heard[0]
    if len(heard) > 1:
        best = program.variable(reduce(ca.fmax, heard))
        program.at_most(ca.vertcat(*heard), ca.repmat(best, len(heard)))
    return ca.log1p(ca.exp(log_power + best))


def rates(air: Air, sender: Node, receiver: Node, log_power: ca.MX, leaked: ca.MX) -> list[ca.MX]:
    """In bit/s/Hz: the rate to climb on, and the rate itself."""
    channel = air.scenario.channel
    sinr = ca.exp(log_power + air.log_snr(sender, receiver, loudest=False))
    if channel.jamming_cancellation_db is not None:
        left = 10 ** (-channel.jamming_cancellation_db / 10)
        sinr /= 1 + left * air.jamming(receiver, loudest=True)
    nats = ca.log1p(sinr)
    if channel.decoding_error is None and leaked.is_zero():
        return [nats / np.log(2)] * 2
    net = nats - leaked
    if channel.decoding_error is not None:
        dispersion = sinr * (2 + sinr) / (1 + sinr) ** 2 / air.scenario.covertness.observations
        net += ndtri(channel.decoding_error) * ca.sqrt(dispersion)
    pull = STAND_IN * (air.softness >= 1)
    floored = positive(net, (CORNER * air.softness * nats) ** 2)
    climbed = (1 - pull) * floored + pull * nats**2 / (nats + leaked)
    return [climbed / np.log(2), ca.fmax(net, 0) / np.log(2)]
