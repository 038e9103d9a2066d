"""The powers that receivers get from a sender and from the jammers."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from covert_cli.audit.checks import Array


class LinkState(NamedTuple):
    """One state of a link, with its probability and its received power before any fading."""

    probability: Any
    power: Array


# Under a random line of sight a link has two states, clear and blocked. Otherwise it has one.
LinkStates = tuple[LinkState, ...]


def mean_power(link: LinkStates) -> Array:
    """A link's received power, averaged over its states."""
    return np.asarray(sum(state.probability * state.power for state in link))


def scaled_link(link: LinkStates, factor: Any) -> LinkStates:
    """The link with the power of each state multiplied by a factor."""
    return tuple(LinkState(probability, factor * power) for probability, power in link)


class Received(NamedTuple):
    """The links from a sender and from each jammer. All arrays broadcast to `shape`."""

    sender: LinkStates
    jammers: tuple[LinkStates, ...]
    noise_dbm: Array  # of each receiver; the powers are divided by this noise

    @property
    def signal(self) -> Array:
        """The mean power from the sender."""
        return mean_power(self.sender)

    @property
    def jamming(self) -> Array:
        """The mean power from all jammers together."""
        return np.asarray(sum(map(mean_power, self.jammers), np.zeros(())))

    @property
    def shape(self) -> tuple[int, ...]:
        """Usually (slots, senders, receivers)."""
        shapes = [link[0].power.shape for link in (self.sender, *self.jammers)]
        return np.broadcast_shapes(*shapes, self.noise_dbm.shape)

    def select(self, index: Any) -> "Received":
        """The entries at a NumPy index into `shape`."""
        shape = self.shape

        def entries(values: Any) -> Array:
            return np.asarray(np.broadcast_to(values, shape)[index])

        def states(link: LinkStates) -> LinkStates:
            return tuple(LinkState(entries(each.probability), entries(each.power)) for each in link)

        jammers = tuple(states(link) for link in self.jammers)
        return Received(states(self.sender), jammers, entries(self.noise_dbm))

    def scaled(self, signal: Any, jamming: Any) -> "Received":
        """The same links, with the signal and the jamming multiplied by these factors."""
        jammers = tuple(scaled_link(link, jamming) for link in self.jammers)
        return Received(scaled_link(self.sender, signal), jammers, self.noise_dbm)

    def by_noise(self) -> Iterator[tuple[float, Any]]:
        """Each noise level in dBm, with a mask of the entries whose receiver has it."""
        for level in np.unique(self.noise_dbm):
            yield float(level), np.broadcast_to(self.noise_dbm == level, self.shape)
