"""The mean of a sample, with its confidence interval from Student's t distribution."""

import math
from collections.abc import Sequence
from functools import cache
from statistics import fmean
from typing import NamedTuple

CONFIDENCE = 0.95


class Estimate(NamedTuple):
    """A mean and the ends of its interval. A mean needs one value, and an interval needs two."""

    mean: float | None = None
    low: float | None = None
    high: float | None = None


def estimate(values: Sequence[float]) -> Estimate:
    """The mean ± t·s/√n of n values with the sample standard deviation s."""
    count = len(values)
    if count == 0:
        return Estimate()
    if count == 1:
        return Estimate(values[0])
    mean = fmean(values)
    deviation = math.hypot(*(value - mean for value in values)) / math.sqrt(count - 1)
    half_width = _t_quantile(count - 1) * deviation / math.sqrt(count)
    return Estimate(mean, mean - half_width, mean + half_width)


@cache
def _t_quantile(degrees_of_freedom: int) -> float:
    """The t for which |T| < t has the probability `CONFIDENCE`."""
    from scipy.special import stdtrit  # scipy.stats would take five times as long to import

    return float(stdtrit(degrees_of_freedom, (1 + CONFIDENCE) / 2))
