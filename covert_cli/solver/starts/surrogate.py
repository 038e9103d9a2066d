"""Smooth surrogates for rates that are flat in places, where a start would have no gradient.

A secrecy rate is 0 wherever an eavesdropper has the better SINR. A short-block rate is 0 below some
SINR, and a custom rate may be a staircase. A surrogate only moves starts: plans have the true rate.
"""

from dataclasses import replace

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model.physics import overrides
from covert_cli.solver.problem import Problem
from covert_cli.solver.variables.iterate import Iterate

# The surrogate is tabulated at these values of ln(highest possible SINR / SINR). They span 200 dB.
_LOG_BACKOFFS = np.linspace(46, 0, 4601)
# Below a threshold, the surrogate falls as the SINR to this power. A higher power is closer to the
# true rate, but its gradient reaches less far.
_DECAY = 2.0
_SECRECY_DECAY = 2.0  # the same, in the ratio of the eavesdropper's SINR to the user's
_MAX_SINR_RATIO = 1e5  # above this ratio, the secrecy surrogate would be lost in rounding errors
_FLATNESS_TEST = 1.1  # a rate is flat at an SINR if it is no higher at this multiple of it


def with_surrogate_rate(problem: Problem, guess: Iterate) -> Problem:
    """The problem with a surrogate rate if the guess needs one, and otherwise the problem itself.

    It needs one with eavesdroppers, or if its rate is flat somewhere and rises at a higher SINR.
    """
    network = problem.network
    if problem.is_system:  # its rates are no function of one SINR
        return problem
    if network.eavesdropper_links:
        return replace(problem, rate=lambda sinr, ratio: problem.rate(sinr, _below_one(ratio)))
    if not (problem.scenario.channel.decoding_error or overrides(network.physics, "rate")):
        return problem

    guess = problem.evaluate(guess, reschedule=False)
    sinr, los = network.sinrs(guess.positions, guess.power_w)
    rates = problem.rate(sinr, los)
    flat = problem.rate(sinr * _FLATNESS_TEST, los) <= rates
    if not flat.any():
        return problem
    highest_sinr = network.highest_sinr()
    table = problem.rate(highest_sinr * np.exp(-_LOG_BACKOFFS), np.ones((len(los), 1)))
    if table[-1] <= rates[flat].min():  # the rate is flat because it has reached its ceiling
        return problem

    # The surrogate at an SINR is the mean rate at all higher SINRs, with weights SINR^(−_DECAY).
    weights = np.exp(_DECAY * _LOG_BACKOFFS)[::-1]
    smoothed = (np.cumsum(table[::-1] * weights) / np.cumsum(weights))[::-1]
    log_sinrs = np.log(highest_sinr) - _LOG_BACKOFFS + 1 / _DECAY  # each mean's centre
    log_rates = np.log(np.maximum(smoothed, 1e-250))

    def surrogate_rate(sinr: Floats, _los: Floats) -> Floats:
        return np.asarray(np.exp(np.interp(np.log(np.maximum(sinr, 1e-300)), log_sinrs, log_rates)))

    return replace(problem, rate=surrogate_rate)


def _below_one(ratio: Floats) -> Floats:
    """A smooth min(ratio, 1) of an eavesdropper's SINR over the user's, which never reaches 1."""
    raised = np.minimum(ratio, _MAX_SINR_RATIO) ** _SECRECY_DECAY
    return np.asarray((raised / (1 + raised)) ** (1 / _SECRECY_DECAY))
