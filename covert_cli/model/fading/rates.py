"""A user's ergodic rate: the mean of its rate over the draws of its own link."""

from collections.abc import Callable

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model.fading.draws import (
    Fading,
    factors,
    fading_of,
    line_of_sight_of,
    state_probabilities,
)
from covert_cli.model.fading.tables import CurveTable
from covert_cli.scenario.schema import Scenario

_LOWEST_SINR = 1e-40  # A lower SINR is left unfaded, since no table reaches down to 0.
_RATE_ROUNDING = 1e-15  # bit/s/Hz, of a rate that is worked out from 1 + sinr


def ergodic(
    rate: Callable[[Floats], Floats], scenario: Scenario
) -> Callable[[Floats, Floats], Floats]:
    """The mean of `rate`, as a function of the SINR before the draws and of the link's LoS odds.

    The odds have a leading axis, which is empty unless the line of sight is random.
    """
    fading, state_factors = fading_of(scenario), factors(line_of_sight_of(scenario))
    rate_in_state = _mean_over_fading(rate, fading) if fading else rate

    def ergodic_rate(sinr: Floats, los_odds: Floats) -> Floats:
        states = zip(state_factors, np.moveaxis(state_probabilities(los_odds), -1, 0), strict=True)
        terms = (
            probability * rate_in_state(np.asarray(factor * sinr)) for factor, probability in states
        )
        return np.asarray(sum(terms))

    return ergodic_rate


def _mean_over_fading(
    rate: Callable[[Floats], Floats], fading: Fading
) -> Callable[[Floats], Floats]:
    table = CurveTable.of_mean(lambda log_sinr: rate(np.exp(log_sinr)), fading, _RATE_ROUNDING)

    def mean(sinr: Floats) -> Floats:
        in_table = (sinr > _LOWEST_SINR) & (sinr < np.inf)
        if in_table.all():
            return np.asarray(np.maximum(table(np.log(sinr)), 0))
        rates = np.empty(sinr.shape)
        rates[in_table], rates[~in_table] = mean(sinr[in_table]), rate(sinr[~in_table])
        return rates

    return mean
