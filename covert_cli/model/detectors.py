"""How well a warden detects, and the strongest signal that it may be allowed to hear."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model.channels import noise_w
from covert_cli.model.equations import (
    detection_error,
    kl_divergence,
    max_covert_sinr,
    warden_interference_w,
    warden_sinr,
)
from covert_cli.scenario.schema import Scenario


@dataclass(frozen=True)
class Detector(ABC):
    """A warden's test. The powers are those on one antenna; `limit` is its highest covert SINR."""

    limit: float

    @abstractmethod
    def error(self, signal_w: Floats, jamming_w: Floats) -> Floats:
        """The DEP: false alarm plus miss."""

    @abstractmethod
    def interference_w(self, jamming_w: Floats) -> Floats:
        """The power that hides the signal: the SINR is the signal over this."""


@dataclass(frozen=True)
class EnergyDetector(Detector):
    """The paper's warden, which sums the energy of I noisy samples on K antennas."""

    observations: int
    antennas: int
    noise_w: float
    leak: float  # the jamming after combining, over that on one antenna: K, or κ behind a null

    def error(self, signal_w: Floats, jamming_w: Floats) -> Floats:
        sinr = warden_sinr(signal_w, jamming_w, self.noise_w, self.antennas, self.leak)
        return detection_error(sinr, self.observations)

    def interference_w(self, jamming_w: Floats) -> Floats:
        return warden_interference_w(jamming_w, self.noise_w, self.antennas, self.leak)


@dataclass(frozen=True)
class NoiseUncertainty(Detector):
    """Unlimited samples, with the noise known only within a factor ρ (He et al., 2017)."""

    rho: float
    noise_w: float  # over the number of antennas

    def error(self, signal_w: Floats, jamming_w: Floats) -> Floats:
        heard = np.log1p(self.rho * signal_w / self.interference_w(jamming_w))
        return np.asarray(np.maximum(1 - heard / (2 * np.log(self.rho)), 0))

    def interference_w(self, jamming_w: Floats) -> Floats:
        return self.noise_w + 0 * jamming_w


class RandomJamming(Detector):
    """Unlimited samples, with jamming uniform from 0 to its peak (after Sobers et al., 2017)."""

    def error(self, signal_w: Floats, jamming_w: Floats) -> Floats:
        return np.asarray(1 - np.minimum(signal_w / np.maximum(jamming_w, 1e-200), 1))

    def interference_w(self, jamming_w: Floats) -> Floats:
        return jamming_w


def detector_of(scenario: Scenario) -> Detector:
    """The detector that the scenario's keys select."""
    rule, noise = scenario.covertness, noise_w(scenario)
    if rule.detector == "random-jamming":
        return RandomJamming(rule.epsilon)
    if rule.detector == "noise-uncertainty":
        rho = 10 ** (rule.noise_uncertainty_db / 10)
        limit = math.expm1(2 * rule.epsilon * math.log(rho)) / rho
        return NoiseUncertainty(limit, rho, noise / rule.antennas)
    elements = rule.antennas * (len(scenario.wardens) if rule.receiver == "pooled" else 1)
    leak: float = rule.antennas
    if rule.receiver != "aligned" and elements > 1:
        leak = 0.0 if rule.null_depth_db is None else 10 ** (-rule.null_depth_db / 10)
    samples = rule.observations * (scenario.flight.slots if rule.horizon == "flight" else 1)
    limit = sinr_limit(samples, rule.epsilon, exact=is_exact(scenario))
    return EnergyDetector(limit, rule.observations, rule.antennas, noise, leak)


def is_exact(scenario: Scenario) -> bool:
    """Whether the energy detector is held to its exact DEP, and not to Pinsker's bound."""
    rule = scenario.covertness
    return rule.bound == "exact" or (rule.bound == "auto" and rule.antennas == 1)


# Their former names, until their callers have moved.
energy_error, divergence, sinr_limit = detection_error, kl_divergence, max_covert_sinr
