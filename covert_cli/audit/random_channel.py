"""Fading and a random line of sight. DEPs and rates are then means over the channel."""

import math
from collections.abc import Callable, Hashable
from functools import cached_property
from itertools import product

import numpy as np

from covert_cli.audit import distributions, energy_detector
from covert_cli.audit.checks import MEAN_TOLERANCE, Array
from covert_cli.audit.custom_physics import CustomPhysics, with_channel
from covert_cli.audit.quadrature import Quadrature
from covert_cli.audit.radio import RadioModel, SinrFunction, from_db
from covert_cli.audit.received import LinkStates, Received, scaled_link
from covert_cli.scenario.schema import Scenario

_SMALL_RATE = 0.01  # bit/s/Hz; a lower mean rate may come wholly from the rarest draws
_TABLE_FROM = 500  # SINRs in one call; eight jammers make 512 such calls

PowerFunction = Callable[[Array, Array], Array]  # of the received signal and jamming


def radio_model(scenario: Scenario, physics: type | None = None) -> RadioModel:
    """The audit's model of a scenario's physics, with the user's class if there is one."""
    custom = CustomPhysics(scenario, physics)
    if scenario.channel.fading == "none" and scenario.channel.line_of_sight == "mean":
        return RadioModel(scenario, custom)
    return RandomChannelModel(scenario, custom)


class RandomChannelModel(RadioModel):
    """Each link is drawn once in each slot. The warden knows the draws; the sender does not."""

    dep_tolerance = MEAN_TOLERANCE

    def __init__(self, scenario: Scenario, custom: CustomPhysics, *, precise: bool = True) -> None:
        """Unless it is `precise`, a custom detector's kinks in the jamming are not resolved."""
        super().__init__(scenario, custom)
        self._refine_jamming = precise and self.detector == "custom"
        self.metric_is_sinr = False
        k_factors = {"rayleigh": 0.0, "rician": float(from_db(scenario.channel.rician_k_db))}
        self.k_factor = k_factors.get(scenario.channel.fading)
        self._quadratures: dict[Hashable, Quadrature] = {}

    @cached_property
    def at_mean_channel(self) -> RadioModel:
        scenario = with_channel(self.scenario, fading="none", line_of_sight="mean")
        return RadioModel(scenario, self.custom)

    def metric(self, received: Received) -> Array:
        """The negated mean DEP."""
        return -self.mean(self.dep_at, received)

    def dep_at(self, sinr: Array) -> Array:
        """The DEP of one draw. A large sum over the links' states reads it from a table."""
        if self.detector == "energy" and self.k_factor is None and np.size(sinr) > _TABLE_FROM:
            return energy_detector.tabulated_dep(sinr, self.scenario.covertness.observations)
        return super().dep_at(sinr)

    def outage_at(self, sinr: Array) -> Array:
        """1 where the DEP of one draw is below 1 − ε, and 0 elsewhere."""
        return np.where(self.dep_at(sinr) >= 1 - self.scenario.covertness.epsilon, 0.0, 1.0)

    def mean(self, function: SinrFunction, received: Received) -> Array:
        """The mean of a function of the warden's SINR, over the states and fades of all links."""
        means = np.zeros(received.shape)
        sending = np.ones(received.shape, bool)
        if self.detector != "custom":  # without a signal, the SINR is 0 in every draw
            sending &= received.signal != 0
            means[~sending] = function(np.zeros(1))
        for noise_dbm, has_noise in received.by_noise():
            if (mask := has_noise & sending).any():
                means[mask] = self._mean_at_one_noise(function, received.select(mask), noise_dbm)
        return means

    def _mean_at_one_noise(
        self, function: SinrFunction, received: Received, noise_dbm: float
    ) -> Array:
        def of_powers(signal: Array, jamming: Array) -> Array:
            return function(self.sinr(signal, jamming, noise_dbm))

        if self.k_factor is None:
            return _sum_over_states(of_powers, received)
        if self.k_factor == 0 and self.detector != "custom":
            return self._integral_over_sinr(function, received)
        width = distributions.panel_width(self.k_factor, len(received.jammers))
        quadrature = self._quadrature((function, noise_dbm), of_powers, width)
        return _integral_over_powers(quadrature, received, self.k_factor)

    def _integral_over_sinr(self, function: SinrFunction, received: Received) -> Array:
        """Under Rayleigh fading the SINR's distribution is known, so one integral is enough."""
        noise_weight, jamming_weight = self.sinr_weights
        jammers = received.scaled(1, jamming_weight).jammers
        quadrature = self._quadrature(function, function, distributions.panel_width(0))
        total = np.zeros(received.shape)
        for probability, signal in received.sender:
            sinr = distributions.rayleigh_sinr(signal, noise_weight, jammers)
            total += probability * quadrature.mean(sinr)
        return total

    def rate_tolerance(self, rate: Array) -> Array:
        return MEAN_TOLERANCE * (np.abs(rate) + _SMALL_RATE)

    def _mean_rate(self, sinr: LinkStates) -> Array:
        """The ergodic rate: its mean over the states and the fade of the user's own link."""
        return np.asarray(sum(state.probability * self._faded_rate(state.power) for state in sinr))

    def _faded_rate(self, mean_sinr: Array) -> Array:
        if self.k_factor is None:
            return self.rate(mean_sinr)
        quadrature = self._quadrature("rate", self.rate, distributions.panel_width(self.k_factor))
        sinr = distributions.rician_power(mean_sinr.ravel(), self.k_factor)
        return quadrature.mean(sinr).reshape(mean_sinr.shape)

    def _quadrature(
        self, key: Hashable, function: Callable[..., Array], width: float
    ) -> Quadrature:
        """One quadrature is kept for each function, because it stores that function's values."""
        quadrature = Quadrature(function, width, refine_second=self._refine_jamming)
        return self._quadratures.setdefault(key, quadrature)


def _sum_over_states(function: PowerFunction, received: Received) -> Array:
    """The mean without fading: a sum over every way in which the links can be clear or blocked."""
    total = np.zeros(received.shape)
    for signal, *jammers in product(received.sender, *received.jammers):
        jamming = sum((state.power for state in jammers), np.zeros(total.shape))
        probability = math.prod(state.probability for state in (signal, *jammers))
        total += probability * function(signal.power, jamming)
    return total


def _integral_over_powers(quadrature: Quadrature, received: Received, k_factor: float) -> Array:
    """The mean as a double integral, over the faded signal and the faded jamming."""
    if len(received.jammers) > 1:  # only under Rayleigh fading, since Rician fading allows one
        jamming = [(1.0, distributions.rayleigh_sum(received.jammers))]
    else:
        link = received.jammers[0] if received.jammers else scaled_link(received.sender, 0)
        jamming = [(p, distributions.rician_power(power, k_factor)) for p, power in link]
    total = np.zeros(received.shape)
    for signal_probability, power in received.sender:
        signal = distributions.rician_power(power, k_factor)
        for jamming_probability, distribution in jamming:
            probability = signal_probability * jamming_probability
            total += probability * quadrature.mean(signal, distribution)
    return total
