"""A smooth stand-in for a rate that is flat in places, where nothing would pull a start."""

from collections.abc import Callable

import numpy as np

from covert_cli.arrays import Floats

_LOG_SINR = np.linspace(-35, 35, 7001)  # ±150 dB, finer than the step's differences
# The stand-in is the rate's mean over higher SINRs, with weights that fall by this many nepers for
# each neper. So it falls as SINR² below a threshold. A faster fall is truer, and pulls less far.
_FALL = 2.0
_RISE = 1.1  # a rate that is the same at this multiple of an SINR is flat there


def is_flat(rate: Callable[[Floats], Floats], sinrs: Floats) -> bool:
    """Whether the rate is flat at any of these SINRs, and rises beyond it."""
    now = rate(sinrs)
    flat = rate(sinrs * _RISE) <= now
    return bool(flat.any() and now[flat].min() < rate(np.exp(_LOG_SINR[-1:]))[0])


def stand_in(rate: Callable[[Floats], Floats]) -> Callable[[Floats], Floats]:
    """A rate that follows this one, and rises wherever this one will."""
    weights = np.exp(-_FALL * _LOG_SINR)[::-1]
    values = np.nan_to_num(rate(np.exp(_LOG_SINR))[::-1], posinf=0)
    means = (np.cumsum(values * weights) / np.cumsum(weights))[::-1]
    table = _LOG_SINR + 1 / _FALL, np.log(np.maximum(means, 1e-250))
    return lambda sinr: np.exp(np.interp(np.log(np.maximum(sinr, 1e-300)), *table))
