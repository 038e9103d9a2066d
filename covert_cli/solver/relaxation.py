"""A mission without the link between its slots, and the most that a box of places can give.

In slot n each UAV lies in a lens: within reach of its start and of its end. A place is four
numbers, x and y of the source and of the jammer, and arrays of places are (4, places).
"""

import numpy as np

from covert_cli.arrays import Floats, Indices, Mask, Points, length
from covert_cli.model import channel, covertness, flight
from covert_cli.model.detection import sinr_limit
from covert_cli.solver.mission import Mission
from covert_cli.solver.paths import Free, Hovering, PathKind

_ROUNDING_M = 1e-6
_NEAREST, _FARTHEST = -1, +1


class Relaxation:
    """Slots are taken in groups; the neighbours in a group share one wider lens."""

    def __init__(self, mission: Mission, most_groups: int) -> None:
        self.mission, self.scenario = mission, mission.scenario
        self.groups = np.array_split(np.arange(mission.slots), min(mission.slots, most_groups))
        self.portion = np.array([len(group) for group in self.groups]) / mission.slots
        self.users = np.array(self.scenario.users)
        self.wardens, self.radii = covertness.discs(self.scenario)
        # (UAV, disc, x y radius, group): two discs whose overlap holds every possible position
        self.lenses = np.array([self._lens(mission.source), self._lens(mission.jammer)])
        self.cost = len(self.users) + len(self.wardens) + len(self.scenario.flight.no_fly_zones)
        if self.scenario.covertness.worst_case == "joint":
            self.cost += 8 * len(self.wardens)

    def _lens(self, kind: PathKind) -> Floats:
        discs = []
        for group in self.groups:
            if isinstance(kind, Free):
                steps = group[-1], self.mission.slots - 1 - group[0]
                discs.append(np.column_stack([kind.first[[0, -1]], kind.step_m * np.array(steps)]))
                continue
            places, border = kind.first[group], 0.0
            if isinstance(kind, Hovering) and len(self.wardens):
                # Moving into a convex set that holds every disc brings it nearer to all of them.
                places, border = self.wardens, float(self.radii.max())
            middle = (places.min(axis=0) + places.max(axis=0)) / 2
            discs.append(np.tile([*middle, length(places - middle).max() + border], (2, 1)))
        return np.stack([pair + np.array([0, 0, _ROUNDING_M]) for pair in discs], axis=-1)

    def whole(self) -> tuple[Floats, Floats]:
        """The middle and the half-widths of the box round each group's lenses."""
        centres, radii = self.lenses[:, :, :2], self.lenses[:, :, 2:]
        low, high = (centres - radii).max(axis=1), (centres + radii).min(axis=1)
        return (low + high).reshape(4, -1) / 2, np.abs(high - low).reshape(4, -1) / 2

    def places_of(self, source: Points, jammer: Points) -> Floats:
        """For each group, the place of a flight, or one near it that is in the lenses."""
        middles = [group[len(group) // 2] for group in self.groups]
        return self.pull_in(np.arange(len(middles)), np.hstack([source, jammer])[middles].T)

    def pull_in(self, group: Indices, places: Floats) -> Floats:
        """The places, moved into their lenses: towards a point that both discs hold."""
        pulled = []
        for (first, second), points in zip(self.lenses, (places[:2], places[2:]), strict=True):
            gap = np.hypot(*(second[:2] - first[:2])) + 1e-300
            part = np.clip((gap + first[2] - second[2]) / (2 * gap), 0, 1)
            anchor = (first[:2] + part * (second[:2] - first[:2]))[:, group]
            offset, fits = points - anchor, np.ones(len(group))
            size = (offset**2).sum(axis=0) + 1e-18
            for disc in (first[:, group], second[:, group]):
                inset = anchor - disc[:2]
                along = (inset * offset).sum(axis=0)
                room = np.maximum(disc[2] ** 2 - (inset**2).sum(axis=0), 0)
                fits = np.minimum(fits, (np.sqrt(along**2 + size * room) - along) / size)
            pulled.append(anchor + fits * offset)
        return np.concatenate(pulled)

    def possible(self, group: Indices, middle: Floats, half: Floats) -> Mask:
        """False for boxes that miss a lens, or lie inside a no-fly zone."""
        keep = np.ones(len(group), bool)
        for uav, kind in enumerate((self.mission.source, self.mission.jammer)):
            for disc in self.lenses[uav]:
                x, y, radius = disc.take(group, axis=1)
                keep &= _squared(middle, half, uav, x, y, _NEAREST) <= radius**2
            if not isinstance(kind, Hovering):  # whose lens stands in for places outside it
                for (x, y), radius in zip(*flight.zones(self.scenario), strict=True):
                    keep &= np.sqrt(_squared(middle, half, uav, x, y, _FARTHEST)) >= radius - 1e-6
        return keep

    def ceilings(self, middle: Floats, half: Floats) -> Floats:
        """No place in a box gives a user a higher rate than this: (users, boxes).

        It takes the source's nearest point to each user and its farthest from each warden, and
        the jammer's nearest.
        """
        scenario = self.scenario
        radii, (x, y) = self.radii[:, None], self.wardens.T[..., None]
        if scenario.covertness.worst_case == "joint":
            # Any one place in the disc limits the power; take the worst for the box's middle.
            worst = covertness.least_ratio(scenario, middle[:2].T, middle[2:].T)[1]
            radii, (x, y) = 0 * radii, (self.wardens + worst).T
        far = np.sqrt(_squared(middle, half, 0, x, y, _FARTHEST))
        near = np.sqrt(_squared(middle, half, 1, x, y, _NEAREST))
        v = covertness.nearest_sq(far, radii, scenario.source.altitude_m)
        c = covertness.farthest_sq(near, radii, scenario.jammer.altitude_m)
        headroom = v * (scenario.jammer.power_w / c + covertness.noise_floor(scenario))
        allowed = sinr_limit(scenario.covertness) * headroom
        power = allowed.min(axis=0, initial=scenario.source.max_power_w)
        x, y = self.users.T[..., None]
        d = _squared(middle, half, 0, x, y, _NEAREST) + scenario.source.altitude_m**2
        return channel.rate(channel.reference_snr(scenario) * power / d)

    def rates(self, places: Floats) -> Floats:
        """Each user's rate at each place: (users, places)."""
        return self.ceilings(places, np.zeros((4, 1)))

    def worth(self, weights: Floats, rates: Floats) -> Floats:
        """Σ λ·R; under TDMA, where a slot's shares sum to 1, max λ·R."""
        weighted = weights[:, None] * rates
        return np.asarray(weighted.max(axis=0) if self.mission.tdma else weighted.sum(axis=0))


def _squared(middle: Floats, half: Floats, uav: int, x: Floats, y: Floats, side: int) -> Floats:
    """The squared ground distance from (x, y) to a UAV's nearest or farthest point in each box."""
    dx = np.maximum(np.abs(middle[2 * uav] - x) + side * half[2 * uav], 0)
    dy = np.maximum(np.abs(middle[2 * uav + 1] - y) + side * half[2 * uav + 1], 0)
    return np.asarray(dx * dx + dy * dy)
