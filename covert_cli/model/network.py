"""Who sends to whom. Nothing that uses this asks which way the data goes.

A flight's powers are one array: a row for each sender, then one for each jammer that is on. The
links that are *served* are one for each user, whichever end the user is.
"""

from collections.abc import Callable, Sequence
from copy import copy
from functools import cached_property

import numpy as np

from covert_cli.arrays import TINY, Complexes, Floats, Indices
from covert_cli.model import fading
from covert_cli.model.channels import noise_w
from covert_cli.model.detectors import detector_of, is_exact
from covert_cli.model.fleet import carriers, fleet
from covert_cli.model.guarded import guarded
from covert_cli.model.horizons import Alone, EachSlot, Pooled, WholeFlight
from covert_cli.model.links import CENTRE, FARTHEST, NEAREST, Links, Medium, ReceiverLinks
from covert_cli.model.nodes import CASES, RECEIVERS, SENDERS, Nodes, Positions
from covert_cli.model.physics import Physics, instance, overrides
from covert_cli.model.rates import secrecy
from covert_cli.model.receivers import (
    BuiltInWarden,
    CustomWarden,
    Decoder,
    WardenGroups,
    WardenModel,
)
from covert_cli.model.worst_case import AtSlots, BetweenSlots, Joint
from covert_cli.scenario.schema import Scenario, User, Warden

# From a link's SINR and the rest of its state, which no sender's power changes. That has a first
# axis: empty, or the odds of sight, or the best eavesdropper's SINR over the link's own.
Rate = Callable[[Floats, Floats], Floats]

POWER_BACKOFFS = np.exp(
    -np.linspace(0, 36, 73)
)  # the parts of a power that are tried, where less may be more


class Network:
    """One scenario's nodes and links, under one physics."""

    def __init__(self, physics: Physics) -> None:
        self.physics, scenario = physics, physics.scenario
        self.los = fading.line_of_sight_of(scenario)
        gains = ("gain", "ground_gain")
        open_air = scenario.channel.environment == "free-space"
        self.medium = Medium(
            guarded(physics, gains[0]),
            guarded(physics, gains[1]),
            self.los.los_odds if self.los else None,
            open_air and not any(overrides(physics, name) for name in gains),
        )
        rate = guarded(physics, "rate")
        self.random_channel = fading.has_random_channel(scenario)
        self.rate: Rate = (
            fading.ergodic(rate, scenario) if self.random_channel else lambda x, _: rate(x)
        )
        self.rate = secrecy(rate) if scenario.eavesdroppers else self.rate
        # Whether a warden's limit is a root, which the slopes take from a table.
        self.needs_root_search = self.random_channel or overrides(physics, "detection_error")
        self.on = [number for number, jammer in enumerate(scenario.jammers) if jammer.power_w]
        self.horizon = _horizon(scenario)
        self._link(scenario)

    def coarsened(self, scenario: Scenario) -> "Network":
        """The same network on that scenario's slots. What a warden may hear stays as it is."""
        other = copy(self)
        other._link(scenario)
        return other

    def _link(self, scenario: Scenario) -> None:
        self.scenario, channel, planned_nodes = scenario, scenario.channel, fleet(scenario)
        uplink = channel.direction == "uplink"
        source = Nodes.planned(planned_nodes, [0])
        self.users = Nodes.listed(scenario, scenario.users, SENDERS if uplink else RECEIVERS)
        senders, receivers = (self.users, source) if uplink else (source, self.users)
        rows = [carriers(scenario)[number] for number in self.on]
        jammers = Nodes.planned(planned_nodes, rows)
        self.senders, jamming_w = len(senders), [scenario.jammers[n].power_w for n in self.on]
        self.peaks_w: Floats = np.array([self.horizon.peak_w] * self.senders + jamming_w)[:, None]

        def links(receivers: Nodes, jammers: Nodes, edge: int) -> tuple[Links, Links]:
            signal = Links(self.medium, senders, receivers, edge and NEAREST)
            return signal, Links(self.medium, jammers, receivers, edge)

        cancelled_db = channel.jamming_cancellation_db
        residual = 0.0 if cancelled_db is None else 10 ** (-cancelled_db / 10)
        heard = jammers if residual else Nodes.planned(planned_nodes, [])
        noises_w = _noises_w(scenario, [None] if uplink else scenario.users)
        receiver_model = Decoder(noises_w, residual, self.los.mean if self.los else None)
        self.user_links = ReceiverLinks(*links(receivers, heard, CENTRE), receiver_model)

        self.eavesdropper_links: ReceiverLinks | None = None
        if spies := scenario.eavesdroppers:
            eavesdropper_links = links(Nodes.listed(scenario, spies, RECEIVERS), jammers, FARTHEST)
            self.eavesdropper_links = ReceiverLinks(
                *eavesdropper_links, Decoder(_noises_w(scenario, spies), 1.0)
            )

        self.wardens = Nodes.listed(scenario, scenario.wardens, RECEIVERS)
        watched = links(self.wardens, jammers, FARTHEST)
        if not hasattr(self, "receiver_model"):
            self.receiver_model, self._steady = self._ears(*watched)
        self.warden_links = ReceiverLinks(*watched, self.receiver_model)
        self.worst = self._worst_case()

    @cached_property
    def jamming_hides(self) -> bool:
        """Whether more jamming lets more signal past a warden."""
        jamming_w = np.array([[[0.0, 1e50]]]) * bool(self.on and self.scenario.wardens)
        unjammed_w, jammed_w = self._steady.approximate_max_signal_w(np.empty((0, 1)), jamming_w)
        return bool(jammed_w > unjammed_w)

    @cached_property
    def power_may_harm(self) -> bool:
        """Whether a secrecy rate can fall as the power rises, as under a rate with a ceiling."""
        if not (self.eavesdropper_links and overrides(self.physics, "rate")):
            return False
        rates = self.rate(
            self.highest_sinr() * POWER_BACKOFFS[:, None], POWER_BACKOFFS[None, None, 1::6]
        )
        return bool((np.diff(rates, axis=0) > 1e-9 * rates.max()).any())

    def adversary_tracks(self) -> Complexes:
        """Where each receiver that the jammers work against is: (listeners, slots)."""
        hearings, slots = (
            filter(None, (self.warden_links, self.eavesdropper_links)),
            self.scenario.flight.slots,
        )
        return np.concatenate([each.signal.receivers.tracks(slots) for each in hearings])

    def signal_origin(self, source: Complexes) -> Complexes:
        """About where the signal comes from, for each path of the source."""
        users = self.user_links.signal.senders
        return (
            source if users.given is None else 0 * source + users.tracks(source.shape[-1]).mean(0)
        )

    def influential_nodes(self) -> set[int]:
        """The planned nodes whose places change a rate."""
        links = [self.user_links.signal, self.user_links.jamming]
        links += [self.warden_links.jamming] * self.jamming_hides
        links += [self.eavesdropper_links.jamming] if self.eavesdropper_links else []
        return {row for each in links for rows, _ in each.ends for row in rows}

    def highest_sinr(self) -> float:
        """That any served link can have."""
        unjammed = np.zeros((1 + bool(self.los), 0, 1, 1, 1, 1))
        noise_w = self.user_links.receiver_model.max_signal_w(unjammed[1:, :0], unjammed)
        return float((self.horizon.peak_w * self.user_links.signal.highest_gains() / noise_w).max())

    def jamming_w(self, power_w: Floats) -> Floats:
        """The jammers' (jammers, cases, slots) of a flight's powers, which may have no cases."""
        return power_w[self.senders :, None] if power_w.ndim == 2 else power_w[self.senders :]

    def normalised_sinr(self, positions: Positions, power_w: Floats) -> Floats:
        """Each listener's load in its worst case: (senders, listeners, slots)."""
        normalised_sinr = self.warden_links.normalised_sinr(
            *self.worst.states(positions), self.jamming_w(power_w)
        )
        return np.asarray(self.horizon.combining.gather(normalised_sinr).max(axis=CASES))

    def sinrs(self, positions: Positions, power_w: Floats) -> tuple[Floats, Floats]:
        """Of the served links, (senders, receivers, cases, slots), and the rest of their state."""
        (signal, jamming), jamming_w = self.user_links.states(positions), self.jamming_w(power_w)
        normalised_sinr, rest = (
            self.user_links.normalised_sinr(signal, jamming, jamming_w),
            signal[1:, 0],
        )
        if self.eavesdropper_links:
            rest = leaks(
                self.eavesdropper_links.normalised_sinr(
                    *self.eavesdropper_links.states(positions), jamming_w
                ),
                normalised_sinr,
            )
        sent_w = power_w[: self.senders].reshape(self.senders, 1, -1, power_w.shape[-1])
        return sent_w * normalised_sinr, rest

    def _ears(self, signal: Links, jamming: Links) -> tuple[WardenModel, BuiltInWarden]:
        """The wardens' ear, and that of one with the channel's noise and no draws."""
        physics, scenario = self.physics, self.scenario
        own = overrides(physics, "detection_error") and bool(scenario.wardens)
        most_w = 0.0, 0.0
        if own or (self.random_channel and scenario.wardens):
            jamming_w = self.peaks_w[self.senders :, None, None, None] * jamming.highest_gains()
            signal_w = self.horizon.peak_w * signal.highest_gains()
            most_w = float(signal_w.max()), float(jamming_w.sum(axis=0).max())
        steady = (CustomWarden if own else BuiltInWarden)(physics, *most_w)
        noises = [warden.noise_dbm for warden in scenario.wardens]
        groups: list[tuple[Indices, WardenModel]] = []
        for noise_dbm in dict.fromkeys(noises):
            kind = fading.FadingWarden if self.random_channel else type(steady)
            usual = noise_dbm is None and kind is type(steady)
            receiver_model = steady if usual else kind(_at_noise(physics, noise_dbm), *most_w)
            groups.append((np.flatnonzero([each == noise_dbm for each in noises]), receiver_model))
        return WardenGroups(groups) if len(groups) > 1 else groups[0][
            1
        ] if groups else steady, steady

    def _worst_case(self) -> AtSlots:
        scenario, steady = self.scenario, self._steady
        if scenario.wardens and scenario.covertness.between_slots:
            return BetweenSlots.of(self.warden_links, scenario.flight.slot_s)
        joint = scenario.covertness.worst_case == "joint" and self.on and scenario.wardens
        if joint and (not isinstance(steady, CustomWarden) or steady.search.is_scale_safe()):
            return Joint(self.warden_links, scenario.channel.path_loss_exponent)
        return AtSlots(self.warden_links)


def leaks(eavesdropper_links: Floats, user_links: Floats) -> Floats:
    """The rest of the served links' state, from the eavesdroppers' loads and their own."""
    return np.asarray(
        eavesdropper_links.max(axis=RECEIVERS, keepdims=True) / np.maximum(user_links, TINY)
    )[None]


def _horizon(scenario: Scenario) -> EachSlot:
    rule, watched = scenario.covertness, bool(scenario.wardens)
    listeners = Pooled() if watched and rule.receiver == "pooled" else Alone()
    keys = listeners, scenario.source.max_power_w, detector_of(scenario).limit, rule.observations
    if watched and rule.horizon == "flight":
        return WholeFlight(*keys, is_exact(scenario), rule.epsilon)
    return EachSlot(*keys)


def _noises_w(scenario: Scenario, receivers: Sequence[User | Warden | None]) -> Floats:
    """(receivers, 1, 1)."""
    own = [each.noise_dbm if each else None for each in receivers]
    return np.array([noise_w(scenario, noise_dbm) for noise_dbm in own])[:, None, None]


def _at_noise(physics: Physics, noise_dbm: float | None) -> Physics:
    """The physics of a warden with a noise of its own."""
    if noise_dbm is None:
        return physics
    channel = physics.scenario.channel.model_copy(update={"noise_dbm": noise_dbm})
    return instance(type(physics), physics.scenario.model_copy(update={"channel": channel}))
