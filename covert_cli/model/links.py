"""Links, and what a receiver makes of those that reach it.

A link's *state* has one more axis, before the five: its gain, and where the line of sight is random
the odds that it is clear. A receiver's *load* is the part of its limit that one watt of a sender's
takes: for a warden the covert limit, and for anyone else an SINR of 1.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from covert_cli.arrays import Complexes, Floats, Indices
from covert_cli.model.nodes import RECEIVERS, SENDERS, Nodes, Positions
from covert_cli.model.receivers import ReceiverModel, WardenModel

NEAREST, CENTRE, FARTHEST = -1, 0, +1  # the point of its disc that a receiver is charged
LEAST_HEIGHT_M = 1.0  # of a link, so that no gain is infinite

Gain = Callable[[Floats, Floats], Floats]
Ends = tuple[tuple[tuple[int, ...], int], ...]


class Medium(NamedTuple):
    """The functions of a link's ground distance and height."""

    gain: Gain
    ground_gain: Gain  # where neither end flies
    los_odds: Gain | None
    free_space: bool  # both gains are known to depend on the distance alone


class Displacement(NamedTuple):
    """From the centre of each receiver's disc to each sender."""

    offset: Complexes
    rise: Floats

    @property
    def height_m(self) -> Floats:
        return np.maximum(np.abs(self.rise), LEAST_HEIGHT_M)


@dataclass(frozen=True, eq=False)
class Links:
    """From each of some senders to each of some receivers."""

    medium: Medium
    senders: Nodes
    receivers: Nodes
    edge: int = CENTRE

    @cached_property
    def further_m(self) -> Floats | float:
        """How far beyond the centre of its disc each receiver is taken to be."""
        return self.edge * self.receivers.radius_m if self.edge else 0.0

    @cached_property
    def ends(self) -> Ends:
        """The planned ends: their rows along the first axis, and their sign in a span."""
        pairs = (self.senders.rows, 1), (self.receivers.rows, -1)
        return tuple((tuple(rows.tolist()), sign) for rows, sign in pairs if rows is not None)

    @cached_property
    def gain(self) -> Gain:
        """Each link's gain, by its kind."""
        flies, (in_air, on_ground, *_) = self.senders.flies | self.receivers.flies, self.medium
        if flies.all() or not flies.any():
            return in_air if flies.all() else on_ground

        def mixed(ground_m: Floats, height_m: Floats) -> Floats:
            ground_m, height_m, flown = np.broadcast_arrays(ground_m, height_m, flies)
            gains = np.empty(flown.shape)
            for kind, function in ((flown, in_air), (~flown, on_ground)):
                gains[kind] = function(ground_m[kind], height_m[kind])
            return gains

        return mixed

    @cached_property
    def heights_m(self) -> tuple[Floats, Floats]:
        """The least and the most height that each link can have."""
        one, other = self.senders, self.receivers
        least = np.maximum(one.lowest_m - other.highest_m, other.lowest_m - one.highest_m)
        most = np.maximum(one.highest_m - other.lowest_m, other.highest_m - one.lowest_m)
        return np.maximum(least, LEAST_HEIGHT_M), np.maximum(most, LEAST_HEIGHT_M)

    def highest_gains(self) -> Floats:
        """Of each link: from straight overhead, at the best of a few dozen heights."""
        heights = np.linspace(*self.heights_m)
        return np.asarray(self.gain(0 * heights, heights).max(axis=0))

    def span(self, flight: Positions) -> Displacement:
        one, other = self.senders.at(flight), self.receivers.at(flight)
        return Displacement(one.ground - other.ground, one.height - other.height)

    def change_in_step(self, flight: Positions) -> Displacement:
        """How the displacement changes in the step that leaves each slot."""
        now = self.span(flight)
        one, other = self.senders.after_step(flight), self.receivers.after_step(flight)
        return Displacement(
            one.ground - other.ground - now.offset, one.height - other.height - now.rise
        )

    def state(self, ground_m: Floats, height_m: Floats) -> Floats:
        """At the ground distance that is charged."""
        gain = self.gain(ground_m, height_m)
        if self.medium.los_odds is None:
            return gain[None]
        return np.stack([gain, self.medium.los_odds(ground_m, height_m)])

    def state_over(self, span: Displacement) -> Floats:
        distance = np.abs(span.offset)
        ground_m = np.maximum(distance + self.further_m, 0) if self.edge else distance
        return self.state(ground_m, span.height_m)


@dataclass(frozen=True, eq=False)
class ReceiverLinks:
    """Some receivers, with the signals and the jamming that reach them."""

    signal: Links
    jamming: Links
    receiver_model: ReceiverModel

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

    def received(self, signal: Floats, jamming: Floats, jamming_w: Floats) -> tuple[Floats, Floats]:
        """From the states, and the jammers' (jammers, cases, slots) powers."""
        powers_w = jamming_w[: jamming.shape[1], None, None]  # none, where all is cancelled
        los = signal[1:, 0] if len(signal) > 1 else np.empty((0, 1, 1, 1, 1))
        return los, powered(jamming, powers_w)

    def normalised_sinr(
        self, signal: Floats, jamming: Floats, jamming_w: Floats, *, quick: bool = False
    ) -> Floats:
        """(senders, receivers, cases, slots). Those that are `quick` only rank guesses."""
        max_signal_w = (
            self.receiver_model.screening_max_signal_w
            if quick
            else self.receiver_model.max_signal_w
        )
        return np.asarray(signal[0, 0] / max_signal_w(*self.received(signal, jamming, jamming_w)))

    def states(self, flight: Positions) -> tuple[Floats, Floats]:
        """Of the signal and the jamming, at the slots' positions."""
        signal = self.signal.state_over(self.signal.span(flight))
        if not len(self.jamming.senders):
            return signal, np.empty((len(signal), 0, 1, 1, 1, 1))
        return signal, self.jamming.state_over(self.jamming.span(flight))


def powered(state: Floats, power_w: Floats) -> Floats:
    """The state with the received power in place of the gain."""
    if len(state) == 1:
        return np.asarray(state * power_w)
    return np.stack(np.broadcast_arrays(state[0] * power_w, *state[1:]))
