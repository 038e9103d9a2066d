"""A rough rate and its gradient, for many flights at once.

Flights are (4, flights, slots), in units: the source's and the jammer's positions as x + iy, then
their heights. The figures only rank guesses, so they take the paper's worst case at the slots'
positions, and spend a budget by a rule of thumb.
"""

from typing import Any

import numpy as np

from covert_cli.arrays import Floats, resample
from covert_cli.model import discs, flight
from covert_cli.model.radio import TINY
from covert_cli.solver.problem.iterate import Iterate
from covert_cli.solver.problem.mission import Mission
from covert_cli.solver.starts.guesses import Paths, as_complex, as_points

_NUDGE = 1e-4  # of the forward differences: in units, or relative
# Both minima are softened, and sharpen from the first number to the second as the screening goes
# on. Soft ones see past the nearest kink, and sharp ones end nearer the true optimum.
_WARDEN_SHARPNESS, _USER_SHARPNESS = (5, 25), (10, 70)
_SHARE_SHARPNESS = 6  # under TDMA a slot goes to users in proportion to this power of their rates
_BALANCING_ROUNDS = 5  # of the users' claims on the slots, and of a budget's water level
_PUSH = 4.0  # out of a disc, for each unit of depth, against the worth of a neper of power


class Landscape:
    """One mission, on few slots."""

    def __init__(self, mission: Mission) -> None:
        self.mission, self.radio, self.unit = mission, mission.radio, mission.unit_m
        scenario = mission.scenario
        self.origin = np.array(scenario.source.start)
        self.users, self.wardens = self.local(self.radio.users), self.local(self.radio.wardens)
        centres, radii = flight.zones(scenario)
        self.zones = list(zip(self.local(centres), radii / self.unit, strict=True))
        self.apart = scenario.has_jammer * scenario.flight.min_separation_m / self.unit
        self.climbs = [kind.height != "fixed" for kind in mission.paths.values()]
        self.levels_m = [kind.first[0, 2] for kind in mission.paths.values()]
        self.movable = np.array([kind.ground != "fixed" for kind in mission.paths.values()])

    def local(self, points: Floats) -> Paths:
        return as_complex(points[..., :2] - self.origin) / self.unit

    def flight(self, at: Iterate) -> Paths:
        """One flight of any length, on these slots."""
        both = np.array([resample(path, self.mission.slots) for path in at.positions.values()])
        return np.concatenate([self.local(both), both[..., 2] / self.unit])[:, None]

    def positions(self, flight: Paths) -> list[Floats]:
        """Each UAV's (slots, 3) path in metres, from a (4, slots) flight."""
        grounds = as_points(flight[:2]) * self.unit + self.origin
        return [
            np.column_stack(pair) for pair in zip(grounds, flight[2:].real * self.unit, strict=True)
        ]

    def survey(self, paths: Paths, progress: float) -> tuple[Floats, Paths]:
        """Each flight's rate, and the gradient of a softened rate that sharpens with `progress`."""
        radio, allowed = self.radio, self._kept_out(paths)
        radii = radio.radii[:, None, None]
        loud, to_loud = self._link(allowed, 0, self.wardens, discs.nearest, radii)
        faint, to_faint = self._link(allowed, 1, self.wardens, discs.farthest, radii)
        signal_w = radio.rough_allowed_w(faint)
        hiding = (radio.rough_allowed_w(faint * (1 + _NUDGE)) / signal_w - 1) / _NUDGE
        caps = signal_w / loud
        power, level = self._power(caps.min(axis=0, initial=np.inf))
        sharpness = np.interp(progress, (0, 1), _WARDEN_SHARPNESS)
        limiting = np.exp(sharpness * np.log(power / caps + TINY))
        limiting /= limiting.sum(axis=0) + (power / level) ** sharpness + TINY

        gain, to_user = self._link(allowed, 0, self.users)
        jammed, to_jammed = self._link(allowed, 1, self.users) if radio.residual_w else (0.0, [])
        sinr = radio.user_sinr(power * gain, jammed)
        rates = self.mission.rate(sinr)
        slopes = (self.mission.rate(sinr * (1 + _NUDGE)) - rates) / _NUDGE
        worst, weights = _shared(rates) if self.mission.tdma else _softest(rates, slopes, progress)
        slopes *= weights
        worth = slopes.sum(axis=0)  # of ln P
        gradient = np.zeros_like(paths)
        # Each link gives a gradient over the ground, and another if the height is free.
        for row, served, heard in zip((0, 2), to_user, to_loud, strict=False):
            gradient[row] = (slopes * served).sum(axis=0) - worth * (limiting * heard).sum(axis=0)
        for row, heard in zip((1, 3), to_faint, strict=False):
            gradient[row] = worth * (limiting * hiding * heard).sum(axis=0)
        for row, heard in zip((1, 3), to_jammed, strict=False):
            effect = radio.user_sinr(1.0, jammed * (1 + _NUDGE)) / radio.user_sinr(1.0, jammed) - 1
            gradient[row] += (slopes * effect / _NUDGE * heard).sum(axis=0)
        if allowed is not paths:
            gradient += _PUSH * worth.mean(axis=1, keepdims=True) * (allowed - paths)
        return worst, gradient

    def _link(
        self, paths: Paths, uav: int, ground: Paths, edge: Any = discs.farthest, radii: Any = 0.0
    ) -> tuple[Floats, list[Paths]]:
        """Gains to an edge of discs on the ground, and the gradients of their logarithms."""
        offset = paths[uav] - ground[:, None, None]
        distance = np.abs(offset) + 1e-9
        height_m = paths[2 + uav].real * self.unit if self.climbs[uav] else self.levels_m[uav]
        ground_m = edge(distance * self.unit, radii)
        gain = np.maximum(self.radio.gain(ground_m, height_m), TINY)
        beyond = self.radio.gain(edge((distance + _NUDGE) * self.unit, radii), height_m)
        gradients = [(np.maximum(beyond, TINY) / gain - 1) / (_NUDGE * distance) * offset]
        if self.climbs[uav]:
            above = self.radio.gain(ground_m, height_m + _NUDGE * self.unit)
            gradients.append((np.maximum(above, TINY) / gain - 1) / _NUDGE)
        return gain, gradients

    def _power(self, cap_w: Floats) -> tuple[Floats, Floats | float]:
        """The power, and the level that it is cut to: the peak, or what spends a mean budget."""
        source = self.mission.scenario.source
        cap_w = np.minimum(cap_w, source.max_power_w)
        if source.mean_power_w is None:
            return cap_w, source.max_power_w
        level = np.full((len(cap_w), 1), source.mean_power_w)
        for _ in range(_BALANCING_ROUNDS):
            left = source.mean_power_w - np.minimum(cap_w, level).mean(axis=1, keepdims=True)
            level += left / np.maximum((cap_w > level).mean(axis=1, keepdims=True), 0.05)
        level = np.minimum(level, source.max_power_w)
        return np.minimum(cap_w, level), level

    def _kept_out(self, paths: Paths) -> Paths:
        """The nearest positions that keep the separation and the zones."""
        if not (self.apart or self.zones):
            return paths
        paths = paths.copy()
        if self.apart:
            apart = np.sqrt(np.maximum(self.apart**2 - (paths[2] - paths[3]).real ** 2, 0))
            giving_way = self.movable * np.array([1.0, -1.0]) / max(self.movable.sum(), 1)
            paths[:2] += giving_way[:, None, None] * _out_of(paths[0] - paths[1], apart)
        for centre, radius in self.zones:
            paths[:2] += self.movable[:, None, None] * _out_of(paths[:2] - centre, radius)
        return paths


def _out_of(offset: Paths, radius: Floats | float) -> Paths:
    distance = np.abs(offset) + 1e-9
    return np.asarray(np.maximum(radius / distance - 1, 0) * offset)


def _softest(rates: Floats, slopes: Floats, progress: float) -> tuple[Floats, Floats]:
    """The worst mean rate, and weights that favour the users nearest to it."""
    means = rates.sum(axis=2) / rates.shape[2]
    worst = means.min(axis=0)
    ahead = (means - worst) / (
        slopes.sum(axis=2).min(axis=0) / rates.shape[2] + 1e-3 * worst + TINY
    )
    weights = np.exp(-np.interp(progress, (0, 1), _USER_SHARPNESS) * ahead)[..., None]
    return worst, weights / weights.sum(axis=0)


def _shared(rates: Floats) -> tuple[Floats, Floats]:
    """Rough TDMA: the balanced mean rate, and the weighted shares."""
    strength = (rates / (rates.max(axis=0) + TINY)) ** _SHARE_SHARPNESS + 1e-30
    claim = np.ones((*rates.shape[:2], 1))
    for _ in range(_BALANCING_ROUNDS):
        share = claim * strength
        share /= share.sum(axis=0)
        means = (share * rates).mean(axis=2, keepdims=True) + TINY
        claim *= np.maximum(means.min(axis=0) / means, 1e-3)
    return len(rates) / (1 / means[..., 0]).sum(axis=0), share * means.min(axis=0) / means
