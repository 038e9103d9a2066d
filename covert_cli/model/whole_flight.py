"""The warden that keeps the whole flight's samples and sums the slots' log-likelihood ratios.

Its DEP is ∫ min(p0, p1). With the Chernoff transform of the flight,

    M(u) = ∫ p0^u·p1^(1−u) = Π_n [(1 + γ_n)^u / (1 + u·γ_n)]^I,

that is (1/2πi)·∫ M(u) / (u·(1 − u)) du, upwards along any path that passes between 0 and 1. It is
Gil-Pelaez's inversion, moved off the imaginary axis, where few samples make it oscillate and die
slowly. Between the angles 90° and 135° every factor of M falls, so on a hyperbola that leaves at
112.5° the trapezoid rule converges geometrically, with the same nodes for every flight.
"""

import math

import numpy as np

from covert_cli.arrays import TINY, Floats, Indices
from covert_cli.model.roots import safe_roots

_TILT = math.pi / 8  # from the vertical; also the half-width of the strip in which M is tame
_SPACING = 0.08  # the rule's error is about exp(−2π·tilt/spacing), or 4e-14
_NODES = 66  # the slowest case, one sample in all, has fallen to 1e-16 by the last
_SERIES_BELOW = 0.1  # of |u·γ|: there the closed form cancels, and a series is also faster
_ORDERS = np.arange(2, 18)  # of that series; the first term left out is 1e-16 of the first
_LONG_NODES = 800  # for `least_spent`, whose integrand has fallen to 1e-28 by the last

_Y = _SPACING * np.arange(_NODES)
_PATH = math.sin(_TILT) - np.sin(_TILT - 1j * _Y)  # its upper half; the lower is the conjugate
_WEIGHTS = np.cos(_TILT - 1j * _Y) * np.where(_Y > 0, 1, 0.5) * _SPACING / math.pi


def flight_dep(sinr: Floats, observations: int) -> float:
    """False alarm plus miss of the best test on I samples from each slot, at these SINRs."""
    sinr = np.minimum(sinr, 1e100)  # its square must stay a number
    spread = math.sqrt(observations * float(np.square(np.log1p(sinr)).sum()))
    if spread < 1e-17:
        return 1.0
    # M varies over 1/spread. For a faint flight the path therefore passes far to the right of the
    # pole at 1, whose residue is 1, and the integral is the small distance of the DEP from 1.
    residue, apex, size = (1.0, 1 + 0.5 / spread, 1 / spread) if spread < 1 else (0.0, 0.5, 1.0)
    u = apex + size * _PATH
    reach = abs(u[-1])
    faint = sinr * reach < _SERIES_BELOW
    exponent = np.zeros_like(u)
    if faint.any():
        sums = (np.vander(-reach * sinr[faint], _ORDERS[-1] + 1, True).sum(axis=0))[2:] / _ORDERS
        powers = np.vander(u / reach, _ORDERS[-1] + 1, True)[:, 2:]
        exponent += powers @ sums - u * (sums @ (1 / reach) ** _ORDERS)
    if not faint.all():  # in real numbers, because NumPy's complex log1p loses small arguments
        x, y = np.outer(u.real, sinr[~faint]), np.outer(u.imag, sinr[~faint])
        exponent += u * np.log1p(sinr[~faint]).sum()
        exponent -= np.log1p(x * (2 + x) + y * y).sum(axis=1) / 2
        exponent -= 1j * np.arctan2(y, 1 + x).sum(axis=1)
    integral = size * (_WEIGHTS @ (np.exp(observations * exponent) / (u * (1 - u)))).real
    return min(max(residue + float(integral), 0.0), 1.0)


def least_spent(sinr: Floats, observations: int, epsilon: float) -> Floats:
    """Parts of a budget of 1 that every flight with a DEP of at least 1 − ε keeps.

    A slot at one of these SINRs spends its part. A slot at a lower one spends that part times the
    square of the SINRs' ratio.

    On the path u = ½ + ½·i·sinh y, |M| is Π (1 + x_n·cosh²y / 4)^(−I/2) with x = γ²/(1 + γ), and
    the DEP is at most (2/π)·∫ |M| / cosh y dy over y > 0. Let k(γ) equal slots bring that down to
    1 − ε. It is convex in the number of slots at each SINR, so Σ 1/k(γ_n) > 1 would bring it lower.
    """
    cosh = np.cosh(_SPACING * (np.arange(_LONG_NODES) + 0.5))
    exponent = observations / 2 * np.log1p(np.outer(sinr**2 / (1 + sinr), cosh**2 / 4))

    def log_shortfall(log_part: Floats, which: Indices) -> Floats:
        slots = np.exp(-log_part)[:, None]
        advantage = -np.expm1(-slots * exponent[which]) @ (2 / math.pi * _SPACING / cosh)
        return np.asarray(np.log(epsilon / np.maximum(advantage, TINY)))

    guess = np.log(np.maximum(exponent[:, 0], TINY) / epsilon**2)
    return np.exp(safe_roots(log_shortfall, guess, (-69.0, 69.0), tolerance=1e-11))
