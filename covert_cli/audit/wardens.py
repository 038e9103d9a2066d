"""What a warden hears, and where and when it hears best."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from covert_cli.audit.detection import Array, dep
from covert_cli.audit.geometry import as_complex, best_place
from covert_cli.audit.radio import Radio
from covert_cli.plan import Plan
from covert_cli.scenario.schema import Scenario

__all__ = ["Air", "Exposure", "Track", "as_complex", "dep", "discs"]

Merit = Callable[[Array, Array], Array]

_SEARCHES_AT_ONCE = 1_000
_MOMENTS_OF_A_STEP = 8
_MOST_SEARCHES = 20_000  # of a disc between slots; a longer flight gets fewer moments of each step


def discs(scenario: Scenario) -> tuple[Array, Array]:
    """The wardens' centres and radii."""
    wardens = scenario.wardens
    return as_complex([w.position for w in wardens]), np.array([w.radius_m for w in wardens])


class Track(NamedTuple):
    """A UAV at some moments. Each array is (moments, 1)."""

    ground: Array
    height_m: Array

    def later(self, part: float) -> "Track":
        """After this part of each step. The last slot has no step, and stays."""
        return Track(*(now + part * np.diff(now, axis=0, append=now[-1:]) for now in self))

    def bearing(self, place: Any) -> Array:
        """The level part of the unit vector from a place to the UAV."""
        offset = self.ground - place
        return np.asarray(offset / np.hypot(np.abs(offset), self.height_m))


@dataclass(frozen=True)
class Air:
    """Both UAVs and the source's power at some moments."""

    radio: Radio
    source: Track
    jammer: Track
    power_w: Array  # (moments, 1)

    @classmethod
    def of(cls, scenario: Scenario, source: Array, jammer: Array, power_w: Array) -> "Air":
        """Level flight along complex paths, under the scenario's own physics."""
        first, second = (
            Track(path[:, None], np.full((len(path), 1), uav.altitude_m))
            for path, uav in ((source, scenario.source), (jammer, scenario.jammer))
        )
        return cls(Radio(scenario), first, second, np.maximum(power_w, 0)[:, None])

    @classmethod
    def flown(cls, plan: Plan, radio: Radio) -> "Air":
        source = Track(as_complex(plan.source_path)[:, None], plan.source_altitude_m[:, None])
        jammer = Track(as_complex(plan.jammer_path)[:, None], plan.jammer_altitude_m[:, None])
        return cls(radio, source, jammer, np.maximum(plan.power_w, 0)[:, None])

    @classmethod
    def joined(cls, airs: list["Air"]) -> "Air":
        """The moments of each, one after the other."""
        source = Track(*map(np.vstack, zip(*(air.source for air in airs), strict=True)))
        jammer = Track(*map(np.vstack, zip(*(air.jammer for air in airs), strict=True)))
        return cls(airs[0].radio, source, jammer, np.vstack([air.power_w for air in airs]))

    def at(self, moments: Array) -> "Air":
        source, jammer = (Track(*(x[moments] for x in uav)) for uav in (self.source, self.jammer))
        return Air(self.radio, source, jammer, self.power_w[moments])

    @property
    def scenario(self) -> Scenario:
        return self.radio.scenario

    def later(self, part: float) -> "Air":
        return Air(self.radio, self.source.later(part), self.jammer.later(part), self.power_w)

    def powers(self, from_source_m: Array, from_jammer_m: Array) -> tuple[Array, Array]:
        """The signal and the jamming at these ground distances."""
        signal = self.power_w * self.radio.heard(from_source_m, self.source.height_m)
        if not self.scenario.has_jammer:
            return signal, np.zeros_like(signal)
        jamming = self.radio.heard(from_jammer_m, self.jammer.height_m)
        return signal, self.scenario.jammer.power_w * jamming

    def powers_at(self, place: Any) -> tuple[Array, Array]:
        return self.powers(np.abs(self.source.ground - place), np.abs(self.jammer.ground - place))

    def sinr(self, place: Any) -> Array:
        return self.radio.sinr(*self.powers_at(place))

    def best_places(self, merit: Merit) -> Array:
        """Where in each disc a function of signal and jamming is highest: (moments, wardens)."""
        centres, radii = discs(self.scenario)
        places = np.tile(centres, (len(self.power_w), 1))
        moments, wardens = np.nonzero(np.broadcast_to(radii, places.shape))
        for first in range(0, len(moments), _SEARCHES_AT_ONCE):
            rows, columns = (at[first : first + _SEARCHES_AT_ONCE] for at in (moments, wardens))
            found = self.at(rows)._search(merit, centres[columns, None], radii[columns, None])
            places[rows, columns] += found[:, 0]
        return places

    def _search(self, merit: Merit, centre: Array, radius: Array) -> Array:
        uavs = self.source.ground - centre, self.jammer.ground - centre
        return best_place(lambda *m: merit(*self.powers(*m)), *uavs, radius, self.source.height_m)


@dataclass(frozen=True)
class Exposure:
    """What each warden hears at its worst place. Each array is (slots, wardens)."""

    places: Array
    part: Array  # of the step after the slot, that has been flown
    signal: Array
    jamming: Array
    sinr: Array
    source_bearing: Array
    jammer_bearing: Array

    @classmethod
    def of(cls, air: Air) -> "Exposure":
        places = air.best_places(air.radio.sinr)
        powers = air.powers_at(places)
        bearings = air.source.bearing(places), air.jammer.bearing(places)
        return cls(places, np.zeros(places.shape), *powers, air.radio.sinr(*powers), *bearings)

    @classmethod
    def along_steps(cls, air: Air) -> "Exposure":
        """At each listener's worst of some moments of each step. It proves nothing of the rest."""
        shape = len(air.power_w), len(air.scenario.wardens)
        cuts = max(2, min(_MOMENTS_OF_A_STEP, _MOST_SEARCHES // max(math.prod(shape), 1)))
        parts = np.linspace(0, 1, cuts + 1)
        every = cls.of(Air.joined([air.later(part) for part in parts]))
        stacks = {name: value.reshape(cuts + 1, *shape) for name, value in vars(every).items()}
        stacks["part"] = stacks["part"] + parts[:, None, None]
        worst = air.radio.gathered(stacks["sinr"]).argmax(axis=0)[None]
        return cls(*(np.take_along_axis(stack, worst, axis=0)[0] for stack in stacks.values()))

    @classmethod
    def named(cls, air: Air) -> "Exposure":
        """At the moments that the scenario's warden listens."""
        return cls.along_steps(air) if air.scenario.covertness.between_slots else cls.of(air)
