"""Student's confidence interval. Importing SciPy for it would take longer than a whole table."""

import math
from collections.abc import Sequence
from functools import cache
from statistics import NormalDist, fmean
from typing import NamedTuple

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    """A mean takes one value, and its interval two."""

    mean: float | None = None
    low: float | None = None
    high: float | None = None


def estimate(values: Sequence[float]) -> Estimate:
    if (count := len(values)) < 2:
        return Estimate(*values)
    mean = fmean(values)
    spread = math.hypot(*(value - mean for value in values)) / math.sqrt(count - 1)
    half = quantile(count - 1) * spread / math.sqrt(count)
    return Estimate(mean, mean - half, mean + half)


@cache
def quantile(degrees: int) -> float:
    """The t for which |T| < t has the chance `CONFIDENCE`, by Newton's method from below."""
    peak = math.exp(math.lgamma((degrees + 1) / 2) - math.lgamma(degrees / 2))
    t, step = NormalDist().inv_cdf((1 + CONFIDENCE) / 2), math.inf
    while step > 1e-11 * t:
        density = (
            peak / math.sqrt(math.pi * degrees) * (1 + t * t / degrees) ** (-(degrees + 1) / 2)
        )
        t += (step := (CONFIDENCE - _within(t, degrees)) / (2 * density))
    return t


def _within(t: float, degrees: int) -> float:
    """The chance that |T| < t, which for whole degrees of freedom is a finite series."""
    angle, odd = math.atan(t / math.sqrt(degrees)), degrees % 2
    cosine = math.cos(angle)
    term, total = cosine**odd, 0.0
    for power in range(odd, degrees - 1, 2):
        total += term
        term *= cosine * cosine * (power + 1) / (power + 2)
    total *= math.sin(angle)
    return 2 / math.pi * (angle + total) if odd else total
