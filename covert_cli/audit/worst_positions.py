"""The position and the instant at which each warden detects each sender best.

These are found by a search, so a warden does reach their DEPs. `worst_case` has the bounds.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from covert_cli.audit.checks import Array
from covert_cli.audit.disc_search import compass_search, search_along_curve
from covert_cli.audit.links import Links
from covert_cli.audit.radio import RadioModel
from covert_cli.audit.received import Received, mean_power

_DISCS_PER_BATCH = 1_000
_MAX_UPLINK_DISCS = 2_000
_INTERVALS_PER_STEP = 8
_MAX_DISCS = 20_000  # that are searched between slots; a larger plan gets fewer instants per step


def search_discs(links: Links, metric: Callable[[Received], Array]) -> Array:
    """The point of each receiver's disc at which a function of the received powers is highest.

    A disc that is not searched gets its nearest point to the sender.
    """
    shape, offset, radius_m = links.shape, links.offset(links.senders), links.receivers.radius_m
    nearest = np.where(np.abs(offset) > radius_m, radius_m * np.exp(1j * np.angle(offset)), offset)
    centres = np.broadcast_to(links.receivers.ground, shape)
    positions = np.asarray(centres + nearest)
    discs = _discs_to_search(links, metric)
    for first in range(0, len(discs), _DISCS_PER_BATCH):
        index = tuple(discs[first : first + _DISCS_PER_BATCH].T[..., None])
        positions[index] = centres[index] + _search_batch(links.select(index), metric)
    return positions


def _discs_to_search(links: Links, metric: Callable[[Received], Array]) -> Array:
    """The indices of the discs that are more than a point, with shape (discs, axes of the links).

    An uplink with several users has a disc for each of them. Of very many, only those with the
    highest worst case are searched. Covertness does not depend on this, because the worst case is
    checked for all of them.
    """
    shape = links.shape
    has_area = np.broadcast_to(links.receivers.radius_m > 0, shape)
    discs = np.argwhere(has_area)
    if shape[-2] == 1 or len(discs) <= _MAX_UPLINK_DISCS:
        return discs
    worst_case = np.broadcast_to(metric(links.received()), shape)[has_area]
    return discs[np.argsort(-worst_case, kind="stable")[:_MAX_UPLINK_DISCS]]


def _search_batch(links: Links, metric: Callable[[Received], Array]) -> Array:
    """The worst points, relative to the centres. Every array of `links` has shape (discs, 1)."""
    sender = links.offset(links.senders)
    jammers = [links.offset(jammer) for jammer in links.jammers]
    radius_m, height_m = links.receivers.radius_m, links.height(links.senders)

    def metric_at(signal_point: Array, jamming_point: Array) -> Array:
        from_jammers_m = [np.abs(jammer - jamming_point) for jammer in jammers]
        return metric(links.received_at(np.abs(sender - signal_point), from_jammers_m))

    if len(jammers) < 2:
        jammer = jammers[0] if jammers else sender
        return search_along_curve(metric_at, sender, jammer, radius_m, height_m)
    strongest = np.argmax([mean_power(link) for link in links.received().jammers], axis=0)
    guess = search_along_curve(metric_at, sender, np.choose(strongest, jammers), radius_m, height_m)
    return compass_search(lambda point: metric_at(point, point), guess, radius_m)


@dataclass(frozen=True)
class WorstPositions:
    """Each warden at its worst position against each sender. Arrays are (slots, senders, wardens).

    Under a random channel, the position is the one that is worst at the mean channel.
    """

    links: Links  # with the wardens at those positions
    step_fraction: Array  # the instant, as the part of the step to the next slot that is flown
    received: Received
    metric: Array

    @property
    def positions(self) -> Array:
        return self.links.receivers.ground

    @classmethod
    def at(cls, links: Links, positions: Array, step_fraction: Array) -> "WorstPositions":
        """Evaluate the links with the wardens at the given positions."""
        links = links.with_receivers_at(positions)
        received = links.received()
        return cls(links, step_fraction, received, links.radio.metric(received))

    def under(self, radio: RadioModel) -> "WorstPositions":
        """The same positions, evaluated with other physics."""
        return self.at(replace(self.links, radio=radio), self.positions, self.step_fraction)

    @classmethod
    def at_slots(cls, links: Links) -> "WorstPositions":
        """Search each disc at the start of each slot."""
        mean_channel = links.radio.at_mean_channel
        positions = search_discs(replace(links, radio=mean_channel), mean_channel.metric)
        return cls.at(links, positions, np.zeros(positions.shape))

    @classmethod
    def along_steps(cls, links: Links) -> "WorstPositions":
        """Search each disc at several instants of each step, and keep the worst instant."""
        affordable = _MAX_DISCS // max(math.prod(links.shape), 1)
        fractions = np.linspace(0, 1, max(2, min(_INTERVALS_PER_STEP, affordable)) + 1)
        instants = cls.at_slots(links.advanced(fractions[:, None, None, None]))
        worst = links.radio.combined(instants.metric).argmax(axis=0)
        positions = np.take_along_axis(instants.positions, worst[None], axis=0)[0]
        fraction = np.broadcast_to(fractions[worst], positions.shape)
        return cls.at(links.advanced(fraction), positions, fraction)

    @classmethod
    def search(cls, links: Links) -> "WorstPositions":
        """Search at the instants at which the scenario's warden observes."""
        if links.scenario.covertness.between_slots:
            return cls.along_steps(links)
        return cls.at_slots(links)
