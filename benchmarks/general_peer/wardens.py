"""The covertness constraints on a sender's power.

The worst case is always the separate one, which is safe under `joint` too. Between slots, each step
is only sampled, and scoring then sets the power that is covert at every instant.
"""

from functools import reduce

import casadi as ca
import numpy as np

from benchmarks.formulas import sinr_limit
from benchmarks.general_peer.flight import Node
from benchmarks.general_peer.program import MARGIN, Program
from benchmarks.general_peer.radio import Radio
from covert_cli import Scenario

INSTANTS = np.linspace(0, 1, 4)


def covert_log_power(program: Program, radio: Radio, sender: Node, first_w: ca.MX) -> ca.MX:
    """A sender's ln P as variables, (slots,). It starts at `first_w`, or lower to be covert."""
    scenario = radio.scenario
    covertness, slots = scenario.covertness, scenario.flight.slots
    wardens = [Node.known(scenario, warden) for warden in scenario.wardens]
    seen = [
        _log_detection_metrics(
            radio.between_slots_at(part),
            sender.between_slots_at(part),
            [w.between_slots_at(part) for w in wardens],
        )
        for part in (INSTANTS if covertness.between_slots else [0])
    ]
    receivers = list(zip(*seen, strict=True))
    log_limit = np.log(_limit(scenario)) - MARGIN
    allowed = [log_limit - metric for receiver in receivers for metric in receiver]
    first = reduce(ca.fmin, allowed, ca.log(ca.fmax(first_w, 1e-30)))
    log_peak = np.log(scenario.source.max_power_w) - 1e-12
    if scenario.source.constant_power:
        log_power = ca.repmat(program.variable(ca.mmin(first), high=log_peak), slots)
    else:
        log_power = program.variable(first, high=log_peak)
    if mean_w := scenario.source.mean_power_w:
        program.at_most(ca.sum1(ca.exp(log_power)) / slots / mean_w, 1 - MARGIN)
    for metrics in receivers:
        log_sinr = log_limit
        if covertness.horizon == "flight":
            log_sinr = program.variable(log_power + reduce(ca.fmax, metrics))
            spent = _divergence(log_sinr) / _divergence(log_limit)
            program.at_most(ca.sum1(spent) / slots, 1)
        for metric in metrics:
            program.at_most(log_power + metric, log_sinr)
    return log_power


def _divergence(log_sinr: ca.MX | float) -> ca.MX:
    """The Kullback–Leibler divergence of one sample, ln(1 + γ) − γ/(1 + γ)."""
    sinr = ca.exp(log_sinr)
    return ca.log1p(sinr) - sinr / (1 + sinr)


def _limit(scenario: Scenario) -> float:
    """The covert limit on power × detection metric. Under `flight` it assumes equal slots."""
    covertness = scenario.covertness
    if covertness.detector == "noise-uncertainty":
        rho = 10 ** (covertness.noise_uncertainty_db / 10)
        return (rho ** (2 * covertness.epsilon) - 1) / rho
    if covertness.detector == "random-jamming":
        return covertness.epsilon
    return sinr_limit(scenario, scenario.flight.slots if covertness.horizon == "flight" else 1)


def _log_detection_metrics(radio: Radio, sender: Node, wardens: list[Node]) -> list[ca.MX]:
    """For each warden, or the pool of all, ln of the detection metric for one watt."""
    covertness = radio.scenario.covertness
    if covertness.detector == "random-jamming":
        return [
            radio.log_snr(sender, warden, nearest=True)
            - ca.log(radio.jamming(warden, nearest=False))
            for warden in wardens
        ]
    elements = covertness.antennas * (len(wardens) if covertness.receiver == "pooled" else 1)
    jammed = 0 if covertness.detector == "noise-uncertainty" else covertness.antennas
    if covertness.receiver != "aligned" and elements > 1:
        jammed = 0 if covertness.null_depth_db is None else 10 ** (-covertness.null_depth_db / 10)
    found = [
        radio.log_sinr_per_watt(sender, warden, jammed) + np.log(covertness.antennas)
        for warden in wardens
    ]
    if covertness.receiver == "pooled" and found:
        return [ca.log(sum(map(ca.exp, found)))]
    return found
