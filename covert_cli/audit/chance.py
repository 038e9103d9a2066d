"""Channels that fade, or are clear or blocked, by chance. DEPs and rates are means over that."""

import math
from collections.abc import Callable, Hashable
from functools import cached_property
from itertools import product

import numpy as np

from covert_cli.audit import laws
from covert_cli.audit.checks import MEAN
from covert_cli.audit.detection import Array
from covert_cli.audit.own import Own, with_channel
from covert_cli.audit.panels import Panels
from covert_cli.audit.radio import Arrival, Figure, Heard, Radio, ratio
from covert_cli.scenario.schema import Scenario

_SMALL_RATE = 0.01  # in bit/s/Hz; a rate below it may come wholly from the rarest of draws


def radio_of(scenario: Scenario, physics: type | None = None) -> Radio:
    steady = scenario.channel.fading == "none" and scenario.channel.line_of_sight == "mean"
    return (Radio if steady else Chance)(scenario, Own(scenario, physics))


class Chance(Radio):
    """The same physics, where the warden knows each draw and the sender knows none."""

    dep_tolerance = MEAN

    def __init__(self, scenario: Scenario, own: Own | None = None) -> None:
        super().__init__(scenario, own)
        channel, self.by_sinr = scenario.channel, False
        factors = {"rayleigh": 0.0, "rician": float(ratio(channel.rician_k_db))}
        self.k_factor = factors.get(channel.fading)
        self._panels: dict[Hashable, Panels] = {}

    @cached_property
    def steady(self) -> Radio:
        return Radio(with_channel(self.scenario, fading="none", line_of_sight="mean"), self.own)

    def keenness(self, heard: Heard) -> Array:
        return -self.mean(self.dep_at, heard)

    def caught_at(self, sinr: Array) -> Array:
        """1 where a slot's DEP is below the target, and 0 elsewhere."""
        return np.where(self.dep_at(sinr) >= 1 - self.scenario.covertness.epsilon, 0.0, 1.0)

    def mean(self, figure: Figure, heard: Heard) -> Array:
        means = np.zeros(heard.shape)
        for noise_dbm, at in heard.by_noise():
            means[at] = self._mean(figure, heard.pick(at), noise_dbm)
        return means

    def _mean(self, figure: Figure, heard: Heard, noise_dbm: float) -> Array:
        def of_powers(signal: Array, jamming: Array) -> Array:
            return figure(self.sinr(signal, jamming, noise_dbm))

        if (k_factor := self.k_factor) is None:
            return _over_states(of_powers, heard)
        if not k_factor and self.detector != "own":  # the SINR's own law is known
            noise, part = self.masking
            jammers = heard.scaled(1, part).jammers
            panels = self._on_panels(figure, figure, laws.panel_width(0))
            terms = [
                chance * panels.mean(laws.rayleigh_sinr(signal, noise, jammers))
                for chance, signal in heard.sender
            ]
            return np.asarray(sum(terms))
        if len(heard.jammers) > 1:  # a Rician channel has one at most
            jamming = [(1.0, laws.rayleigh_sum(heard.jammers))]
        else:
            (link,) = heard.jammers or heard.scaled(0, 0)[:1]
            jamming = [(chance, laws.one_link(power, k_factor)) for chance, power in link]
        width = laws.panel_width(k_factor, len(heard.jammers))
        panels = self._on_panels((figure, noise_dbm), of_powers, width)
        terms = [
            chance * other * panels.mean(laws.one_link(signal, k_factor), law)
            for (chance, signal), (other, law) in product(heard.sender, jamming)
        ]
        return np.asarray(sum(terms))

    def rate_slack(self, rate: Array) -> Array:
        return MEAN * (np.abs(rate) + _SMALL_RATE)

    def _mean_rate(self, sinr: Arrival) -> Array:
        def faded(mean: Array) -> Array:
            if self.k_factor is None:
                return self.rate(mean)
            panels = self._on_panels("rate", self.rate, laws.panel_width(self.k_factor))
            return panels.mean(laws.one_link(mean.ravel(), self.k_factor)).reshape(mean.shape)

        return np.asarray(sum(chance * faded(mean) for chance, mean in sinr))

    def _on_panels(self, key: Hashable, function: Callable[..., Array], width: float) -> Panels:
        return self._panels.setdefault(key, Panels(function, width))


def _over_states(function: Callable[[Array, Array], Array], heard: Heard) -> Array:
    """Every way in which the links can be clear or blocked, by its chance."""
    total = np.zeros(heard.shape)
    for signal, *jammers in product(heard.sender, *heard.jammers):
        jamming = sum((state.power for state in jammers), 0 * total)
        chance = math.prod(state.chance for state in (signal, *jammers))
        total += chance * function(signal.power, jamming)
    return total
