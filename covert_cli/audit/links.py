"""Nodes, and who sends to whom. Arrays broadcast to (moments, senders, receivers)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from covert_cli.audit.detection import Array
from covert_cli.audit.flight import fleet
from covert_cli.audit.radio import Arrival, Heard, Radio, State, ratio
from covert_cli.plan import Plan
from covert_cli.scenario.schema import Scenario, User, Warden

LEAST_HEIGHT_M = 1.0  # of a link


@dataclass(frozen=True)
class Nodes:
    """Some nodes of one role. Senders have a power, and receivers a noise and a disc."""

    ground: Array  # x + iy
    height_m: Array
    flies: bool = False
    power_w: Any = 0.0
    noise_dbm: Any = 0.0
    radius_m: Any = 0.0

    @classmethod
    def given(cls, scenario: Scenario, nodes: Sequence[User | Warden]) -> "Nodes":
        """Users, wardens or eavesdroppers, as receivers at the slots' times."""
        time_s = scenario.flight.slot_s * np.arange(scenario.flight.slots)
        ground = np.zeros((len(time_s), 1, len(nodes)), complex)
        for at, node in enumerate(nodes):
            if node.track is None:
                ground[..., at] = complex(*node.position)
            else:
                times, x, y = np.array(node.track).T
                ground[:, 0, at] = np.interp(time_s, times, x + 1j * y)
        shared = scenario.channel.noise_dbm
        return cls(
            ground,
            np.array([[[node.altitude_m for node in nodes]]], float),
            noise_dbm=np.array([shared if n.noise_dbm is None else n.noise_dbm for n in nodes]),
            radius_m=np.array([getattr(node, "radius_m", 0.0) for node in nodes]),
        )

    def later(self, part: Any) -> "Nodes":
        """After this part of each step. The last slot has no step, and stays."""
        ground, height_m = (
            now + part * np.diff(now, axis=0, append=now[-1:])
            for now in (self.ground, self.height_m)
        )
        return replace(self, ground=ground, height_m=height_m)

    @property
    def arrays(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "flies"}


@dataclass(frozen=True)
class Air:
    """The links from each sender, and from each jammer, to each receiver."""

    radio: Radio
    senders: Nodes
    jammers: tuple[Nodes, ...]
    receivers: Nodes

    @property
    def scenario(self) -> Scenario:
        return self.radio.scenario

    @property
    def nodes(self) -> tuple[Nodes, ...]:
        return self.senders, *self.jammers, self.receivers

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*(np.shape(x) for n in self.nodes for x in n.arrays.values()))

    def _changed(self, change: Callable[[Nodes], Nodes]) -> "Air":
        senders, *jammers, receivers = map(change, self.nodes)
        return Air(self.radio, senders, tuple(jammers), receivers)

    def later(self, part: Any) -> "Air":
        return self._changed(lambda nodes: nodes.later(part))

    def pick(self, at: Any) -> "Air":
        """Some of the moments, senders and receivers."""
        shape = self.shape
        return self._changed(
            lambda nodes: replace(
                nodes, **{key: np.broadcast_to(x, shape)[at] for key, x in nodes.arrays.items()}
            )
        )

    def standing(self, places: Array) -> "Air":
        """With the receivers at these places on the ground."""
        return replace(self, receivers=replace(self.receivers, ground=places, radius_m=0.0))

    def offset(self, nodes: Nodes) -> Array:
        """Over the ground, from each disc's centre."""
        return np.asarray(nodes.ground - self.receivers.ground)

    def rise(self, nodes: Nodes) -> Array:
        return np.asarray(nodes.height_m - self.receivers.height_m)

    def height(self, nodes: Nodes) -> Array:
        return np.asarray(np.maximum(np.abs(self.rise(nodes)), LEAST_HEIGHT_M))

    def flies(self, nodes: Nodes) -> bool:
        """Whether their links have a flying end. The others are ground links."""
        return nodes.flies or self.receivers.flies

    def bearing(self, nodes: Nodes) -> Array:
        """The level part of the unit vector towards them."""
        offset = self.offset(nodes)
        return np.asarray(offset / np.hypot(np.abs(offset), self.height(nodes)))

    def arrival(self, nodes: Nodes, ground_m: Array, height_m: Array | None = None) -> Arrival:
        """What the receivers would get from them, over this ground distance and height."""
        height_m = self.height(nodes) if height_m is None else height_m
        sent = nodes.power_w / ratio(self.receivers.noise_dbm - 30)
        states = self.radio.gain(ground_m, height_m, self.flies(nodes))
        return tuple(State(chance, sent * gain) for chance, gain in states)

    def heard_over(self, from_sender_m: Array, from_jammers_m: Sequence[Array]) -> Heard:
        return Heard(
            self.arrival(self.senders, from_sender_m),
            tuple(map(self.arrival, self.jammers, from_jammers_m)),
            np.asarray(self.receivers.noise_dbm),
        )

    def heard(self) -> Heard:
        """At the sender's nearest point of each disc, and at each jammer's farthest."""
        radius_m = self.receivers.radius_m
        return self.heard_over(
            np.maximum(np.abs(self.offset(self.senders)) - radius_m, 0),
            [np.abs(self.offset(jammer)) + radius_m for jammer in self.jammers],
        )


@dataclass(frozen=True)
class Network:
    """A plan's links: those that carry the data, and those to whoever else listens."""

    served: Air
    watched: Air
    tapped: Air

    @classmethod
    def of(cls, plan: Plan, radio: Radio) -> "Network":
        scenario, uavs = plan.scenario, fleet(plan)
        source, *jammers = (
            Nodes(
                uav.path[:, None, None],
                uav.height_m[:, None, None],
                uav.aloft,
                np.maximum(uav.power_w, 0)[:, None, None],
                scenario.channel.noise_dbm,
            )
            for uav in uavs
            if uav.present or uav.power_w.any()
        )
        senders, receivers = source, Nodes.given(scenario, scenario.users)
        if scenario.channel.direction == "uplink":
            ground, height_m = (x.swapaxes(1, 2) for x in (receivers.ground, receivers.height_m))
            power_w = np.maximum(plan.user_power_w, 0)[..., None]
            senders, receivers = Nodes(ground, height_m, power_w=power_w), source
        others = (Nodes.given(scenario, n) for n in (scenario.wardens, scenario.eavesdroppers))
        return cls(*(Air(radio, senders, tuple(jammers), to) for to in (receivers, *others)))

    def rates(self, warning: float = 0.0) -> Array:
        """Each user's in each slot, less the best eavesdropper's: (slots, users).

        The users' signals are stronger by the part `warning`, and the eavesdroppers' weaker.
        """
        radio, served, tapped = self.served.radio, self.served, self.tapped
        cancelled_db = radio.scenario.channel.jamming_cancellation_db
        if cancelled_db is None:
            served = replace(served, jammers=())
        rates = radio.decoded(served.heard().scaled(1 + warning, 1), cancelled_db)
        if radio.scenario.eavesdroppers:
            overheard = radio.decoded(tapped.heard().scaled(1 - warning, 1), 0.0)
            rates = np.maximum(rates - overheard.max(axis=2, keepdims=True), 0)
        return rates.reshape(len(rates), -1)
