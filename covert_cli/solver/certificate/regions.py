"""Where the planned nodes can be in each slot, once the link between the slots is dropped.

A *place* is a column of numbers: x, y and height of each planned node, and then each jammer's
*level*, the logarithm of its power over its peak. A box is a place in its middle with half-widths.
"""

from typing import NamedTuple

import numpy as np

from covert_cli.arrays import Floats, Indices, Mask, Points, as_points, direction, length
from covert_cli.model import flight, reach
from covert_cli.model.fleet import PlannedNode, carriers, fleet
from covert_cli.model.links import FARTHEST, NEAREST
from covert_cli.model.network import Network
from covert_cli.model.nodes import Nodes

SILENT = -24.0  # the lowest level, which stands for every power down to 0

_ROUNDING_M = 1e-6  # what a plan may exceed a limit by
_FAINT = 1e-3  # residual jamming, over the noise, that is not worth a wider search: 0.001 bit
_FARTHEST_M = 1e9  # beyond every coordinate; the bound is true wherever that search ends


class Boxes(NamedTuple):
    """Boxes along the last axis, each in the region of its group of slots."""

    group: Indices
    middle: Floats
    half: Floats

    @classmethod
    def at(cls, group: Indices, positions: Floats) -> "Boxes":
        """Boxes of no width."""
        return cls(group, positions, np.zeros(positions.shape))


class Regions:
    """Slots are taken in groups, and the neighbours in a group share one wider region.

    Over the ground it is a lens, the overlap of two discs: within reach of the start and the end.
    """

    def __init__(self, network: Network, scheme: str, most_groups: int) -> None:
        self.network, self.scenario = network, network.scenario
        slots, planned_nodes = self.scenario.flight.slots, fleet(self.scenario, scheme)
        groups = min(slots, most_groups)
        edges = np.arange(groups + 1) * slots // groups
        self.firsts, self.sizes, self.portion = edges[:-1], np.diff(edges), np.diff(edges) / slots
        self.nodes, self.source_is_fixed = len(planned_nodes), planned_nodes[0].motion == "fixed"
        self.roams = np.array(
            [not reach.kept_ends(each.keys, each.motion) for each in planned_nodes]
        )
        # A roaming jammer's region stands in for places outside it, so no zone may cut it.
        self._zones = flight.zones(self.scenario)
        zoned = np.array([each.flies for each in planned_nodes]) & ~self.roams
        self._zoned = 3 * np.flatnonzero(zoned & bool(self.scenario.flight.no_fly_zones))
        self._listeners = [
            each.signal.receivers
            for each in (network.warden_links, network.eavesdropper_links)
            if each
        ]
        self.scene: Floats = np.zeros(3)  # x, y and radius of what a roaming jammer cares about
        self.unheard_m = np.inf
        # (node, disc, x y radius, group) and (node, lowest highest, group)
        self.lenses = np.zeros((self.nodes, 2, 3, groups))
        for node in np.flatnonzero(~self.roams):
            self.lenses[node] = self._lens(planned_nodes[node])
        if self.roams.any():
            self.lenses[self.roams] = self._stand_in()
        self.lenses[:, :, 2] += _ROUNDING_M
        self.heights = np.array([self._span(planned_node) for planned_node in planned_nodes])
        self.users_hear = bool(len(network.user_links.jamming.senders))
        if network.medium.free_space and not self.users_hear:
            # Above every listener, the lowest jammer is the loudest.
            top_m = max(each.highest_m.max(initial=0) for each in self._listeners)
            lowest, highest = self.heights[1:].swapaxes(0, 1)
            self.heights[1:, 1] = np.clip(top_m, lowest, highest)
        self._anchors = _inside(*self.lenses.transpose(1, 2, 0, 3)).swapaxes(0, 1)
        jammers = [self.scenario.jammers[number] for number in network.on]
        self.carriers = np.array([carriers(self.scenario)[number] for number in network.on], int)
        # Each jammer's mean power, over its peak. Full power is best but for a budget or the users.
        self.budgets = np.array([(one.mean_power_w or np.inf) / one.power_w for one in jammers])
        varies = np.array([one.plans_power for one in jammers], bool)
        varies &= (self.budgets < 1) | self.users_hear
        top = np.log(np.minimum(slots * self.budgets, 1))
        self.levels = np.array([np.where(varies, np.minimum(SILENT, top), 0), top])[..., None]

    def _lens(self, planned_node: PlannedNode) -> Floats:
        uav, motion = planned_node.keys, planned_node.motion
        if (path := reach.forced_path(self.scenario, uav, motion)) is not None:
            return np.array(2 * [_discs_round(path, self.firsts, self.sizes)])
        discs = []
        for end, seconds in reach.seconds_from_ends(self.scenario, uav, motion).items():
            radii = uav.max_speed_mps * np.maximum.reduceat(seconds, self.firsts)
            discs.append(np.broadcast_arrays(*getattr(uav, end), radii))
        return np.array([discs[0], discs[-1]])

    def _span(self, planned_node: PlannedNode) -> Floats:
        low, high = reach.heights(self.scenario, planned_node.keys, planned_node.motion)
        return np.array(
            [np.minimum.reduceat(low, self.firsts), np.maximum.reduceat(high, self.firsts)]
        )

    def _stand_in(self) -> Floats:
        """One disc for the jammers that may be anywhere.

        Moving one onto a disc that holds the listeners brings it nearer to all of them. Where the
        receivers hear it, the rim lies `unheard_m` from each, and from there it counts as silent.
        """
        network, jamming = self.network, self.network.user_links.jamming
        heard, margin = len(jamming.senders), 0.0
        ground = np.vstack([self._corners(each) for each in self._listeners])
        if heard or not len(ground):
            ground = np.vstack([ground, self._corners(jamming.receivers)])
        self.scene = _discs_round(ground, np.array([0]), np.array([len(ground)]))[:, 0]
        self.scene[2] += max(np.max(each.radius_m, initial=0) for each in self._listeners)
        if heard:
            height, peaks_w = jamming.heights_m[0], network.peaks_w[network.senders :, None]

            def interference_w(ground_m: float, power_w: Floats) -> Floats:
                state = jamming.state(ground_m + 0 * height, height)
                return network.user_links.receiver_model.max_signal_w(
                    *network.user_links.received(state, state, power_w)
                )

            margin, faint_w = float(height.max()), interference_w(0, 0 * peaks_w) * (1 + _FAINT)
            while margin < _FARTHEST_M and (interference_w(margin, peaks_w) > faint_w).any():
                margin *= 2
            self.unheard_m = margin
        return np.asarray(self.scene + np.array([0, 0, margin]))[:, None]

    def _corners(self, nodes: Nodes) -> Points:
        """Points whose hull holds these nodes in every slot."""
        if nodes.rows is None:
            return as_points(nodes.tracks(self.scenario.flight.slots).ravel())
        low, high = (end[nodes.rows].swapaxes(1, 2).reshape(-1, 2) for end in self._ends())
        (left, bottom), (right, top) = low.min(axis=0), high.max(axis=0)
        return np.array([[left, bottom], [left, top], [right, bottom], [right, top]])

    def _ends(self) -> tuple[Floats, Floats]:
        """The least and the most x and y in each lens: (node, x y, group)."""
        centres, radii = self.lenses[:, :, :2], self.lenses[:, :, 2:]
        return (centres - radii).max(axis=1), (centres + radii).min(axis=1)

    def given(self, nodes: Nodes) -> tuple[Floats, Floats]:
        """The middle and the half-widths of nodes that are not planned: (x y height, node, group).

        If none of them moves, one group stands for all.
        """
        assert nodes.given is not None
        ground = nodes.given.ground.reshape(len(nodes), nodes.given.ground.shape[-1])
        height = nodes.given.height.reshape(-1, 1)
        positions = np.array(np.broadcast_arrays(ground.real, ground.imag, height))
        firsts = self.firsts if positions.shape[-1] > 1 else [0]
        low, high = (end.reduceat(positions, firsts, axis=-1) for end in (np.minimum, np.maximum))
        return (low + high) / 2, (high - low) / 2

    def whole(self) -> Boxes:
        """The box round each group's region."""
        groups = len(self.firsts)
        low, high = (
            np.vstack([*np.hstack([ground, self.heights[:, [end]]]), level.repeat(groups, axis=1)])
            for end, (ground, level) in enumerate(zip(self._ends(), self.levels, strict=True))
        )
        return Boxes(np.arange(groups), (low + high) / 2, np.abs(high - low) / 2)

    def places_of(self, paths: Floats) -> Floats:
        """For each group, about the place of a flight whose jammers spend their budgets evenly."""
        middles = np.vstack(list(paths[:, self.firsts + self.sizes // 2].swapaxes(1, 2)))
        levels = np.log(np.minimum(self.budgets, 1))[:, None].repeat(len(self.firsts), axis=1)
        return self.pull_in(np.arange(len(self.firsts)), np.vstack([middles, levels]))

    def pull_in(self, group: Indices, positions: Floats) -> Floats:
        """The places, moved into their regions: towards a point that both discs hold.

        Those in a no-fly zone then move to its rim. They only steer, so they may be a little off.
        """
        pulled = np.empty(positions.shape)
        given, moved = self.positions(positions), self.positions(pulled)
        anchor, discs = self._anchors.take(group, -1), self.lenses.take(group, -1)
        offset, inset = given[:, :2] - anchor, anchor[:, None] - discs[:, :, :2]
        size = (offset**2).sum(axis=1, keepdims=True) + 1e-18
        along = (inset * offset[:, None]).sum(axis=2)
        room = np.maximum(discs[:, :, 2] ** 2 - (inset**2).sum(axis=2), 0)
        fits = ((np.sqrt(along**2 + size * room) - along) / size).min(axis=1, initial=1)
        moved[:, :2] = anchor + fits[:, None] * offset
        heights = self.heights.take(group, -1)
        moved[:, 2] = np.minimum(np.maximum(given[:, 2], heights[:, 0]), heights[:, 1])
        levels = slice(3 * self.nodes, None)
        pulled[levels] = np.minimum(np.maximum(positions[levels], self.levels[0]), self.levels[1])
        centres, radii = self._zones
        for row in self._zoned:
            offsets = pulled[row : row + 2].T[:, None] - centres
            depths = np.maximum(radii - length(offsets), 0)
            deepest = np.arange(len(group)), depths.argmax(axis=1)
            pulled[row : row + 2] += depths[deepest] * direction(offsets[deepest]).T
        return pulled

    def possible(self, boxes: Boxes) -> Mask:
        """False for boxes that miss a lens, or lie inside a no-fly zone."""
        middle, half = (self.positions(each).swapaxes(0, 1)[:2, :, None] for each in boxes[1:])
        discs = self.lenses.take(boxes.group, axis=-1).transpose(2, 0, 1, 3)
        keep = (ground_m(middle - discs[:2], half, NEAREST) <= discs[2]).all(axis=(0, 1))
        centres, radii = self._zones
        for node in self._zoned // 3:
            farthest = ground_m(middle[:, node] - centres.T[..., None], half[:, node], FARTHEST)
            keep &= (farthest >= radii[:, None] - _ROUNDING_M).all(axis=0)
        return np.asarray(keep)

    def positions(self, positions: Floats) -> Floats:
        """A view of the nodes' rows: (node, x y height, ...)."""
        return positions[: 3 * self.nodes].reshape(self.nodes, 3, *positions.shape[1:])


def ground_m(offset: Floats, half: Floats, side: int) -> Floats:
    """The least or the most length of an offset in a box. The first axis begins with x and y."""
    sizes = np.abs(offset[:2])
    sizes = sizes + half[:2] if side == FARTHEST else np.maximum(sizes - half[:2], 0)
    sizes *= sizes
    return np.asarray(np.sqrt(sizes[0] + sizes[1]))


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
