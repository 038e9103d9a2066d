"""The DEP of a warden that keeps the whole flight's samples, and sums the log-likelihood ratios.

With p0 and p1 the densities of the samples without and with the signal, the DEP is ∫ min(p0, p1).
The Chernoff transform of the flight is

    M(u) = ∫ p0^u·p1^(1−u) = Π_n [(1 + γ_n)^u / (1 + u·γ_n)]^I.

The DEP is then (1/2πi)·∫ M(u) / (u·(1 − u)) du, upwards along any contour that passes between 0
and 1. This is Gil-Pelaez's inversion, moved off the imaginary axis, where it would oscillate and
decay slowly for few samples. Between the angles 90° and 135° every factor of M decays. So on a
hyperbola that leaves at 112.5°, the trapezoid rule converges geometrically, with the same nodes for
every flight.
"""

import math

import numpy as np

from covert_cli.arrays import TINY, Complexes, Floats, Indices
from covert_cli.model.roots import safe_roots

_TILT = math.pi / 8  # of the hyperbola from the vertical; M decays within this angle on each side
_SPACING = 0.08  # The quadrature's error is about exp(−2π·tilt/spacing), or 4e-14.
_NODES = 66  # The slowest integrand, of one sample in all, has fallen to 1e-16 by the last node.
_SERIES_BELOW = 0.1  # Below this |u·γ| the closed form cancels, and a series is also faster.
_ORDERS = np.arange(2, 18)  # of that series; the first term that is left out is 1e-16 of the first
_LONG_NODES = 800  # for `min_budget_parts`, whose integrand has fallen to 1e-28 by the last node

_Y = _SPACING * np.arange(_NODES)
# The upper half of the contour. The lower half is its conjugate.
_CONTOUR = math.sin(_TILT) - np.sin(_TILT - 1j * _Y)
_WEIGHTS = np.cos(_TILT - 1j * _Y) * np.where(_Y > 0, 1, 0.5) * _SPACING / math.pi


def flight_dep(sinr: Floats, observations: int) -> float:
    """The DEP of the best test on I samples from each slot. `sinr` is (slots,)."""
    sinr = np.minimum(sinr, 1e100)  # Its square must stay finite.
    # About the standard deviation of the log-likelihood ratio. M varies over 1/spread.
    spread = math.sqrt(observations * float(np.square(np.log1p(sinr)).sum()))
    if spread < 1e-17:
        return 1.0
    residue, apex, scale = 0.0, 0.5, 1.0
    if spread < 1:
        # For a faint flight the contour passes far to the right of the pole at 1, whose residue is
        # 1. The integral is then the small distance of the DEP from 1.
        residue, apex, scale = 1.0, 1 + 0.5 / spread, 1 / spread
    u = np.asarray(apex + scale * _CONTOUR, complex)
    transform = np.exp(observations * _log_transform(u, sinr))
    integral = scale * (_WEIGHTS @ (transform / (u * (1 - u)))).real
    return min(max(residue + float(integral), 0.0), 1.0)


def _log_transform(u: Complexes, sinr: Floats) -> Complexes:
    """ln M(u) for one sample from each slot: Σ_n u·ln(1 + γ_n) − ln(1 + u·γ_n)."""
    farthest = abs(u[-1])
    faint = sinr * farthest < _SERIES_BELOW
    total = np.zeros_like(u)
    if faint.any():
        terms = _ORDERS[-1] + 1
        sums = np.vander(-farthest * sinr[faint], terms, increasing=True).sum(axis=0)[2:] / _ORDERS
        powers = np.vander(u / farthest, terms, increasing=True)[:, 2:]
        total += powers @ sums - u * (sums @ (1 / farthest) ** _ORDERS)
    if not faint.all():  # This is in real numbers, as NumPy's complex log1p loses small arguments.
        x, y = np.outer(u.real, sinr[~faint]), np.outer(u.imag, sinr[~faint])
        total += u * np.log1p(sinr[~faint]).sum()
        total -= np.log1p(x * (2 + x) + y * y).sum(axis=1) / 2
        total -= 1j * np.arctan2(y, 1 + x).sum(axis=1)
    return total


def min_budget_parts(sinr: Floats, observations: int, epsilon: float) -> Floats:
    """A necessary condition for covertness, as a budget of 1. The certificate uses it.

    The result is the part of the budget that one slot at each SINR uses. A slot at a lower SINR
    uses at least that part times the square of the two SINRs' ratio. In every flight with a DEP of
    at least 1 − ε, the slots' parts sum to at most 1.

    On the contour u = ½ + ½·i·sinh y, |M| is Π (1 + x_n·cosh²y / 4)^(−I/2) with x = γ²/(1 + γ), and
    the DEP is at most (2/π)·∫ |M| / cosh y dy over y > 0. Let k(γ) equal slots bring that down to
    1 − ε. It is convex in the number of slots at each SINR, so Σ 1/k(γ_n) > 1 would bring it lower.
    So a slot's part is 1/k(γ).
    """
    cosh = np.cosh(_SPACING * (np.arange(_LONG_NODES) + 0.5))
    exponent = observations / 2 * np.log1p(np.outer(sinr**2 / (1 + sinr), cosh**2 / 4))

    def log_shortfall(log_part: Floats, which: Indices) -> Floats:
        slots = np.exp(-log_part)[:, None]
        advantage = -np.expm1(-slots * exponent[which]) @ (2 / math.pi * _SPACING / cosh)
        return np.asarray(np.log(epsilon / np.maximum(advantage, TINY)))

    guess = np.log(np.maximum(exponent[:, 0], TINY) / epsilon**2)
    return np.exp(safe_roots(log_shortfall, guess, (-69.0, 69.0), tolerance=1e-11))
