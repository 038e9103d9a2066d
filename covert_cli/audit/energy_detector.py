"""The error probabilities of the energy detector, on one slot's samples and on a whole flight's.

γ is the warden's SINR, and I is the number of samples in a slot (`observations`).
"""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import chdtr, chdtrc

from covert_cli.audit.checks import Array

MIN_SINR = 1e-30  # replaces an SINR of 0, at which the threshold would be 0/0

_TILT = np.pi / 8  # of the contour in `combined_error_rates`; any angle below π/4 is valid
_NODES_PER_BATCH = 24
_MAX_NODES = 1_500  # enough for MIN_SINR

_TABLE_SINRS = 1e-13, 1e10  # outside this range, the DEP is within 1e-8 of 1 or of 0
_TABLE_STEP = 4e-4  # in ln γ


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


def tabulated_dep(sinr: Array, observations: int) -> Array:
    """`dep`, interpolated linearly in ln γ. It is over ten times faster, and good to 2e-8."""
    table = _dep_table(observations)
    position = (np.log(np.clip(sinr, *_TABLE_SINRS)) - np.log(_TABLE_SINRS[0])) / _TABLE_STEP
    index = np.nan_to_num(position).astype(int)
    return np.asarray(table[index] + (position - index) * (table[index + 1] - table[index]))


@lru_cache(maxsize=1)
def _dep_table(observations: int) -> Array:
    low, high = np.log(_TABLE_SINRS)
    return dep(np.exp(np.arange(low, high + 2 * _TABLE_STEP, _TABLE_STEP)), observations)


def divergence(sinr: Array, observations: int) -> Array:
    """The Kullback–Leibler divergence I·(ln(1 + γ) − γ/(1 + γ)) (Lei et al., eq. 57).

    At a small γ the two terms cancel, so the series Σ uᵏ/k in u = γ/(1 + γ) is used there.
    """
    u = sinr / (1 + sinr)
    series = sum(u**k / k for k in range(2, 10))
    return np.asarray(observations * np.where(u < 0.01, series, np.log1p(sinr) - u))


def combined_error_rates(
    sinr: Array, observations: Any, tolerance: float = 1e-16
) -> tuple[Array, Array]:
    """False alarm and missed detection of one likelihood-ratio test on samples of several SINRs.

    `sinr` has shape (groups, ...), and each result has shape (...). A group is a slot or a part of
    one. `observations` is the number I of samples in every group, or in each. With the signal
    present, the likelihood ratio L has the Mellin transform

        M(z) = E[L^−z] = Π ((1 + γ)^z / (1 + γ·z))^I.

    Along any upward contour through z = ½, the missed detection is ∫ M/z dz/(2πi), and the false
    alarm is ∫ M/(1 − z) dz/(2πi). The contour is a hyperbola that tilts to the left. On it, M falls
    exponentially, however few the samples are. The trapezoid rule then has an error of about
    exp(−2π·tilt/spacing), which is set to the tolerance.
    """
    spacing = 2 * np.pi * _TILT / np.log(1 / tolerance)
    cases = np.maximum(sinr, MIN_SINR).reshape(len(sinr), -1, 1)
    samples = np.reshape(observations, (-1, 1, 1))
    false_alarm, miss = np.zeros((2, cases.shape[1]))
    unfinished = np.arange(cases.shape[1])
    for first in range(0, _MAX_NODES, _NODES_PER_BATCH):
        along = spacing * (np.arange(first, first + _NODES_PER_BATCH) + 0.5)
        z = (1 + np.sin(_TILT) - np.sin(_TILT - 1j * along)) / 2
        gamma = cases[:, unfinished]
        transform = np.exp(
            (samples * (z * np.log1p(gamma) - _complex_log1p(gamma * z))).sum(axis=0)
        )
        # These nodes are on the upper half of the contour. The lower half gives the conjugate.
        weighted = transform * np.cos(_TILT - 1j * along) * spacing / (2 * np.pi)
        false_alarm[unfinished] += (weighted / (1 - z)).real.sum(axis=1)
        miss[unfinished] += (weighted / z).real.sum(axis=1)
        unfinished = unfinished[np.abs(transform[:, -1]) > tolerance]
        if not unfinished.size:
            break
    shape = sinr.shape[1:]
    return np.clip(false_alarm, 0, 1).reshape(shape), np.clip(miss, 0, 1).reshape(shape)


def _complex_log1p(w: Array) -> Array:
    """ln(1 + w). NumPy's is inaccurate at a small complex w, and SciPy's is slow."""
    x, y = w.real, w.imag
    return np.asarray(np.log1p(x * (2 + x) + y**2) / 2 + 1j * np.arctan2(y, 1 + x))


def flight_dep(sinr: Array, observations: int) -> Array:
    """The exact DEP over a whole flight. `sinr` is (slots, ...), and the result is (...)."""
    columns = sinr.reshape(len(sinr), -1).T
    deps = [np.add(*combined_error_rates(column, observations)) for column in columns]
    return np.asarray(np.minimum(deps, 1)).reshape(sinr.shape[1:])
