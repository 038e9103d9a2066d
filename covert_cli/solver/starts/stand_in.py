"""A smooth stand-in for a rate that is flat in places, where nothing would pull a start."""

from dataclasses import replace

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model.physics import overrides
from covert_cli.solver.problem import Problem
from covert_cli.solver.variables.iterate import Iterate

# Nepers below the highest SINR there can be: 200 dB of them, finer than the step's differences.
_BELOW = np.linspace(46, 0, 4601)
# The stand-in is the rate's mean over higher SINRs, with weights that fall by this many nepers for
# each neper. So it falls as SINR² below a threshold. A faster fall is truer, and pulls less far.
_FALL = 2.0
# Where an eavesdropper hears better, the stand-in falls as this power of its advantage, up to one
# at which rounding takes over. A higher power is truer, and pulls less far.
_SOFT_POWER, _HOPELESS = 2.0, 1e5
_RISE = 1.1  # a rate that is the same at this multiple of an SINR is flat there


def eased(problem: Problem, at: Iterate) -> Problem:
    """The mission, or one with a stand-in if its rate is flat somewhere on `at` and rises later."""
    network = problem.network
    if network.eavesdropper_links:
        return replace(problem, rate=lambda sinr, leak: problem.rate(sinr, _softened(leak)))
    if not (problem.scenario.channel.decoding_error or overrides(network.physics, "rate")):
        return problem
    at = problem.evaluate(at, reschedule=False)
    sinrs, los = network.sinrs(at.positions, at.power_w)
    now = problem.rate(sinrs, los)
    if not (flat := problem.rate(sinrs * _RISE, los) <= now).any():
        return problem
    highest = network.highest_sinr()
    rates = problem.rate(highest * np.exp(-_BELOW), np.ones((len(los), 1)))
    if rates[-1] <= now[flat].min():
        return problem
    weights = np.exp(_FALL * _BELOW)[::-1]
    average_rates = (np.cumsum(rates[::-1] * weights) / np.cumsum(weights))[::-1]
    table = np.log(highest) - _BELOW + 1 / _FALL, np.log(np.maximum(average_rates, 1e-250))

    def stand_in(sinr: Floats, _: Floats) -> Floats:
        return np.asarray(np.exp(np.interp(np.log(np.maximum(sinr, 1e-300)), *table)))

    return replace(problem, rate=stand_in)


def _softened(leak: Floats) -> Floats:
    """An eavesdropper's SINR over the user's, bent so that it stays below 1."""
    capped = np.minimum(leak, _HOPELESS) ** _SOFT_POWER
    return np.asarray((capped / (1 + capped)) ** (1 / _SOFT_POWER))
