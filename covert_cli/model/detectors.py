"""The wardens' detectors that the scenario's keys select.

Each detector's DEP is a falling function of an SINR, S / interference. S and J are the signal and
the jamming on one antenna, in watts.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from covert_cli.arrays import TINY, Floats
from covert_cli.model import equations
from covert_cli.model.channels import noise_w
from covert_cli.scenario.schema import Scenario


@dataclass(frozen=True)
class Detector(ABC):
    """A warden's hypothesis test."""

    limit: float  # γ_max, the highest covert SINR

    @abstractmethod
    def error(self, signal_w: Floats, jamming_w: Floats) -> Floats:
        """The DEP: false alarm plus missed detection."""

    @abstractmethod
    def interference_w(self, jamming_w: Floats) -> Floats:
        """The power that hides the signal. The SINR is the signal over this power."""


@dataclass(frozen=True)
class EnergyDetector(Detector):
    """The paper's warden, which sums the energy of I noisy samples on K antennas."""

    observations: int
    antennas: int
    noise_w: float
    jamming_gain: float  # the jamming after combining over J: K, or the depth of a null

    def error(self, signal_w: Floats, jamming_w: Floats) -> Floats:
        sinr = equations.warden_sinr(
            signal_w, jamming_w, self.noise_w, self.antennas, self.jamming_gain
        )
        return equations.detection_error(sinr, self.observations)

    def interference_w(self, jamming_w: Floats) -> Floats:
        return equations.warden_interference_w(
            jamming_w, self.noise_w, self.antennas, self.jamming_gain
        )


@dataclass(frozen=True)
class NoiseUncertainty(Detector):
    """A warden with unlimited samples, which knows its noise only within a factor ρ each way.

    DEP = 1 − ln(1 + ρ·K·S/σ²) / (2·ln ρ), and not below 0 (He, Yan, Zhou and Lau, 2017). Steady
    jamming does not help, because the warden can subtract it.
    """

    rho: float
    noise_w: float  # σ²/K

    def error(self, signal_w: Floats, jamming_w: Floats) -> Floats:
        log_rise = np.log1p(self.rho * signal_w / self.interference_w(jamming_w))
        return np.asarray(np.maximum(1 - log_rise / (2 * np.log(self.rho)), 0))

    def interference_w(self, jamming_w: Floats) -> Floats:
        return np.full(np.shape(jamming_w), self.noise_w)


class RandomJamming(Detector):
    """A warden with unlimited samples, under jamming that is uniform from 0 to its peak J.

    DEP = 1 − S/J, and not below 0 (after Sobers et al., 2017).
    """

    def error(self, signal_w: Floats, jamming_w: Floats) -> Floats:
        return np.asarray(1 - np.minimum(signal_w / np.maximum(jamming_w, TINY), 1))

    def interference_w(self, jamming_w: Floats) -> Floats:
        return jamming_w


def detector_of(scenario: Scenario) -> Detector:
    """The detector that the scenario's keys select."""
    keys, noise = scenario.covertness, noise_w(scenario)
    if keys.detector == "random-jamming":
        return RandomJamming(keys.epsilon)
    if keys.detector == "noise-uncertainty":
        rho = 10 ** (keys.noise_uncertainty_db / 10)
        limit = math.expm1(2 * keys.epsilon * math.log(rho)) / rho
        return NoiseUncertainty(limit, rho, noise / keys.antennas)
    samples = keys.observations * (scenario.flight.slots if keys.horizon == "flight" else 1)
    limit = equations.max_covert_sinr(samples, keys.epsilon, exact=is_exact(scenario))
    return EnergyDetector(limit, keys.observations, keys.antennas, noise, _jamming_gain(scenario))


def is_exact(scenario: Scenario) -> bool:
    """Whether the energy detector is held to its exact DEP, and not to Pinsker's bound."""
    keys = scenario.covertness
    return keys.bound == "exact" or (keys.bound == "auto" and keys.antennas == 1)


def _jamming_gain(scenario: Scenario) -> float:
    """G of `equations.warden_sinr`. It takes at least two antennas to steer a null."""
    keys = scenario.covertness
    antennas = keys.antennas * (len(scenario.wardens) if keys.receiver == "pooled" else 1)
    if keys.receiver == "aligned" or antennas <= 1:
        return keys.antennas
    return 0.0 if keys.null_depth_db is None else float(10 ** (-keys.null_depth_db / 10))
