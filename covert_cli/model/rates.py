"""The rate that a user gets from a given SINR, in bit/s/Hz."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from covert_cli.arrays import Floats
from covert_cli.scenario.schema import Scenario


class Shannon:
    """Shannon's rate, log2(1 + γ)."""

    def rate(self, sinr: Floats) -> Floats:
        return np.asarray(np.log1p(sinr) / np.log(2))


@dataclass(frozen=True)
class ShortBlocks(Shannon):
    """The normal approximation of Polyanskiy, Poor and Verdú (2010). It is 0 at low SINR."""

    symbols: int
    decoding_error: float

    def rate(self, sinr: Floats) -> Floats:
        dispersion = -np.expm1(-2 * np.log1p(sinr))
        penalty = -ndtri(self.decoding_error) * np.sqrt(dispersion / self.symbols) / np.log(2)
        return np.asarray(np.maximum(super().rate(sinr) - penalty, 0))


def coding_of(scenario: Scenario) -> Shannon:
    """The coding that the scenario's keys select."""
    error = scenario.channel.decoding_error
    return Shannon() if error is None else ShortBlocks(scenario.covertness.observations, error)


def secrecy(rate: Callable[[Floats], Floats]) -> Callable[[Floats, Floats], Floats]:
    """A user's rate less the best eavesdropper's, and not below 0.

    `leaks` has the eavesdroppers' SINRs over the user's along its first axis, which may be empty.
    """

    def secret(sinr: Floats, leaks: Floats) -> Floats:
        overheard = rate(sinr * np.minimum(leaks.max(axis=0), 1)) if len(leaks) else 0
        return np.asarray(np.maximum(rate(sinr) - overheard, 0))

    return secret
