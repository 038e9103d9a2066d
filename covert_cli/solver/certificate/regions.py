"""Where the two UAVs can be in each slot, once the link between the slots is dropped.

A place is six numbers: x, y and height of the source, then of the jammer. Arrays of places are
(6, places), and a box is a place in its middle with six half-widths.
"""

import numpy as np

from covert_cli.arrays import Floats, Indices, Mask, Points, direction, length
from covert_cli.model import flight, reach
from covert_cli.model.radio import Radio
from covert_cli.schemes import SCHEMES, Motion

SOURCE, JAMMER = 0, 3  # the first row of each UAV in a place
NEAREST, FARTHEST = -1, +1

_ROUNDING_M = 1e-6  # what a plan may exceed a limit by
_FAINT = 1e-3  # residual jamming, over the noise, that is not worth a wider search: 0.001 bit
_FARTHEST_M = 1e9  # beyond every coordinate; the bound is true wherever that search ends


class Regions:
    """Slots are taken in groups, and the neighbours in a group share one wider region.

    Over the ground it is a lens, the overlap of two discs: within reach of the start and the end.
    """

    def __init__(self, radio: Radio, scheme: str, most_groups: int) -> None:
        self.radio, self.scenario = radio, radio.scenario
        slots, motions = self.scenario.flight.slots, SCHEMES[scheme]
        groups = min(slots, most_groups)
        edges = np.arange(groups + 1) * slots // groups
        self.firsts, self.sizes, self.portion = edges[:-1], np.diff(edges), np.diff(edges) / slots
        source, jammer = self.scenario.source, self.scenario.jammer
        motion = motions.jammer if self.scenario.has_jammer else "fixed"
        roams = not reach.kept_ends(jammer, motion)
        # A roaming jammer's region stands in for places outside it, so no zone may cut it.
        zoned = [SOURCE, JAMMER] if self.scenario.has_jammer and not roams else [SOURCE]
        self._zones = flight.zones(self.scenario)
        self._zoned = zoned if self.scenario.flight.no_fly_zones else []
        self.scene: Floats = np.zeros(3)  # x, y and radius of what a roaming jammer cares about
        self.unheard_m = np.inf
        # (UAV, disc, x y radius, group) and (UAV, lowest highest, group)
        self.lenses = np.array(
            [
                self._lens(source, motions.source),
                self._stand_in() if roams else self._lens(jammer, motion),
            ]
        )
        self.lenses[:, :, 2] += _ROUNDING_M
        self.heights = np.array([self._span(source, motions.source), self._span(jammer, motion)])
        if radio.free_space and not radio.residual_w:  # the lowest jammer is the loudest everywhere
            self.heights[1, 1] = self.heights[1, 0]
        self._anchors = [_inside(*lens) for lens in self.lenses]

    def _lens(self, uav: flight.Uav, motion: Motion) -> Floats:
        if (path := reach.forced_path(self.scenario, uav, motion)) is not None:
            return np.array(2 * [_discs_round(path, self.firsts, self.sizes)])
        discs = []
        for end, seconds in reach.seconds_from_ends(self.scenario, uav, motion).items():
            radii = uav.max_speed_mps * np.maximum.reduceat(seconds, self.firsts)
            discs.append(np.broadcast_arrays(*getattr(uav, end), radii))
        return np.array([discs[0], discs[-1]])

    def _span(self, uav: flight.Uav, motion: Motion) -> Floats:
        low, high = reach.heights(self.scenario, uav, motion)
        return np.array(
            [np.minimum.reduceat(low, self.firsts), np.maximum.reduceat(high, self.firsts)]
        )

    def _stand_in(self) -> Floats:
        """One disc for a jammer that may be anywhere.

        Moving it onto a disc that holds the wardens brings it nearer to all of them. Where users
        hear it, the rim lies `unheard_m` from every user, and from that far it counts as silent.
        """
        radio, margin = self.radio, 0.0
        ground = radio.wardens
        if radio.residual_w or not len(ground):
            ground = np.vstack([ground, radio.users])
        self.scene = _discs_round(ground, np.array([0]), np.array([len(ground)]))[:, 0]
        self.scene[2] += radio.radii.max(initial=0)
        if radio.residual_w:
            height = np.array(self.scenario.jammer.altitude_m)
            margin, faint = float(height), _FAINT * radio.noise_w / radio.residual_w
            while margin < _FARTHEST_M and radio.gain(np.array(margin), height) > faint:
                margin *= 2
            self.unheard_m = margin
        return np.tile((self.scene + np.array([0, 0, margin]))[:, None], (2, 1, len(self.firsts)))

    def whole(self) -> tuple[Floats, Floats]:
        """The middle and the half-widths of the box round each group's region."""
        centres, radii = self.lenses[:, :, :2], self.lenses[:, :, 2:]
        low = np.hstack([(centres - radii).max(axis=1), self.heights[:, :1]]).reshape(6, -1)
        high = np.hstack([(centres + radii).min(axis=1), self.heights[:, 1:]]).reshape(6, -1)
        return (low + high) / 2, np.abs(high - low) / 2

    def places_of(self, source: Floats, jammer: Floats) -> Floats:
        """For each group, the place of a flight, or one near it that is in the region."""
        middles = np.hstack([source, jammer])[self.firsts + self.sizes // 2]
        return self.pull_in(np.arange(len(middles)), middles.T)

    def pull_in(self, group: Indices, places: Floats) -> Floats:
        """The places, moved into their regions: towards a point that both discs hold.

        Those in a no-fly zone then move to its rim. They only steer, so they may be a little off.
        """
        pulled = np.empty_like(places)
        for uav, row in enumerate((SOURCE, JAMMER)):
            anchor, discs = self._anchors[uav].take(group, 1), self.lenses[uav].take(group, 2)
            offset, inset = places[row : row + 2] - anchor, anchor - discs[:, :2]
            size, along = (offset**2).sum(axis=0) + 1e-18, (inset * offset).sum(axis=1)
            room = np.maximum(discs[:, 2] ** 2 - (inset**2).sum(axis=1), 0)
            fits = ((np.sqrt(along**2 + size * room) - along) / size).min(axis=0, initial=1)
            pulled[row : row + 2] = anchor + fits * offset
            low, high = self.heights[uav].take(group, 1)
            pulled[row + 2] = np.minimum(np.maximum(places[row + 2], low), high)
        centres, radii = self._zones
        for row in self._zoned:
            offsets = pulled[row : row + 2].T[:, None] - centres
            depths = np.maximum(radii - length(offsets), 0)
            deepest = np.arange(len(group)), depths.argmax(axis=1)
            pulled[row : row + 2] += depths[deepest] * direction(offsets[deepest]).T
        return pulled

    def possible(self, group: Indices, middle: Floats, half: Floats) -> Mask:
        """False for boxes that miss a lens, or lie inside a no-fly zone."""
        keep = np.ones(len(group), bool)
        for lens, row in zip(self.lenses, (SOURCE, JAMMER), strict=True):
            x, y, radius = lens.take(group, axis=2).swapaxes(0, 1)
            keep &= (ground_m(middle, half, row, x, y, NEAREST) <= radius).all(axis=0)
        centres, radii = self._zones
        for row in self._zoned:
            farthest = ground_m(middle, half, row, centres[:, :1], centres[:, 1:], FARTHEST)
            keep &= (farthest >= radii[:, None] - _ROUNDING_M).all(axis=0)
        return keep


def ground_m(middle: Floats, half: Floats, row: int, x: Floats, y: Floats, side: int) -> Floats:
    """The ground distance from (x, y) to a UAV's nearest or farthest point in each box."""
    dx, dy = np.abs(middle[row] - x), np.abs(middle[row + 1] - y)
    if side == FARTHEST:
        dx, dy = dx + half[row], dy + half[row + 1]
    else:
        dx, dy = np.maximum(dx - half[row], 0), np.maximum(dy - half[row + 1], 0)
    return np.asarray(np.sqrt(dx * dx + dy * dy))


def _discs_round(points: Points, firsts: Indices, sizes: Indices) -> Floats:
    """(x y radius, groups): a disc that holds each group of consecutive points."""
    centres = (np.minimum.reduceat(points, firsts) + np.maximum.reduceat(points, firsts)) / 2
    radii = np.maximum.reduceat(length(points - centres.repeat(sizes, axis=0)), firsts)
    return np.vstack([centres.T, radii])


def _inside(first: Floats, second: Floats) -> Floats:
    """A point in both discs of each lens."""
    gap = np.hypot(*(second[:2] - first[:2]))
    part = np.clip(gap + first[2] - second[2], 0, 2 * gap) / (2 * gap + 1e-300)
    return np.asarray(first[:2] + part * (second[:2] - first[:2]))
