"""Where and when each warden hears each sender best."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from covert_cli.audit.detection import Array
from covert_cli.audit.geometry import best_place, best_place_among
from covert_cli.audit.links import Air
from covert_cli.audit.radio import Heard, Radio, mean_power

_SEARCHES_AT_ONCE = 1_000
_MOMENTS_OF_A_STEP = 8
_MOST_SEARCHES = 20_000  # of a disc between slots; a longer flight gets fewer moments of each step


def best_places(air: Air, merit: Callable[[Heard], Array]) -> Array:
    """Where in each disc a function of what is heard is highest."""
    shape = air.shape
    places = np.array(np.broadcast_to(air.receivers.ground, shape))
    discs = np.argwhere(np.broadcast_to(air.receivers.radius_m, shape))
    for first in range(0, len(discs), _SEARCHES_AT_ONCE):
        at = tuple(discs[first : first + _SEARCHES_AT_ONCE].T[..., None])
        places[at] += _search(air.pick(at), merit)
    return places


def _search(air: Air, merit: Callable[[Heard], Array]) -> Array:
    """From each disc's centre. Every array of `air` is (discs, 1)."""
    sender, *jammers = (air.offset(nodes) for nodes in (air.senders, *air.jammers))
    radius_m, scale_m = air.receivers.radius_m, air.height(air.senders)

    def between(near: Array, far: Array) -> Array:
        return merit(air.heard_over(np.abs(sender - near), [np.abs(j - far) for j in jammers]))

    if len(jammers) < 2:
        return best_place(between, sender, jammers[0] if jammers else sender, radius_m, scale_m)
    loudest = np.argmax([mean_power(link) for link in air.heard().jammers], axis=0)
    guess = best_place(between, sender, np.choose(loudest, jammers), radius_m, scale_m)
    return best_place_among(lambda place: between(place, place), guess, radius_m)


@dataclass(frozen=True)
class Exposure:
    """Each warden at its worst place against each sender. Arrays are (slots, senders, wardens).

    Where the channel is left to chance, the place is the one that is worst at its mean.
    """

    air: Air  # with the wardens there
    part: Array  # of the step after the slot, that has been flown
    heard: Heard
    keenness: Array

    @property
    def places(self) -> Array:
        return self.air.receivers.ground

    @classmethod
    def at(cls, air: Air, places: Array, part: Array) -> "Exposure":
        air = air.standing(places)
        heard = air.heard()
        return cls(air, part, heard, air.radio.keenness(heard))

    def under(self, radio: Radio) -> "Exposure":
        return self.at(replace(self.air, radio=radio), self.places, self.part)

    @classmethod
    def of(cls, air: Air) -> "Exposure":
        steady = air.radio.steady
        places = best_places(replace(air, radio=steady), steady.keenness)
        return cls.at(air, places, np.zeros(places.shape))

    @classmethod
    def along_steps(cls, air: Air) -> "Exposure":
        """At each listener's worst of some moments of each step. It proves nothing of the rest."""
        cuts = max(2, min(_MOMENTS_OF_A_STEP, _MOST_SEARCHES // max(math.prod(air.shape), 1)))
        parts = np.linspace(0, 1, cuts + 1)
        every = cls.of(air.later(parts[:, None, None, None]))
        worst = air.radio.gathered(every.keenness).argmax(axis=0)
        places = np.take_along_axis(every.places, worst[None], axis=0)[0]
        part = np.broadcast_to(parts[worst], places.shape)
        return cls.at(air.later(part), places, part)

    @classmethod
    def named(cls, air: Air) -> "Exposure":
        """At the moments that the scenario's warden listens."""
        return cls.along_steps(air) if air.scenario.covertness.between_slots else cls.of(air)
