"""The errors of the energy detector, on one slot's samples and on a whole flight's."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtr, chdtrc, log1p

Array = NDArray[Any]

LEAST_SINR = 1e-30  # stands for silence, where the likelihood ratio is 1 and decides nothing

# The path of the whole flight's integral. The integrand is analytic and bounded for any lean from
# 0 to π/4, so the trapezoid rule errs by about exp(−2π·_LEAN/_SPACING), which is 1e-15.
_LEAN = np.pi / 8
_SPACING = 0.07
_NODES_AT_ONCE = 24
_MOST_NODES = 1_500  # enough for LEAST_SINR


def error_rates(sinr: Any, observations: int) -> tuple[Array, Array]:
    """False alarm and miss of the likelihood-ratio test, from the chi-squared law of the energy."""
    sinr = np.maximum(sinr, LEAST_SINR)
    degrees = 2 * observations
    threshold = degrees * np.log1p(sinr) / sinr  # in units of half the power under H1
    return chdtrc(degrees, threshold * (1 + sinr)), chdtr(degrees, threshold)


def dep(sinr: Any, observations: int) -> Array:
    """False alarm plus miss."""
    return np.asarray(np.add(*error_rates(sinr, observations)))


def divergence(sinr: Array, observations: int) -> Array:
    """Kullback–Leibler, as I·(−ln(1 − u) − u) with u = γ/(1 + γ)."""
    u = sinr / (1 + sinr)
    series = sum(u**k / k for k in range(2, 10))
    return np.asarray(observations * np.where(u < 0.01, series, np.log1p(sinr) - u))


def flight_error_rates(sinr: Array, observations: int) -> tuple[float, float]:
    """False alarm and miss of the likelihood-ratio test on the samples of all these slots.

    With the source on, the likelihood ratio L has the Mellin transform
    M(z) = E[L^−z] = Π ((1 + γ)^z / (1 + γ·z))^I. Along any upward path through z = ½, the miss is
    ∫ M/z dz/(2πi) and the false alarm is ∫ M/(1 − z) dz/(2πi). On a hyperbola that leans to the
    left, M falls off exponentially, however few the samples.
    """
    sinr = np.maximum(sinr, LEAST_SINR)[:, None]
    rates = np.zeros(2)
    for first in range(0, _MOST_NODES, _NODES_AT_ONCE):
        along = _SPACING * (np.arange(first, first + _NODES_AT_ONCE) + 0.5)
        z = (1 + np.sin(_LEAN) - np.sin(_LEAN - 1j * along)) / 2
        moment = np.exp(observations * (z * np.log1p(sinr) - log1p(sinr * z)).sum(axis=0))
        weighted = moment * np.cos(_LEAN - 1j * along) * _SPACING / (2 * np.pi)
        rates += (weighted / [1 - z, z]).real.sum(axis=1)  # the lower half is the conjugate
        if not abs(moment[-1]) > 1e-16:
            break
    false_alarm, miss = np.clip(rates, 0, 1)
    return float(false_alarm), float(miss)


def flight_dep(sinr: Array, observations: int) -> Array:
    """The exact DEP over a whole flight, for each listener of `sinr`, (slots, …)."""
    columns = sinr.reshape(len(sinr), -1).T
    deps = [sum(flight_error_rates(column, observations)) for column in columns]
    return np.asarray(np.minimum(deps, 1)).reshape(sinr.shape[1:])
