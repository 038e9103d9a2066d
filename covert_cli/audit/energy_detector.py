"""The error probabilities of the energy detector, on one slot's samples and on a whole flight's.

γ is the warden's SINR, and I is the number of samples in a slot (`observations`).
"""

from typing import Any

import numpy as np
from scipy.special import chdtr, chdtrc, log1p

from covert_cli.audit.checks import Array

MIN_SINR = 1e-30  # replaces an SINR of 0, at which the threshold would be 0/0

# The contour of `combined_error_rates`. Its integrand is analytic and bounded for any tilt from 0
# to π/4, so the error of the trapezoid rule is about exp(−2π·_TILT/_SPACING), which is 1e-15.
_TILT = np.pi / 8
_SPACING = 0.07
_NODES_PER_BATCH = 24
_MAX_NODES = 1_500  # enough for MIN_SINR


def error_rates(sinr: Any, observations: int) -> tuple[Array, Array]:
    """The probabilities of false alarm and of missed detection (Lei et al., eqs. 15 and 16).

    Twice the received energy, over the received power, is chi-squared with 2·I degrees of freedom.
    The threshold is that of the likelihood-ratio test (eqs. 21 and 22).
    """
    sinr = np.maximum(sinr, MIN_SINR)
    degrees = 2 * observations
    threshold = degrees * np.log1p(sinr) / sinr  # in units of half the power with the signal
    return chdtrc(degrees, threshold * (1 + sinr)), chdtr(degrees, threshold)


def dep(sinr: Any, observations: int) -> Array:
    """The DEP: false alarm plus missed detection (Lei et al., eq. 17)."""
    false_alarm, miss = error_rates(sinr, observations)
    return np.asarray(false_alarm + miss)


def divergence(sinr: Array, observations: int) -> Array:
    """The Kullback–Leibler divergence I·(ln(1 + γ) − γ/(1 + γ)) (Lei et al., eq. 57).

    At a small γ the two terms cancel, so the series Σ uᵏ/k in u = γ/(1 + γ) is used there.
    """
    u = sinr / (1 + sinr)
    series = sum(u**k / k for k in range(2, 10))
    return np.asarray(observations * np.where(u < 0.01, series, np.log1p(sinr) - u))


def combined_error_rates(sinr: Array, observations: int) -> tuple[float, float]:
    """False alarm and missed detection of the likelihood-ratio test on several slots together.

    `sinr` has shape (slots,). With the signal present, the likelihood ratio L has the Mellin
    transform

        M(z) = E[L^−z] = Π ((1 + γ)^z / (1 + γ·z))^I.

    Along any upward contour through z = ½, the missed detection is ∫ M/z dz/(2πi), and the false
    alarm is ∫ M/(1 − z) dz/(2πi). The contour is a hyperbola that tilts to the left. On it, M falls
    exponentially, however few the samples are.
    """
    sinr = np.maximum(sinr, MIN_SINR)[:, None]
    rates = np.zeros(2)
    for first in range(0, _MAX_NODES, _NODES_PER_BATCH):
        along = _SPACING * (np.arange(first, first + _NODES_PER_BATCH) + 0.5)
        z = (1 + np.sin(_TILT) - np.sin(_TILT - 1j * along)) / 2
        transform = np.exp(observations * (z * np.log1p(sinr) - log1p(sinr * z)).sum(axis=0))
        weighted = transform * np.cos(_TILT - 1j * along) * _SPACING / (2 * np.pi)
        rates += (weighted / [1 - z, z]).real.sum(axis=1)  # the lower half is the conjugate
        if not abs(transform[-1]) > 1e-16:
            break
    false_alarm, miss = np.clip(rates, 0, 1)
    return float(false_alarm), float(miss)


def flight_dep(sinr: Array, observations: int) -> Array:
    """The exact DEP over a whole flight. `sinr` is (slots, ...), and the result is (...)."""
    columns = sinr.reshape(len(sinr), -1).T
    deps = [sum(combined_error_rates(column, observations)) for column in columns]
    return np.asarray(np.minimum(deps, 1)).reshape(sinr.shape[1:])
