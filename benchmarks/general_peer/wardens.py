"""The power, held covert against the warden that the scenario names.

The worst case is always the separate one, which is safe under `joint` too. Between slots, each step
is only sampled: scoring then sets the power that is covert at every instant.
"""

from functools import reduce

import casadi as ca
import numpy as np

from benchmarks.formulas import sinr_limit
from benchmarks.general_peer.program import MARGIN, UNIT_M, Program
from benchmarks.general_peer.radio import ground, log_snr, positive
from covert_cli import Scenario

INSTANTS = np.linspace(0, 1, 4)


def covert_log_power(program: Program, scenario: Scenario, source: ca.MX, jammer: ca.MX) -> ca.MX:
    rule, slots = scenario.covertness, scenario.flight.slots
    instants = INSTANTS if rule.between_slots else [0]
    seen = [_exposures(scenario, _later(source, t), _later(jammer, t)) for t in instants]
    receivers = list(zip(*seen, strict=True))
    log_limit = np.log(_limit(scenario)) - MARGIN
    log_peak = np.log(scenario.source.max_power_w)
    log_mean = np.log(scenario.source.mean_power_w or np.inf)

    allowed = [log_limit - exposure for receiver in receivers for exposure in receiver]
    first = reduce(ca.fmin, allowed, ca.DM(np.full(slots, min(log_peak, log_mean))))
    log_power = program.variable(first, high=log_peak)
    if scenario.source.mean_power_w:
        program.at_most(ca.sum1(ca.exp(log_power - log_mean)) / slots, 1 - MARGIN)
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


def _later(path: ca.MX, part: float) -> ca.MX:
    """Each position, a part of the way on to the next."""
    return (1 - part) * path + part * ca.vertcat(path[1:, :], path[-1, :]) if part else path


def _limit(scenario: Scenario) -> float:
    """The most that power times exposure may be; under `flight`, were it equal in every slot."""
    rule = scenario.covertness
    if rule.detector == "noise-uncertainty":
        rho = 10 ** (rule.noise_uncertainty_db / 10)
        return (rho ** (2 * rule.epsilon) - 1) / rho
    if rule.detector == "random-jamming":
        return rule.epsilon
    return sinr_limit(scenario, scenario.flight.slots if rule.horizon == "flight" else 1)


def _exposures(scenario: Scenario, source: ca.MX, jammer: ca.MX) -> list[ca.MX]:
    """For each receiver, the logarithm of what it detects by, for one watt."""
    rule, found = scenario.covertness, []
    elements = rule.antennas * (len(scenario.wardens) if rule.receiver == "pooled" else 1)
    jamming_gain = rule.antennas
    if rule.receiver != "aligned" and elements > 1:
        jamming_gain = 0 if rule.null_depth_db is None else 10 ** (-rule.null_depth_db / 10)
    for warden in scenario.wardens:
        radius = warden.radius_m / UNIT_M
        signal = log_snr(scenario, positive(ground(source, warden.position) - radius), source[:, 2])
        far = ground(jammer, warden.position) + radius
        jamming = scenario.jammer.power_w * ca.exp(log_snr(scenario, far, jammer[:, 2]))
        if rule.detector == "random-jamming":
            found.append(signal - ca.log(jamming))
        elif rule.detector == "noise-uncertainty":
            found.append(signal + np.log(rule.antennas))
        else:
            found.append(signal + np.log(rule.antennas) - ca.log1p(jamming_gain * jamming))
    if rule.receiver == "pooled" and found:
        return [ca.log(sum(map(ca.exp, found)))]
    return found
