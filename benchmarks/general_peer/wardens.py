"""A sender's power, held covert against the warden that the scenario names.

The worst case is always the separate one, which is safe under `joint` too. Between slots, each step
is only sampled: scoring then sets the power that is covert at every instant.
"""

from functools import reduce

import casadi as ca
import numpy as np

from benchmarks.formulas import sinr_limit
from benchmarks.general_peer.flight import Node
from benchmarks.general_peer.program import MARGIN, Program
from benchmarks.general_peer.radio import Air
from covert_cli import Scenario

INSTANTS = np.linspace(0, 1, 4)


def covert_log_power(program: Program, air: Air, sender: Node, first_w: ca.MX) -> ca.MX:
    """It starts at `first_w`, or as near as is covert."""
    scenario = air.scenario
    rule, slots = scenario.covertness, scenario.flight.slots
    wardens = [Node.known(scenario, warden) for warden in scenario.wardens]
    seen = [
        _exposures(air.later(part), sender.later(part), [w.later(part) for w in wardens])
        for part in (INSTANTS if rule.between_slots else [0])
    ]
    receivers = list(zip(*seen, strict=True))
    log_limit = np.log(_limit(scenario)) - MARGIN
    allowed = [log_limit - exposure for receiver in receivers for exposure in receiver]
    first = reduce(ca.fmin, allowed, ca.log(ca.fmax(first_w, 1e-30)))
    log_power = program.variable(first, high=np.log(scenario.source.max_power_w) - 1e-12)
    if mean_w := scenario.source.mean_power_w:
        program.at_most(ca.sum1(ca.exp(log_power)) / slots / mean_w, 1 - MARGIN)
    for exposures in receivers:
        log_sinr = log_limit
        if rule.horizon == "flight":
            log_sinr = program.variable(log_power + reduce(ca.fmax, exposures))
            spent = _divergence(log_sinr) / _divergence(log_limit)
            program.at_most(ca.sum1(spent) / slots, 1)
        for exposure in exposures:
            program.at_most(log_power + exposure, log_sinr)
    return log_power


def _divergence(log_sinr: ca.MX | float) -> ca.MX:
    sinr = ca.exp(log_sinr)
    return ca.log1p(sinr) - sinr / (1 + sinr)


def _limit(scenario: Scenario) -> float:
    """The most that power times exposure may be; under `flight`, were it equal in every slot."""
    rule = scenario.covertness
    if rule.detector == "noise-uncertainty":
        rho = 10 ** (rule.noise_uncertainty_db / 10)
        return (rho ** (2 * rule.epsilon) - 1) / rho
    if rule.detector == "random-jamming":
        return rule.epsilon
    return sinr_limit(scenario, scenario.flight.slots if rule.horizon == "flight" else 1)


def _exposures(air: Air, sender: Node, wardens: list[Node]) -> list[ca.MX]:
    """For each receiver, the logarithm of what it detects by, for one watt."""
    rule = air.scenario.covertness
    if rule.detector == "random-jamming":
        return [
            air.log_snr(sender, warden, loudest=True) - ca.log(air.jamming(warden, loudest=False))
            for warden in wardens
        ]
    elements = rule.antennas * (len(wardens) if rule.receiver == "pooled" else 1)
    jammed = 0 if rule.detector == "noise-uncertainty" else rule.antennas
    if rule.receiver != "aligned" and elements > 1:
        jammed = 0 if rule.null_depth_db is None else 10 ** (-rule.null_depth_db / 10)
    found = [air.overheard(sender, warden, jammed) + np.log(rule.antennas) for warden in wardens]
    if rule.receiver == "pooled" and found:
        return [ca.log(sum(map(ca.exp, found)))]
    return found
