"""The audit's own copy of the channel gain, the rate and the detectors."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import erfcinv, expit

from covert_cli.audit import energy_detector
from covert_cli.audit.checks import DEP_TOLERANCE, RELATIVE_TOLERANCE, Array
from covert_cli.audit.custom_physics import CustomPhysics
from covert_cli.audit.received import LinkState, LinkStates, Received, mean_power, scaled_link
from covert_cli.scenario.schema import Scenario

SinrFunction = Callable[[Array], Array]

# Al-Hourani, Kandeepan and Lardner (2014): a, b, and the loss in dB with and without line of sight.
_ENVIRONMENTS = {
    "suburban": (4.88, 0.43, 0.1, 21.0),
    "urban": (9.61, 0.16, 1.0, 20.0),
    "dense-urban": (12.08, 0.11, 1.6, 23.0),
    "high-rise": (27.23, 0.08, 2.3, 34.0),
}
_NO_NOISE = 1e-200  # avoids 0/0 for a warden that subtracts its noise and receives no jamming


def from_db(decibels: Any) -> Any:
    """A power ratio, from its value in decibels."""
    return np.exp(decibels * (np.log(10) / 10))


class RadioModel:
    """The physics of one scenario, with every channel at its mean."""

    dep_tolerance = DEP_TOLERANCE
    k_factor: float | None = None  # the Rician factor: 0 under Rayleigh fading, None without fading

    def __init__(self, scenario: Scenario, custom: CustomPhysics | None = None) -> None:
        self.scenario = scenario
        self.custom = custom or CustomPhysics(scenario, None)
        covertness = scenario.covertness
        self.detector: str = covertness.detector
        if "detection_error" in self.custom.functions:
            self.detector = "custom"
        self.metric_is_sinr = self.detector != "custom"
        self.noise_uncertainty = float(from_db(covertness.noise_uncertainty_db))  # ρ

        # A receiver with one antenna in all cannot steer a null.
        sites = len(scenario.wardens) if covertness.receiver == "pooled" else 1
        self.receiver = covertness.receiver if covertness.antennas * sites > 1 else "aligned"
        self.leakage = 0.0  # κ, the part of the jamming that no null removes
        if covertness.null_depth_db is not None and covertness.receiver != "aligned":
            self.leakage = float(from_db(-covertness.null_depth_db))

    @property
    def at_mean_channel(self) -> "RadioModel":
        """The same physics without fading or a random line of sight."""
        return self

    # The channel

    def custom_gain(self, airborne: bool) -> str | None:
        """The name of the user's function for a link with or without a flying end, if any."""
        functions = self.custom.functions
        if not airborne and "ground_gain" in functions:
            return "ground_gain"
        if not airborne and self.scenario.channel.ground_path_loss_exponent is not None:
            return None
        return "gain" if "gain" in functions else None

    def depends_on_distance_only(self, airborne: bool) -> bool:
        """Whether such a link's gain depends on its length and not on its elevation."""
        return self.scenario.channel.environment == "free-space" and not self.custom_gain(airborne)

    def gain(self, ground_m: Any, height_m: Any, airborne: bool = True) -> LinkStates:
        """The power gain ρ0/d^α (the square of Lei et al., eqs. 1 to 4, where α = 2).

        In an environment, the link is clear with the probability 1/(1 + a·exp(−b·(θ − a))) at the
        elevation θ. The gain then has two states, or one state with the mean loss in dB.
        """
        if function := self.custom_gain(airborne):
            return (LinkState(1.0, self.custom.gain(function, ground_m, height_m)),)
        channel = self.scenario.channel
        exponent = channel.path_loss_exponent
        if not airborne and channel.ground_path_loss_exponent is not None:
            exponent = channel.ground_path_loss_exponent
        gain = from_db(channel.reference_gain_db) / np.hypot(ground_m, height_m) ** exponent
        if channel.environment == "free-space":
            return (LinkState(1.0, gain),)

        a, b, clear_db, blocked_db = _ENVIRONMENTS[channel.environment]
        elevation = 90 - np.degrees(np.arctan2(ground_m, height_m))
        blocked = expit(np.log(a) - b * (elevation - a))
        if channel.line_of_sight == "random":
            clear_state = LinkState(1 - blocked, gain / from_db(clear_db))
            return clear_state, LinkState(blocked, gain / from_db(blocked_db))
        return (LinkState(1.0, gain / from_db(clear_db + blocked * (blocked_db - clear_db))),)

    # The rate

    def rate(self, sinr: Array) -> Array:
        """The rate log2(1 + γ) in bit/s/Hz (Lei et al., eq. 18).

        With a decoding error δ, blocks of I symbols lose Q⁻¹(δ)·√(V/I) nats, where V is the
        channel dispersion 1 − (1 + γ)⁻² (Polyanskiy, Poor and Verdú, 2010).
        """
        if "rate" in self.custom.functions:
            return self.custom.rate(sinr)
        nats = np.log1p(sinr)
        if (error := self.scenario.channel.decoding_error) is not None:
            dispersion = -np.expm1(-2 * nats)
            symbols = self.scenario.covertness.observations
            nats = np.maximum(nats - erfcinv(2 * error) * np.sqrt(2 * dispersion / symbols), 0)
        return np.asarray(nats / np.log(2))

    def rate_tolerance(self, rate: Array) -> Array:
        """By how much the planner's value for this rate may differ from the audit's."""
        return RELATIVE_TOLERANCE * np.abs(rate)

    def received_rate(self, received: Received, cancellation_db: float | None) -> Array:
        """The rate of a receiver that cancels the jamming by this much. None cancels all of it."""
        interference: Any = 1  # with the noise, and in units of the noise
        if cancellation_db is not None:
            interference = 1 + received.jamming / from_db(cancellation_db)
        return self._mean_rate(scaled_link(received.sender, 1 / interference))

    def _mean_rate(self, sinr: LinkStates) -> Array:
        return self.rate(mean_power(sinr))

    # The detector

    @property
    def sinr_weights(self) -> tuple[float, float]:
        """The weights (a, b) in a built-in detector's SINR, γ = S / (a + b·J).

        With K antennas, the paper's warden has γ = K·S / (1 + K·J). An array removes all but the
        part κ of the jamming. A warden with unlimited samples subtracts the power that it knows.
        """
        antennas = self.scenario.covertness.antennas
        if self.detector == "random-jamming":
            return _NO_NOISE, 1
        if self.detector == "noise-uncertainty":
            return 1 / antennas, 0
        if self.receiver == "aligned":
            return 1 / antennas, 1
        return 1 / antennas, self.leakage / antennas

    def sinr(self, signal: Array, jamming: Array, noise_dbm: float | None = None) -> Array:
        """The warden's SINR at these received powers.

        A custom detector has no SINR. Its negated DEP takes that role here and in `dep_at`.
        """
        if self.detector == "custom":
            if noise_dbm is None:
                noise_dbm = self.scenario.channel.noise_dbm
            return -self.custom.detection_error(signal, jamming, noise_dbm)
        noise_weight, jamming_weight = self.sinr_weights
        return np.asarray(signal / (noise_weight + jamming_weight * jamming))

    def dep_at(self, sinr: Array) -> Array:
        """The DEP on one slot's samples.

        It is 1 − γ under random jamming (after Sobers et al., 2017), and 1 − ln(1 + ρ·γ) / ln ρ²
        under noise uncertainty (He, Yan, Zhou and Lau, 2017). Neither goes below 0.
        """
        if self.detector == "custom":
            return -sinr
        if self.detector == "random-jamming":
            return np.asarray(1 - np.minimum(sinr, 1))
        if self.detector == "noise-uncertainty":
            rho = self.noise_uncertainty
            return np.asarray(1 - np.minimum(np.log1p(rho * sinr) / np.log(rho**2), 1))
        return energy_detector.dep(sinr, self.scenario.covertness.observations)

    def false_alarm_at(self, sinr: Array) -> Array:
        """The probability of false alarm. With unlimited samples, the best test never misses."""
        if self.detector != "energy":
            return self.dep_at(sinr)
        return energy_detector.error_rates(sinr, self.scenario.covertness.observations)[0]

    def mean(self, function: SinrFunction, received: Received) -> Array:
        """The mean of a function of the warden's SINR over the channel. Here nothing is random."""
        signal, jamming = received.signal, received.jamming
        if self.detector != "custom":
            return function(self.sinr(signal, jamming))
        signal, jamming, _ = np.broadcast_arrays(signal, jamming, received.noise_dbm)
        sinr = np.zeros(signal.shape)
        for noise_dbm, mask in received.by_noise():
            sinr[mask] = self.sinr(signal[mask], jamming[mask], noise_dbm)
        return function(sinr)

    def metric(self, received: Received) -> Array:
        """The detection metric: the SINR, or the negated DEP where no single SINR decides it."""
        return self.mean(np.asarray, received)

    def combined(self, metric: Array) -> Array:
        """The metric after any pooling. Pooled wardens add their SINRs along the last axis."""
        return metric.sum(axis=-1, keepdims=True) if self.receiver == "pooled" else metric

    def slot_dep(self, metric: Array) -> Array:
        """The DEP on one slot's samples, from the detection metric."""
        return self.dep_at(metric) if self.metric_is_sinr else -metric

    def dep(self, metric: Array) -> Array:
        """The DEP over the scenario's horizon: (slots, ...), or (1, ...) for a whole flight."""
        covertness = self.scenario.covertness
        if covertness.horizon == "flight":
            return energy_detector.flight_dep(metric, covertness.observations)[None]
        return self.slot_dep(metric)

    @property
    def uses_pinsker(self) -> bool:
        """Whether the covertness constraint is on Pinsker's bound and not on the exact DEP."""
        covertness = self.scenario.covertness
        if self.detector != "energy" or not self.metric_is_sinr:
            return False
        if covertness.bound == "auto":
            return covertness.antennas > 1
        return covertness.bound == "pinsker"

    def constrained_dep(self, metric: Array) -> Array:
        """What must reach 1 − ε: `dep`, or Pinsker's bound 1 − √(D/2) (Lei et al., eq. 55)."""
        if not self.uses_pinsker:
            return self.dep(metric)
        covertness = self.scenario.covertness
        divergence = energy_detector.divergence(metric, covertness.observations)
        if covertness.horizon == "flight":
            divergence = divergence.sum(axis=0, keepdims=True)
        return np.asarray(1 - np.sqrt(divergence / 2))
