"""What a warden hears, and where in its disc it hears best. Positions are complex: x + iy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtr, chdtrc

from covert_cli.scenario.schema import Scenario

Array = NDArray[Any]

_GRID = 48
_ZOOMS = 11  # each narrows the search fourfold
_CANDIDATES = 2  # the best peaks of the grid are each refined


def as_complex(points: Any) -> Array:
    return np.asarray(np.asarray(points, float) @ np.array([1, 1j]))


def error_rates(sinr: Any, observations: int) -> tuple[Array, Array]:
    """False alarm and miss of the likelihood-ratio test, from the chi-squared law of the energy."""
    sinr = np.maximum(sinr, 1e-200)
    degrees = 2 * observations
    threshold = degrees * np.log1p(sinr) / sinr  # in units of half the power under H1
    return chdtrc(degrees, threshold * (1 + sinr)), chdtr(degrees, threshold)


def dep(sinr: Any, observations: int) -> Array:
    """False alarm plus miss."""
    return np.asarray(np.add(*error_rates(sinr, observations)))


@dataclass(frozen=True)
class Air:
    """Both UAVs and the source's power at some moments. Each array is (moments, 1)."""

    scenario: Scenario
    source: Array
    jammer: Array
    power_w: Array

    @classmethod
    def of(cls, scenario: Scenario, source: Array, jammer: Array, power_w: Array) -> "Air":
        return cls(scenario, source[:, None], jammer[:, None], np.maximum(power_w, 0)[:, None])

    @property
    def noise_w(self) -> float:
        return float(10 ** (self.scenario.channel.noise_dbm / 10) / 1000)

    def received(self, uav: str, place: Any) -> Array:
        """The power from a UAV on one antenna at a place on the ground, over the noise."""
        scenario = self.scenario
        sent = self.power_w if uav == "source" else scenario.jammer.power_w
        range_sq = np.abs(getattr(self, uav) - place) ** 2 + getattr(scenario, uav).altitude_m ** 2
        gain = 10 ** (scenario.channel.reference_gain_db / 10) / range_sq
        return np.asarray(sent * gain / self.noise_w)

    def sinr(self, place: Any, jammed_at: Any = None) -> Array:
        """With the paper's all-equal channel vectors."""
        antennas = self.scenario.covertness.antennas
        jamming = self.received("jammer", place if jammed_at is None else jammed_at)
        return np.asarray(antennas * self.received("source", place) / (1 + antennas * jamming))

    def worst_place(self, centre: complex, radius: float) -> Array:
        """Where in the disc the SINR is highest."""
        return self._peak(self.sinr, centre, radius)

    def planning_sinr(self, centre: complex, radius: float) -> Array:
        """The bound on the SINR that the scenario's `worst_case` holds the plan to."""
        nearest = centre + _within(self.source - centre, radius)
        farthest = centre - radius * np.exp(1j * np.angle(self.jammer - centre))
        scenario = self.scenario
        if scenario.covertness.worst_case == "separate" or not scenario.jammer.power_w:
            return self.sinr(nearest, jammed_at=farthest)

        def over_jamming(place: Array) -> Array:
            return self.received("source", place) / self.received("jammer", place)

        ratio = over_jamming(self._peak(over_jamming, centre, radius))
        snr = scenario.covertness.antennas * self.received("source", nearest)
        return np.asarray(ratio * snr / np.maximum(ratio + snr, 1e-300))

    def _peak(self, height: Callable[[Array], Array], centre: complex, radius: float) -> Array:
        """The highest place in the disc of a function of the distances from the two UAVs.

        Off the rim its gradient vanishes, which puts the place on the line through both UAVs. So
        two searches along curves cover the whole disc.
        """
        heading = np.exp(1j * np.angle(self.source - self.jammer))
        facing = np.exp(1j * np.angle(self.source - centre))
        altitude = self.scenario.source.altitude_m
        extent = np.arcsinh((np.abs(self.source - centre) + radius) / altitude)

        def rim(at: Array) -> Array:
            return np.asarray(centre + radius * facing * np.exp(1j * np.pi * at * np.abs(at)))

        def line(at: Array) -> Array:
            along = self.source + heading * altitude * np.sinh(extent * at)
            return np.asarray(centre + _within(along - centre, radius))

        # Both curves are sampled most densely near the source, where the peaks are narrow.
        found = np.hstack([_climb(height, curve) for curve in (rim, line)])
        return np.take_along_axis(found, height(found).argmax(axis=1)[:, None], axis=1)


def _within(offset: Array, radius: float) -> Array:
    return np.asarray(offset * radius / np.maximum(np.abs(offset), max(radius, 1e-300)))


def _climb(height: Callable[[Array], Array], curve: Callable[[Array], Array]) -> Array:
    """The places of the highest peaks along a curve over [−1, 1]: (moments, candidates)."""
    grid = np.linspace(-1, 1, _GRID + 1)
    heights = height(curve(grid[None]))
    padded = np.pad(heights, ((0, 0), (1, 1)), constant_values=-np.inf)
    peaks = np.where((heights >= padded[:, :-2]) & (heights >= padded[:, 2:]), heights, -np.inf)
    places = []
    for index in np.argsort(-peaks, axis=1)[:, :_CANDIDATES].T:
        at, width = grid[index][:, None], 2 / _GRID
        for _ in range(_ZOOMS):
            trials = at + width * np.linspace(-1, 1, 9)
            at = np.take_along_axis(trials, height(curve(trials)).argmax(axis=1)[:, None], axis=1)
            width /= 4
        places.append(curve(at))
    return np.hstack(places)


@dataclass(frozen=True)
class Exposure:
    """For each moment and warden: its worst place, and the SINR there."""

    air: Air
    places: Array
    sinr: Array

    @classmethod
    def of(cls, air: Air) -> "Exposure":
        columns = [air.worst_place(complex(*w.position), w.radius_m) for w in air.scenario.wardens]
        places = np.hstack([np.empty((len(air.source), 0), complex), *columns])
        return cls(air, places, air.sinr(places))
