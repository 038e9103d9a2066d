"""Radio links between groups of nodes, and what the receivers make of them.

An array of links has the five axes of `nodes`. A link's *state* has one more axis in front, of
*features*: the link's power gain and, under random line of sight, its LoS odds.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from covert_cli.arrays import Complexes, Floats, Indices
from covert_cli.model import equations
from covert_cli.model.equations import CENTRE
from covert_cli.model.nodes import RECEIVERS, SENDERS, Nodes, Positions
from covert_cli.model.receivers import ReceiverModel, WardenModel

MIN_HEIGHT_M = 1.0  # A link counts as at least this high, so that no gain is infinite.

Gain = Callable[[Floats, Floats], Floats]  # from a link's ground distance and height, in m
Ends = tuple[tuple[tuple[int, ...], int], ...]  # see `Links.ends`


class Medium(NamedTuple):
    """The propagation model: functions of a link's ground distance and height."""

    gain: Gain
    ground_gain: Gain  # for a link where neither end flies
    los_odds: Gain | None  # None unless the line of sight is random
    is_isotropic: bool  # whether a link's state is known to depend on its distance alone


class Displacement(NamedTuple):
    """The vector from the centre of each receiver's disc to each transmitter, in m."""

    offset: Complexes  # over the ground
    rise: Floats  # upwards

    @property
    def height_m(self) -> Floats:
        """The link's height."""
        return np.maximum(np.abs(self.rise), MIN_HEIGHT_M)


@dataclass(frozen=True, eq=False)
class Links:
    """The links from each of some transmitters to each of some receivers."""

    medium: Medium
    senders: Nodes
    receivers: Nodes
    edge: int = CENTRE  # the point of its disc at which a receiver is taken to be

    @cached_property
    def disc_offset_m(self) -> Floats | float:
        """What that point adds to the ground distance of the disc's centre."""
        return self.edge * self.receivers.radius_m if self.edge else 0.0

    @cached_property
    def ends(self) -> Ends:
        """For each end that is planned: its nodes' rows, and their sign in the displacement."""
        pairs = (self.senders.rows, 1), (self.receivers.rows, -1)
        return tuple((tuple(rows.tolist()), sign) for rows, sign in pairs if rows is not None)

    @cached_property
    def gain(self) -> Gain:
        """The gain function, which gives each link the gain of its kind: air or ground."""
        in_air = self.senders.flies | self.receivers.flies
        if in_air.all():
            return self.medium.gain
        if not in_air.any():
            return self.medium.ground_gain

        def mixed(ground_m: Floats, height_m: Floats) -> Floats:
            ground_m, height_m, air = np.broadcast_arrays(ground_m, height_m, in_air)
            gains = np.empty(air.shape)
            gains[air] = self.medium.gain(ground_m[air], height_m[air])
            gains[~air] = self.medium.ground_gain(ground_m[~air], height_m[~air])
            return gains

        return mixed

    @cached_property
    def heights_m(self) -> tuple[Floats, Floats]:
        """The lowest and the highest height that each link can have."""
        one, other = self.senders, self.receivers
        lowest = np.maximum(one.lowest_m - other.highest_m, other.lowest_m - one.highest_m)
        highest = np.maximum(one.highest_m - other.lowest_m, other.highest_m - one.lowest_m)
        return np.maximum(lowest, MIN_HEIGHT_M), np.maximum(highest, MIN_HEIGHT_M)

    def highest_gains(self) -> Floats:
        """Each link's highest gain: from straight overhead, at the best of fifty heights."""
        heights_m = np.linspace(*self.heights_m)
        return np.asarray(self.gain(np.zeros_like(heights_m), heights_m).max(axis=0))

    def displacement(self, planned: Positions) -> Displacement:
        """Each link's displacement, given the positions of the planned nodes."""
        sender, receiver = self.senders.at(planned), self.receivers.at(planned)
        return Displacement(sender.ground - receiver.ground, sender.height - receiver.height)

    def change_in_step(self, planned: Positions) -> Displacement:
        """How the displacement changes in the step that leaves each slot."""
        now = self.displacement(planned)
        sender, receiver = self.senders.after_step(planned), self.receivers.after_step(planned)
        offset, rise = sender.ground - receiver.ground, sender.height - receiver.height
        return Displacement(offset - now.offset, rise - now.rise)

    def state(self, ground_m: Floats, height_m: Floats) -> Floats:
        """The links' states at these ground distances and heights."""
        gain = self.gain(ground_m, height_m)
        if self.medium.los_odds is None:
            return gain[None]
        return np.stack([gain, self.medium.los_odds(ground_m, height_m)])

    def state_at(self, planned: Positions) -> Floats:
        """The links' states, with each receiver at the chosen point of its disc."""
        displacement = self.displacement(planned)
        ground_m = np.abs(displacement.offset)
        if self.edge != CENTRE:
            ground_m = equations.worst_case_distance_m(ground_m, self.receivers.radius_m, self.edge)
        return self.state(ground_m, displacement.height_m)


@dataclass(frozen=True, eq=False)
class ReceiverLinks:
    """Some receivers, with the links that bring them the signal and the jamming."""

    signal: Links
    jamming: Links
    receiver_model: ReceiverModel

    def states(self, planned: Positions) -> tuple[Floats, Floats]:
        """The states of the signal's links and of the jamming's links."""
        signal = self.signal.state_at(planned)
        if not len(self.jamming.senders):
            return signal, np.empty((len(signal), 0, 1, 1, 1, 1))
        return signal, self.jamming.state_at(planned)

    def received(self, signal: Floats, jamming: Floats, jamming_w: Floats) -> tuple[Floats, Floats]:
        """The arguments `los` and `jamming` of a `ReceiverModel`, from the two states.

        `jamming_w` holds the jammers' transmit powers, (jammers, cases, slots).
        """
        jammers = jamming.shape[1]  # It is 0 for receivers that cancel all the jamming.
        los = signal[1:, 0] if len(signal) > 1 else np.empty((0, 1, 1, 1, 1))
        return los, powered(jamming, jamming_w[:jammers, None, None])

    def normalised_sinr(
        self, signal: Floats, jamming: Floats, jamming_w: Floats, *, quick: bool = False
    ) -> Floats:
        """The SINR per watt over the receiver's limit, (senders, receivers, cases, slots).

        A warden's limit is γ_max, and any other receiver's is 1. `quick` values only serve to rank.
        """
        model = self.receiver_model
        max_signal_w = model.screening_max_signal_w if quick else model.max_signal_w
        limit_w = max_signal_w(*self.received(signal, jamming, jamming_w))
        return equations.normalised_sinr(signal[0, 0], limit_w)

    def selected(self, senders: Indices | None, wardens: Indices | None) -> "ReceiverLinks":
        """The links from some uplink users to some wardens, as in `Nodes.selected`. None is all."""
        signal, jamming, model = self.signal, self.jamming, self.receiver_model
        if senders is not None:
            signal = replace(signal, senders=signal.senders.selected(senders, SENDERS))
        if wardens is not None:
            receivers = signal.receivers.selected(wardens, RECEIVERS)
            signal = replace(signal, receivers=receivers)
            jamming = replace(jamming, receivers=receivers)
            model = cast("WardenModel", model).selected(wardens[:, None])
        return ReceiverLinks(signal, jamming, model)


def powered(state: Floats, power_w: Floats) -> Floats:
    """A link's state with the received power in place of the gain."""
    if len(state) == 1:
        return np.asarray(state * power_w)
    return np.stack(np.broadcast_arrays(state[0] * power_w, *state[1:]))
