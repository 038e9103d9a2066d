"""The nodes of a plan, and the links between them.

Arrays broadcast to the shape (slots, senders, receivers).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from covert_cli.audit.checks import Array
from covert_cli.audit.flight import fleet
from covert_cli.audit.radio import RadioModel, from_db
from covert_cli.audit.received import LinkStates, Received, scaled_link
from covert_cli.plan import Plan
from covert_cli.scenario.schema import Scenario, User, Warden

MIN_HEIGHT_M = 1.0  # the height difference of a link is never taken to be less than this


@dataclass(frozen=True)
class Nodes:
    """Some nodes of one kind. Senders have a power, and receivers have a noise and a disc."""

    ground: Array  # the horizontal position, x + iy
    height_m: Array
    airborne: bool = False
    power_w: Any = 0.0
    noise_dbm: Any = 0.0
    radius_m: Any = 0.0

    @classmethod
    def from_scenario(cls, scenario: Scenario, nodes: Sequence[User | Warden]) -> "Nodes":
        """Users, wardens or eavesdroppers as receivers, at the start of each slot."""
        time_s = scenario.flight.slot_s * np.arange(scenario.flight.slots)
        ground = np.zeros((len(time_s), 1, len(nodes)), complex)
        for number, node in enumerate(nodes):
            if node.track is None:
                ground[..., number] = complex(*node.position)
            else:
                times, x, y = np.array(node.track).T
                ground[:, 0, number] = np.interp(time_s, times, x + 1j * y)
        default = scenario.channel.noise_dbm
        return cls(
            ground,
            np.array([[[node.altitude_m for node in nodes]]], float),
            noise_dbm=np.array([default if n.noise_dbm is None else n.noise_dbm for n in nodes]),
            radius_m=np.array([getattr(node, "radius_m", 0.0) for node in nodes]),
        )

    def advanced(self, fraction: Any) -> "Nodes":
        """The nodes after this fraction of each step. In the last slot, they stay."""

        def moved(values: Array) -> Array:
            return np.asarray(values + fraction * np.diff(values, axis=0, append=values[-1:]))

        return replace(self, ground=moved(self.ground), height_m=moved(self.height_m))

    @property
    def arrays(self) -> dict[str, Any]:
        """The fields that may differ between slots or nodes, by name."""
        return {name: value for name, value in vars(self).items() if name != "airborne"}


@dataclass(frozen=True)
class Links:
    """The links from each sender, and from each jammer, to each receiver."""

    radio: RadioModel
    senders: Nodes
    jammers: tuple[Nodes, ...]
    receivers: Nodes

    @property
    def scenario(self) -> Scenario:
        return self.radio.scenario

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape that all arrays broadcast to."""
        groups = self.senders, *self.jammers, self.receivers
        shapes = [np.shape(array) for nodes in groups for array in nodes.arrays.values()]
        return np.broadcast_shapes(*shapes)

    def _with_nodes(self, change: Callable[[Nodes], Nodes]) -> "Links":
        jammers = tuple(change(jammer) for jammer in self.jammers)
        return Links(self.radio, change(self.senders), jammers, change(self.receivers))

    def advanced(self, fraction: Any) -> "Links":
        """The links after every node has moved through this fraction of each step."""
        return self._with_nodes(lambda nodes: nodes.advanced(fraction))

    def select(self, index: Any) -> "Links":
        """The links at a NumPy index into `shape`."""
        shape = self.shape

        def entries(nodes: Nodes) -> Nodes:
            arrays = {name: np.broadcast_to(x, shape)[index] for name, x in nodes.arrays.items()}
            return replace(nodes, **arrays)

        return self._with_nodes(entries)

    def with_receivers_at(self, positions: Array) -> "Links":
        """The links to receivers that are known to be at these horizontal positions."""
        return replace(self, receivers=replace(self.receivers, ground=positions, radius_m=0.0))

    def offset(self, nodes: Nodes) -> Array:
        """The horizontal position of these nodes, relative to the centre of each disc."""
        return np.asarray(nodes.ground - self.receivers.ground)

    def rise(self, nodes: Nodes) -> Array:
        """How far these nodes are above each receiver, in metres. It is negative below it."""
        return np.asarray(nodes.height_m - self.receivers.height_m)

    def height(self, nodes: Nodes) -> Array:
        """The height difference that enters the gain, in metres."""
        return np.asarray(np.maximum(np.abs(self.rise(nodes)), MIN_HEIGHT_M))

    def airborne(self, nodes: Nodes) -> bool:
        """Whether the links from these nodes have a flying end. If not, they are ground links."""
        return nodes.airborne or self.receivers.airborne

    def direction(self, nodes: Nodes) -> Array:
        """The horizontal part of the unit vector from each receiver to these nodes."""
        offset = self.offset(nodes)
        return np.asarray(offset / np.hypot(np.abs(offset), self.height(nodes)))

    def link_from(self, nodes: Nodes, ground_m: Array, height_m: Array | None = None) -> LinkStates:
        """What the receivers would get from these nodes at this horizontal distance and height."""
        if height_m is None:
            height_m = self.height(nodes)
        gain = self.radio.gain(ground_m, height_m, self.airborne(nodes))
        return scaled_link(gain, nodes.power_w / from_db(self.receivers.noise_dbm - 30))

    def received_at(self, from_sender_m: Array, from_jammers_m: Sequence[Array]) -> Received:
        """The received powers at these horizontal distances from the sender and each jammer."""
        return Received(
            self.link_from(self.senders, from_sender_m),
            tuple(map(self.link_from, self.jammers, from_jammers_m)),
            np.asarray(self.receivers.noise_dbm),
        )

    def received(self) -> Received:
        """The received powers in the paper's worst case (Lei et al., eqs. 37 to 39).

        The signal is taken at the point of the disc that is nearest to the sender, and each
        jammer's power at the point that is farthest from that jammer.
        """
        radius_m = self.receivers.radius_m
        return self.received_at(
            np.maximum(np.abs(self.offset(self.senders)) - radius_m, 0),
            [np.abs(self.offset(jammer)) + radius_m for jammer in self.jammers],
        )


@dataclass(frozen=True)
class Network:
    """All links of a plan. On the uplink, the users are the senders and the source receives."""

    user_links: Links
    warden_links: Links
    eavesdropper_links: Links

    @classmethod
    def of(cls, plan: Plan, radio: RadioModel) -> "Network":
        """The links at the plan's positions and powers. A negative power counts as 0."""
        scenario = plan.scenario
        source, *jammers = (
            Nodes(
                node.path[:, None, None],
                node.height_m[:, None, None],
                node.airborne,
                np.maximum(node.power_w, 0)[:, None, None],
                scenario.channel.noise_dbm,
            )
            for node in fleet(plan)
            if node.name == "source" or (node.is_jammer and (node.active or node.power_w.any()))
        )
        users = Nodes.from_scenario(scenario, scenario.users)
        senders, receivers = source, users
        if scenario.channel.direction == "uplink":
            power_w = np.maximum(plan.user_power_w, 0)[..., None]
            senders = Nodes(users.ground.swapaxes(1, 2), users.height_m.swapaxes(1, 2))
            senders, receivers = replace(senders, power_w=power_w), source

        def links_to(nodes: Nodes) -> Links:
            return Links(radio, senders, tuple(jammers), nodes)

        wardens = Nodes.from_scenario(scenario, scenario.wardens)
        eavesdroppers = Nodes.from_scenario(scenario, scenario.eavesdroppers)
        return cls(links_to(receivers), links_to(wardens), links_to(eavesdroppers))

    def rates(self, margin: float = 0.0) -> Array:
        """Each user's rate for a whole slot, in bit/s/Hz, with shape (slots, users).

        With eavesdroppers it is the secrecy rate: the user's rate less the best eavesdropper's.
        The users' signals are multiplied by 1 + `margin`, and the eavesdroppers' by 1 − `margin`.
        A tiny margin allows for rounding where a custom rate has a jump.
        """
        links, radio = self.user_links, self.user_links.radio
        cancellation_db = radio.scenario.channel.jamming_cancellation_db
        if cancellation_db is None:
            links = replace(links, jammers=())
        rates = radio.received_rate(links.received().scaled(1 + margin, 1), cancellation_db)
        if radio.scenario.eavesdroppers:
            intercepted = self.eavesdropper_links.received().scaled(1 - margin, 1)
            leaked = radio.received_rate(intercepted, 0.0).max(axis=2, keepdims=True)
            rates = np.maximum(rates - leaked, 0)
        return rates.reshape(len(rates), -1)
