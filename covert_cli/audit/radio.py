"""The audit's own copy of the channel, the rate and the detectors.

Received powers are those on one antenna, over the noise. A user's own `Physics` is called for the
functions that it overrides, and for no other.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import erfcinv, expit

from covert_cli.audit import detection
from covert_cli.audit.detection import Array
from covert_cli.errors import PhysicsError
from covert_cli.scenario.schema import Scenario

FUNCTIONS = ("gain", "rate", "detection_error")

# Al-Hourani, Kandeepan and Lardner (2014): a, b, and the loss in dB with and without line of sight.
_ENVIRONMENTS = {
    "suburban": (4.88, 0.43, 0.1, 21.0),
    "urban": (9.61, 0.16, 1.0, 20.0),
    "dense-urban": (12.08, 0.11, 1.6, 23.0),
    "high-rise": (27.23, 0.08, 2.3, 34.0),
}


def overridden(physics: type) -> frozenset[str]:
    """The functions that a class takes from anywhere but this package."""
    owners = {
        name: next((c for c in physics.__mro__ if name in vars(c)), None) for name in FUNCTIONS
    }
    return frozenset(
        name
        for name, owner in owners.items()
        if owner and owner.__module__.split(".")[:2] != ["covert_cli", "model"]
    )


def _ratio(decibels: Any) -> Any:
    return 10 ** (decibels / 10)


@dataclass(frozen=True)
class Radio:
    """The physics of one scenario. `own` names the functions that come from `physics`."""

    scenario: Scenario
    physics: Any = None
    own: frozenset[str] = frozenset()

    @classmethod
    def of(cls, scenario: Scenario, physics: type | None) -> "Radio":
        if physics is None:
            return cls(scenario)
        try:
            made = physics(scenario)
        except Exception as error:
            cause = f"{physics.__name__}(scenario) raised {type(error).__name__}: {error}"
            raise PhysicsError(cause) from error
        assigned = set(FUNCTIONS) & set(getattr(made, "__dict__", ()))
        return cls(scenario, made, overridden(physics) | assigned)

    def _ask(self, function: str, *arguments: Any) -> Array:
        given = [np.array(argument, float) for argument in np.broadcast_arrays(*arguments)]
        if not given[0].size:
            return given[0]
        try:
            answer = np.asarray(getattr(self.physics, function)(*given), float)
            return np.array(np.broadcast_to(answer, given[0].shape))
        except Exception as error:
            name = f"{type(self.physics).__name__}.{function}"
            raise PhysicsError(f"{name} raised {type(error).__name__}: {error}") from error

    @property
    def noise_w(self) -> float:
        return float(_ratio(self.scenario.channel.noise_dbm - 30))

    @property
    def detector(self) -> str:
        """The scenario's, or "own"."""
        return "own" if "detection_error" in self.own else self.scenario.covertness.detector

    @property
    def receiver(self) -> str:
        """The scenario's, but with one antenna in all there is nothing to steer."""
        rule = self.scenario.covertness
        sites = len(self.scenario.wardens) if rule.receiver == "pooled" else 1
        return rule.receiver if rule.antennas * sites > 1 else "aligned"

    @property
    def leak(self) -> float:
        """κ, the part of the jamming that no null removes."""
        rule = self.scenario.covertness
        unlimited = rule.null_depth_db is None or rule.receiver == "aligned"
        return 0.0 if unlimited else float(_ratio(-(rule.null_depth_db or 0)))

    @property
    def uncertainty(self) -> float:
        """ρ."""
        return float(_ratio(self.scenario.covertness.noise_uncertainty_db))

    @property
    def by_distance_alone(self) -> bool:
        """Whether the gain depends on nothing but the length of the link."""
        return self.scenario.channel.environment == "free-space" and "gain" not in self.own

    def heard(self, ground_m: Any, height_m: Any) -> Array:
        """What arrives of each watt sent."""
        if "gain" in self.own:
            return self._ask("gain", ground_m, height_m) / self.noise_w
        channel = self.scenario.channel
        at_one_metre = _ratio(channel.reference_gain_db) / self.noise_w
        heard = at_one_metre / np.hypot(ground_m, height_m) ** channel.path_loss_exponent
        if channel.environment != "free-space":
            a, b, clear_db, blocked_db = _ENVIRONMENTS[channel.environment]
            elevation = 90 - np.degrees(np.arctan2(ground_m, height_m))
            blocked = expit(np.log(a) - b * (elevation - a))
            heard = heard / _ratio(clear_db + blocked * (blocked_db - clear_db))
        return np.asarray(heard)

    def user_sinr(self, signal: Array, jamming: Array) -> Array:
        cancelled_db = self.scenario.channel.jamming_cancellation_db
        return signal if cancelled_db is None else signal / (1 + jamming / _ratio(cancelled_db))

    def rate(self, sinr: Array) -> Array:
        if "rate" in self.own:
            return self._ask("rate", sinr)
        nats = np.log1p(sinr)
        if (error := self.scenario.channel.decoding_error) is not None:
            dispersion = -np.expm1(-2 * nats)
            penalty = erfcinv(2 * error) * np.sqrt(
                2 * dispersion / self.scenario.covertness.observations
            )
            nats = np.maximum(nats - penalty, 0)
        return np.asarray(nats / np.log(2))

    def sinr(self, signal: Array, jamming: Array) -> Array:
        """The one number that decides a warden's DEP, which falls as it rises.

        A user's detector has no such number, and its negated DEP stands in.
        """
        antennas = self.scenario.covertness.antennas
        if self.detector == "own":
            return -self._ask("detection_error", signal * self.noise_w, jamming * self.noise_w)
        if self.detector == "random-jamming":
            return np.asarray(signal / np.maximum(jamming, 1e-200))
        if self.detector == "noise-uncertainty":
            return np.asarray(antennas * signal + 0 * jamming)
        left = antennas if self.receiver == "aligned" else self.leak
        return np.asarray(antennas * signal / (1 + left * jamming))

    def gathered(self, sinr: Array) -> Array:
        """From each warden's SINR, on the last axis, to each listener's: a pool is one listener."""
        return sinr.sum(axis=-1, keepdims=True) if self.receiver == "pooled" else sinr

    def slot_dep(self, sinr: Array) -> Array:
        """The DEP on one slot's samples."""
        if self.detector == "own":
            return -sinr
        if self.detector == "random-jamming":
            return np.asarray(1 - np.minimum(sinr, 1))
        if self.detector == "noise-uncertainty":
            rho = self.uncertainty
            return np.asarray(1 - np.minimum(np.log1p(rho * sinr) / np.log(rho**2), 1))
        return detection.dep(sinr, self.scenario.covertness.observations)

    def dep(self, sinr: Array) -> Array:
        """The DEP over the scenario's horizon: (slots, listeners), or one row for a flight."""
        rule = self.scenario.covertness
        if rule.horizon == "flight":
            return detection.flight_dep(sinr, rule.observations)[None]
        return self.slot_dep(sinr)

    @property
    def pinsker(self) -> bool:
        rule = self.scenario.covertness
        chosen = rule.bound == "pinsker" or (rule.bound == "auto" and rule.antennas > 1)
        return chosen and self.detector == "energy"

    def proven_dep(self, sinr: Array) -> Array:
        """As much of `dep` as the scenario's `bound` proves."""
        if not self.pinsker:
            return self.dep(sinr)
        rule = self.scenario.covertness
        divergence = detection.divergence(sinr, rule.observations)
        if rule.horizon == "flight":
            divergence = divergence.sum(axis=0, keepdims=True)
        return np.asarray(1 - np.sqrt(divergence / 2))
