"""How well a warden detects at a given SINR, and the SINR that it may be allowed."""

import math
from functools import lru_cache

import numpy as np
from scipy.special import gammainc

from covert_cli.arrays import Floats
from covert_cli.scenario.schema import Covertness


def lower_gamma(shape: float, x: float | Floats) -> Floats:
    """P(shape, x), the regularised lower incomplete gamma function."""
    return np.asarray(gammainc(shape, x))


def detection_error(sinr: float | Floats, observations: int) -> Floats:
    """ξ(γ): false alarm plus miss of the best test on I samples, an energy detector."""
    sinr = np.maximum(sinr, 1e-300)
    threshold = observations * (np.log1p(sinr) / sinr)
    miss = lower_gamma(observations, threshold)
    return 1 - (lower_gamma(observations, threshold * (1 + sinr)) - miss)


def divergence(sinr: float, observations: int) -> float:
    """D(P0 ‖ P1), the Kullback–Leibler divergence in Pinsker's bound."""
    if sinr < 1e-4:  # the closed form cancels here; its series does not
        return observations * sinr**2 * (1 / 2 - sinr * (2 / 3 - sinr * 3 / 4))
    return observations * (math.log1p(sinr) - sinr / (1 + sinr))


@lru_cache(maxsize=64)
def sinr_limit(rule: Covertness) -> float:
    """γ_max, the highest covert SINR. Bisection keeps the covert end of the bracket."""
    exact = rule.bound == "exact" or (rule.bound == "auto" and rule.antennas == 1)

    def covert(sinr: float) -> bool:
        if exact:
            return bool(detection_error(sinr, rule.observations) >= 1 - rule.epsilon)
        return divergence(sinr, rule.observations) <= 2 * rule.epsilon**2

    safe, unsafe = 1e-30, 1e30
    while safe < (middle := math.sqrt(safe * unsafe)) < unsafe:
        safe, unsafe = (middle, unsafe) if covert(middle) else (safe, middle)
    return safe
