"""The audit's own copy of the channel, the rate and the detectors.

Received powers are those on one antenna, over the receiver's noise.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.special import erfcinv, expit

from covert_cli.audit import detection
from covert_cli.audit.checks import DEP, RELATIVE
from covert_cli.audit.detection import Array
from covert_cli.audit.own import Own
from covert_cli.scenario.schema import Scenario

Figure = Callable[[Array], Array]  # of an SINR

# Al-Hourani, Kandeepan and Lardner (2014): a, b, and the loss in dB with and without line of sight.
_ENVIRONMENTS = {
    "suburban": (4.88, 0.43, 0.1, 21.0),
    "urban": (9.61, 0.16, 1.0, 20.0),
    "dense-urban": (12.08, 0.11, 1.6, 23.0),
    "high-rise": (27.23, 0.08, 2.3, 34.0),
}
_NO_NOISE = 1e-200  # what is left to hide behind where a warden knows its noise


def ratio(decibels: Any) -> Any:
    return np.exp(decibels * (np.log(10) / 10))


class State(NamedTuple):
    """A link may be clear or blocked. `power` is the mean over any fading."""

    chance: Any
    power: Array


Arrival = tuple[State, ...]  # what one link brings, in each of its states


def mean_power(arrival: Arrival) -> Array:
    return np.asarray(sum(state.chance * state.power for state in arrival))


class Heard(NamedTuple):
    """What receivers get from a sender and from each jammer."""

    sender: Arrival
    jammers: tuple[Arrival, ...]
    noise_dbm: Array

    @property
    def signal(self) -> Array:
        return mean_power(self.sender)

    @property
    def jamming(self) -> Array:
        return np.asarray(sum(map(mean_power, self.jammers), np.zeros(())))

    @property
    def shape(self) -> tuple[int, ...]:
        links = self.sender, *self.jammers
        return np.broadcast_shapes(*(link[0].power.shape for link in links), self.noise_dbm.shape)

    def pick(self, at: Any) -> "Heard":
        """Some of the receivers and moments."""
        shape = self.shape
        sender, *jammers = (
            tuple(State(*(np.broadcast_to(x, shape)[at] for x in state)) for state in link)
            for link in (self.sender, *self.jammers)
        )
        return Heard(sender, tuple(jammers), np.broadcast_to(self.noise_dbm, shape)[at])

    def scaled(self, signal: Any, jamming: Any) -> "Heard":
        def times(link: Arrival, factor: Any) -> Arrival:
            return tuple(State(chance, factor * power) for chance, power in link)

        jammers = tuple(times(link, jamming) for link in self.jammers)
        return Heard(times(self.sender, signal), jammers, self.noise_dbm)

    def by_noise(self) -> Iterator[tuple[float, Any]]:
        """Each noise level, and where the receivers that have it are."""
        for level in np.unique(self.noise_dbm):
            yield float(level), np.broadcast_to(self.noise_dbm == level, self.shape)


class Radio:
    """The physics of one scenario, with every channel at its mean."""

    dep_tolerance = DEP
    k_factor: float | None = None  # the Rician one: 0 under Rayleigh fading, and None with none

    def __init__(self, scenario: Scenario, own: Own | None = None) -> None:
        self.scenario, self.own = scenario, own or Own(scenario, None)
        rule = scenario.covertness
        self.detector = "own" if "detection_error" in self.own.functions else rule.detector
        sites = len(scenario.wardens) if rule.receiver == "pooled" else 1
        # With one antenna in all there is nothing to steer.
        self.receiver = rule.receiver if rule.antennas * sites > 1 else "aligned"
        unlimited = rule.null_depth_db is None or rule.receiver == "aligned"
        self.leak = 0.0 if unlimited else float(ratio(-(rule.null_depth_db or 0)))  # κ
        self.uncertainty = float(ratio(rule.noise_uncertainty_db))  # ρ
        self.by_sinr = self.detector != "own"  # whether `keenness` is an SINR

    def own_gain(self, flies: bool) -> str | None:
        """The user's function that serves a link with or without a flying end, if one does."""
        names = ["gain"] if flies else ["ground_gain", "gain"]
        if not flies and self.scenario.channel.ground_path_loss_exponent is not None:
            names.pop()
        return next((name for name in names if name in self.own.functions), None)

    def by_distance_alone(self, flies: bool) -> bool:
        """Whether such a link's gain depends on nothing but its length."""
        return self.scenario.channel.environment == "free-space" and not self.own_gain(flies)

    def gain(self, ground_m: Any, height_m: Any, flies: bool = True) -> Arrival:
        if function := self.own_gain(flies):
            return (State(1.0, self.own.gain(function, ground_m, height_m)),)
        channel = self.scenario.channel
        exponent = None if flies else channel.ground_path_loss_exponent
        spread = np.hypot(ground_m, height_m) ** (exponent or channel.path_loss_exponent)
        gain = ratio(channel.reference_gain_db) / spread
        if channel.environment == "free-space":
            return (State(1.0, gain),)
        a, b, clear_db, blocked_db = _ENVIRONMENTS[channel.environment]
        elevation = 90 - np.degrees(np.arctan2(ground_m, height_m))
        blocked = expit(np.log(a) - b * (elevation - a))
        if channel.line_of_sight == "random":
            clear = State(1 - blocked, gain / ratio(clear_db))
            return clear, State(blocked, gain / ratio(blocked_db))
        return (State(1.0, gain / ratio(clear_db + blocked * (blocked_db - clear_db))),)

    def rate(self, sinr: Array) -> Array:
        if "rate" in self.own.functions:
            return self.own.rate(sinr)
        nats = np.log1p(sinr)
        if (error := self.scenario.channel.decoding_error) is not None:
            dispersion = -np.expm1(-2 * nats)
            penalty = erfcinv(2 * error) * np.sqrt(
                2 * dispersion / self.scenario.covertness.observations
            )
            nats = np.maximum(nats - penalty, 0)
        return np.asarray(nats / np.log(2))

    def rate_slack(self, rate: Array) -> Array:
        """By how much another's figure for this rate may differ."""
        return RELATIVE * np.abs(rate)

    def decoded(self, heard: Heard, cancelled_db: float | None) -> Array:
        """The rate of a receiver that removes this much of the jamming; None is all of it."""
        left = 1 if cancelled_db is None else 1 + heard.jamming / ratio(cancelled_db)
        return self._mean_rate(heard.scaled(1 / left, 0).sender)

    def _mean_rate(self, sinr: Arrival) -> Array:
        return self.rate(mean_power(sinr))

    @property
    def masking(self) -> tuple[float, float]:
        """A built-in detector's SINR is the signal over the first, plus the second × jamming."""
        antennas = self.scenario.covertness.antennas
        if self.detector == "random-jamming":
            return _NO_NOISE, 1
        if self.detector == "noise-uncertainty":
            return 1 / antennas, 0
        return 1 / antennas, 1 if self.receiver == "aligned" else self.leak / antennas

    def sinr(self, signal: Array, jamming: Array, noise_dbm: float | None = None) -> Array:
        """The one number that decides a warden's DEP at these powers. It falls as this rises.

        A user's detector has no such number, and its negated DEP stands in.
        """
        if self.detector == "own":
            noise_dbm = self.scenario.channel.noise_dbm if noise_dbm is None else noise_dbm
            return -self.own.detection_error(signal, jamming, noise_dbm)
        noise, part = self.masking
        return np.asarray(signal / (noise + part * jamming))

    def dep_at(self, sinr: Array) -> Array:
        """The DEP on one slot's samples."""
        if self.detector == "own":
            return -sinr
        if self.detector == "random-jamming":
            return np.asarray(1 - np.minimum(sinr, 1))
        if self.detector == "noise-uncertainty":
            rho = self.uncertainty
            return np.asarray(1 - np.minimum(np.log1p(rho * sinr) / np.log(rho**2), 1))
        return detection.dep(sinr, self.scenario.covertness.observations)

    def false_alarm_at(self, sinr: Array) -> Array:
        """Of a built-in detector. Where samples are unlimited, the best threshold never misses."""
        if self.detector != "energy":
            return self.dep_at(sinr)
        return detection.error_rates(sinr, self.scenario.covertness.observations)[0]

    def mean(self, figure: Figure, heard: Heard) -> Array:
        """A figure of the warden's SINR, over whatever is left to chance."""
        if self.detector != "own":
            return figure(self.sinr(heard.signal, heard.jamming))
        signal, jamming, _ = np.broadcast_arrays(heard.signal, heard.jamming, heard.noise_dbm)
        sinr = np.zeros(signal.shape)
        for noise_dbm, at in heard.by_noise():
            sinr[at] = self.sinr(signal[at], jamming[at], noise_dbm)
        return figure(sinr)

    def keenness(self, heard: Heard) -> Array:
        """How well a warden hears: its SINR, or where no one SINR decides, its negated DEP."""
        return self.mean(np.asarray, heard)

    def gathered(self, keenness: Array) -> Array:
        """From each warden's, on the last axis, to each listener's: a pool is one listener."""
        return keenness.sum(axis=-1, keepdims=True) if self.receiver == "pooled" else keenness

    def slot_dep(self, keenness: Array) -> Array:
        return self.dep_at(keenness) if self.by_sinr else -keenness

    def dep(self, keenness: Array) -> Array:
        """The DEP over the scenario's horizon: one for each slot, or one row for a flight."""
        rule = self.scenario.covertness
        if rule.horizon == "flight":
            return detection.flight_dep(keenness, rule.observations)[None]
        return self.slot_dep(keenness)

    @property
    def pinsker(self) -> bool:
        rule = self.scenario.covertness
        chosen = rule.bound == "pinsker" or (rule.bound == "auto" and rule.antennas > 1)
        return chosen and self.detector == "energy" and self.by_sinr

    def proven_dep(self, keenness: Array) -> Array:
        """As much of `dep` as the scenario's `bound` proves."""
        if not self.pinsker:
            return self.dep(keenness)
        rule = self.scenario.covertness
        divergence = detection.divergence(keenness, rule.observations)
        if rule.horizon == "flight":
            divergence = divergence.sum(axis=0, keepdims=True)
        return np.asarray(1 - np.sqrt(divergence / 2))

    @property
    def steady(self) -> "Radio":
        """The same physics, with every channel at its mean."""
        return self
