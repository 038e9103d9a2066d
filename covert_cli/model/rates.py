"""The rate functions that the scenario's keys select. Each takes an SINR, and gives bit/s/Hz."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import ndtri

from covert_cli.arrays import Floats
from covert_cli.model.equations import shannon_rate
from covert_cli.scenario.schema import Scenario


def short_block_rate(sinr: Floats, symbols: int, decoding_error: float) -> Floats:
    """The normal approximation of Polyanskiy, Poor and Verdú (2010), which is 0 at a low SINR.

    R = log2(1 + γ) − Q⁻¹(δ)·√(V/I) / ln 2, for blocks of I symbols that fail with the probability
    δ. The channel dispersion is V = 1 − (1 + γ)⁻².
    """
    dispersion = -np.expm1(-2 * np.log1p(sinr))
    penalty = -ndtri(decoding_error) * np.sqrt(dispersion / symbols) / np.log(2)
    return np.asarray(np.maximum(shannon_rate(sinr) - penalty, 0))


def rate_of(scenario: Scenario) -> Callable[[Floats], Floats]:
    """The rate function that the scenario's keys select."""
    error = scenario.channel.decoding_error
    if error is None:
        return shannon_rate
    return partial(short_block_rate, symbols=scenario.covertness.observations, decoding_error=error)


def secrecy(rate: Callable[[Floats], Floats]) -> Callable[[Floats, Floats], Floats]:
    """The secrecy rate: a user's rate minus the best eavesdropper's, and not below 0.

    The function takes the user's SINR, and the eavesdroppers' SINRs divided by the user's. Those
    ratios lie along a first axis, which may be empty.
    """

    def secrecy_rate(sinr: Floats, ratios: Floats) -> Floats:
        overheard = rate(sinr * np.minimum(ratios.max(axis=0), 1)) if len(ratios) else 0
        return np.asarray(np.maximum(rate(sinr) - overheard, 0))

    return secrecy_rate
