"""A user's ergodic rate: its mean over the draws of the user's own link."""

from collections.abc import Callable

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model.fading.draws import Fade, chances, factors, fade_of, line_of_sight_of
from covert_cli.model.fading.tables import Curve
from covert_cli.scenario.schema import Scenario

Rate = Callable[[Floats], Floats]

_SILENT = 1e-40  # an SINR below this is left unfaded, since no table reaches down to 0
_NOISE = 1e-15  # bit/s/Hz: the rounding of a rate that is worked out from 1 + sinr


def ergodic(rate: Rate, scenario: Scenario) -> Callable[[Floats, Floats], Floats]:
    """The mean of `rate`, from the SINR before fades and blockage and the link's odds of sight.

    The odds have a leading axis, which is empty unless the line of sight is random.
    """
    fade, gains = fade_of(scenario), factors(line_of_sight_of(scenario))
    faded = _faded(rate, fade) if fade else rate

    def mean(sinr: Floats, los: Floats) -> Floats:
        states = zip(gains, np.moveaxis(chances(los), -1, 0), strict=True)
        return np.asarray(sum(chance * faded(np.asarray(gain * sinr)) for gain, chance in states))

    return mean


def _faded(rate: Rate, fade: Fade) -> Rate:
    curve = Curve.of_mean(lambda logs: rate(np.exp(logs)), fade, _NOISE)

    def mean(sinr: Floats) -> Floats:
        heard = (sinr > _SILENT) & (sinr < np.inf)
        if heard.all():
            return np.asarray(np.maximum(curve(np.log(sinr)), 0))
        rates = np.empty(sinr.shape)
        rates[heard], rates[~heard] = mean(sinr[heard]), rate(sinr[~heard])
        return rates

    return mean
