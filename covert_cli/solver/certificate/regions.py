"""Where the planned nodes can be in each group of slots, once the slots are no longer linked."""

from typing import NamedTuple

import numpy as np

from covert_cli.arrays import Floats, Indices, Mask, Points, as_points, direction, length
from covert_cli.model import flight, reach
from covert_cli.model.equations import FARTHEST, NEAREST
from covert_cli.model.fleet import PlannedNode, carriers, fleet
from covert_cli.model.network import Network
from covert_cli.model.nodes import Nodes

LOG_SILENCE = -24.0  # the lowest ln(power / peak) of a jammer; it stands for every power down to 0

_ROUNDING_M = 1e-6  # by which a plan may exceed a limit
_NEGLIGIBLE_JAMMING = 1e-3  # of the noise; ignoring it raises the bound by 0.001 bit/s/Hz
_MAX_DISTANCE_M = 1e9  # beyond every coordinate; the bound is true wherever that search ends


class Boxes(NamedTuple):
    """Boxes along the last axis, each in the region of one group of slots."""

    group: Indices  # (boxes,)
    middle: Floats  # (rows of a point, boxes)
    half: Floats  # the half-widths, likewise


class Regions:
    """The points that are feasible in some slot of each group.

    Horizontally, a node lies in a lens. That is the overlap of two discs: the positions within
    reach of its start, and those within reach of its end.

    Attributes:
        first_slots: The first slot of each group, (groups,).
        group_fractions: Each group's part of all slots, (groups,).
        lenses: (nodes, 2 discs, x y radius, groups), in metres.
        heights: (nodes, lowest highest, groups), in metres.
        log_powers: (lowest highest, jammers that are on, 1), each ln(power / peak).
        jammer_budgets: Each of those jammers' mean power over its peak; infinite without a budget.
        carriers: The node that each of those jammers is on.
        unanchored: A mask of the nodes that keep neither end, such as a hovering jammer.
        scene: The x, y and radius of a disc round the receivers that such a jammer affects.
        silent_beyond_m: The distance from which such a jammer counts as silent at the users.
    """

    def __init__(self, network: Network, scheme: str, max_groups: int) -> None:
        self.network, self.scenario = network, network.scenario
        slots, nodes = self.scenario.flight.slots, fleet(self.scenario, scheme)
        groups = min(slots, max_groups)
        edges = np.arange(groups + 1) * slots // groups
        self.first_slots, self._group_sizes = edges[:-1], np.diff(edges)
        self.group_fractions = self._group_sizes / slots

        self.nodes = len(nodes)
        self.source_is_fixed = nodes[0].motion == "fixed"
        self.has_residual_jamming = bool(len(network.user_links.jamming.senders))
        self.unanchored = np.array([not reach.kept_ends(n.keys, n.motion) for n in nodes])
        groups_of_links = network.warden_links, network.eavesdropper_links
        self._adversaries = [links.signal.receivers for links in groups_of_links if links]
        self.scene: Floats = np.zeros(3)
        self.silent_beyond_m = np.inf

        self.lenses = np.zeros((self.nodes, 2, 3, groups))
        for row in np.flatnonzero(~self.unanchored):
            self.lenses[row] = self._lens(nodes[row])
        if self.unanchored.any():
            self.lenses[self.unanchored] = self._disc_for_unanchored_jammers()
        self.lenses[:, :, 2] += _ROUNDING_M
        self._inner_points = _point_in_both(*self.lenses.transpose(1, 2, 0, 3)).swapaxes(0, 1)
        self.heights = self._height_ranges(nodes)

        # An unanchored jammer's disc also stands for positions outside it, so no zone may cut it.
        self._zones = flight.zones(self.scenario)
        self._zoned_nodes = []
        if self.scenario.flight.no_fly_zones:
            self._zoned_nodes = [
                r for r, n in enumerate(nodes) if n.flies and not self.unanchored[r]
            ]

        jammers = [self.scenario.jammers[number] for number in network.on]
        self.carriers = np.array([carriers(self.scenario)[number] for number in network.on], int)
        self.jammer_budgets = np.array([(j.mean_power_w or np.inf) / j.power_w for j in jammers])
        # Full power is best, unless the jammer has a budget or reaches the users.
        varies = np.array([jammer.plans_power for jammer in jammers], bool)
        varies &= (self.jammer_budgets < 1) | self.has_residual_jamming
        highest = np.log(np.minimum(slots * self.jammer_budgets, 1))
        lowest = np.where(varies, np.minimum(LOG_SILENCE, highest), 0)
        self.log_powers = np.array([lowest, highest])[..., None]

    # Building the regions

    def _lens(self, node: PlannedNode) -> Floats:
        """The two discs of a node that keeps an end. They are equal if only one limits it."""
        path = reach.forced_path(self.scenario, node.keys, node.motion)
        if path is not None:
            disc = _enclosing_discs(path, self.first_slots, self._group_sizes)
            return np.array([disc, disc])
        discs = []
        for end, seconds in reach.seconds_from_ends(self.scenario, node.keys, node.motion).items():
            radii_m = node.keys.max_speed_mps * np.maximum.reduceat(seconds, self.first_slots)
            discs.append(np.broadcast_arrays(*getattr(node.keys, end), radii_m))
        return np.array([discs[0], discs[-1]])

    def _height_ranges(self, nodes: list[PlannedNode]) -> Floats:
        heights = np.empty((len(nodes), 2, len(self.first_slots)))
        for row, node in enumerate(nodes):
            low, high = reach.heights(self.scenario, node.keys, node.motion)
            heights[row, 0] = np.minimum.reduceat(low, self.first_slots)
            heights[row, 1] = np.maximum.reduceat(high, self.first_slots)
        if self.network.medium.is_isotropic and not self.has_residual_jamming:
            # Above the highest adversary, a jammer only loses by climbing.
            top_m = max(each.highest_m.max(initial=0) for each in self._adversaries)
            heights[1:, 1] = np.clip(top_m, heights[1:, 0], heights[1:, 1])
        return heights

    def _disc_for_unanchored_jammers(self) -> Floats:
        """A disc outside which no jammer does better. It also sets `scene` and `silent_beyond_m`.

        Moving a jammer onto a disc that holds all adversaries brings it nearer to each of them.
        With residual jamming it may do better far from the users. The disc then reaches out to
        where the jammer counts as silent.
        """
        ground = np.vstack([self._hull_points(each) for each in self._adversaries])
        if self.has_residual_jamming or not len(ground):
            users = self.network.user_links.jamming.receivers
            ground = np.vstack([ground, self._hull_points(users)])
        self.scene = _enclosing_discs(ground, np.array([0]), np.array([len(ground)]))[:, 0]
        self.scene[2] += max(np.max(each.radius_m, initial=0) for each in self._adversaries)
        disc = self.scene.copy()
        if self.has_residual_jamming:
            self.silent_beyond_m = self._negligible_distance_m()
            disc[2] += self.silent_beyond_m
        return disc[:, None]

    def _negligible_distance_m(self) -> float:
        """A distance at which the jammers' residual power at every user is negligible."""
        links = self.network.user_links
        height_m = links.jamming.heights_m[0]
        peaks_w = self.network.peaks_w[self.network.senders :, None]

        def interference_w(ground_m: float, power_w: Floats) -> Floats:
            state = links.jamming.state(np.full(height_m.shape, ground_m), height_m)
            return links.receiver_model.max_signal_w(*links.received(state, state, power_w))

        allowed_w = interference_w(0.0, np.zeros_like(peaks_w)) * (1 + _NEGLIGIBLE_JAMMING)
        distance_m = float(height_m.max())
        while (
            distance_m < _MAX_DISTANCE_M and (interference_w(distance_m, peaks_w) > allowed_w).any()
        ):
            distance_m *= 2
        return distance_m

    def _hull_points(self, nodes: Nodes) -> Points:
        """Points whose convex hull holds these nodes in every slot."""
        if nodes.rows is None:
            return as_points(nodes.tracks(self.scenario.flight.slots).ravel())
        low, high = (end[nodes.rows].swapaxes(1, 2).reshape(-1, 2) for end in self._lens_extents())
        (left, bottom), (right, top) = low.min(axis=0), high.max(axis=0)
        return np.array([[left, bottom], [left, top], [right, bottom], [right, top]])

    def _lens_extents(self) -> tuple[Floats, Floats]:
        """The lowest and the highest x and y of each lens, each (nodes, x y, groups)."""
        centres, radii = self.lenses[:, :, :2], self.lenses[:, :, 2:]
        return (centres - radii).max(axis=1), (centres + radii).min(axis=1)

    # Using the regions

    def positions(self, points: Floats) -> Floats:
        """A view of the nodes' rows of some points, with shape (nodes, x y height, ...)."""
        return points[: 3 * self.nodes].reshape(self.nodes, 3, *points.shape[1:])

    def known_intervals(self, nodes: Nodes) -> tuple[Floats, Floats]:
        """The middle and half-widths of nodes that are not planned: (x y height, nodes, groups).

        If none of them moves, the last axis has length 1.
        """
        assert nodes.given is not None
        ground = nodes.given.ground.reshape(len(nodes), nodes.given.ground.shape[-1])
        height = nodes.given.height.reshape(-1, 1)
        positions = np.array(np.broadcast_arrays(ground.real, ground.imag, height))
        first_slots = self.first_slots if positions.shape[-1] > 1 else [0]
        low = np.minimum.reduceat(positions, first_slots, axis=-1)
        high = np.maximum.reduceat(positions, first_slots, axis=-1)
        return (low + high) / 2, (high - low) / 2

    def bounding_boxes(self) -> Boxes:
        """One box round the region of each group."""
        groups, corners = len(self.first_slots), []
        for end, ground in enumerate(self._lens_extents()):  # the low corner, and then the high one
            positions = np.hstack([ground, self.heights[:, [end]]])
            corners.append(np.vstack([*positions, self.log_powers[end].repeat(groups, axis=1)]))
        low, high = corners
        return Boxes(np.arange(groups), (low + high) / 2, np.abs(high - low) / 2)

    def points_of(self, paths: Floats) -> Floats:
        """One point for each group, on these paths. The jammers spend their budgets evenly."""
        groups = len(self.first_slots)
        middle_slots = self.first_slots + self._group_sizes // 2
        positions = paths[:, middle_slots].swapaxes(1, 2).reshape(-1, groups)
        log_powers = np.log(np.minimum(self.jammer_budgets, 1))[:, None].repeat(groups, axis=1)
        return self.project(np.arange(groups), np.vstack([positions, log_powers]))

    def project(self, group: Indices, points: Floats) -> Floats:
        """The points, moved into their regions. They only guide, so this need not be exact."""
        result = np.empty(points.shape)
        given, moved = self.positions(points), self.positions(result)

        # Move each node towards an inner point of its lens, until it is in both discs. For each
        # disc, the part t of the way solves |inner + t·offset − centre| = radius.
        inner, discs = self._inner_points.take(group, -1), self.lenses.take(group, -1)
        offset, from_centre = given[:, :2] - inner, inner[:, None] - discs[:, :, :2]
        a = (offset**2).sum(axis=1, keepdims=True) + 1e-18
        b = (from_centre * offset[:, None]).sum(axis=2)
        c = np.maximum(discs[:, :, 2] ** 2 - (from_centre**2).sum(axis=2), 0)
        part = ((np.sqrt(b**2 + a * c) - b) / a).min(axis=1, initial=1)
        moved[:, :2] = inner + part[:, None] * offset

        heights = self.heights.take(group, -1)
        moved[:, 2] = np.minimum(np.maximum(given[:, 2], heights[:, 0]), heights[:, 1])
        powers, (lowest, highest) = slice(3 * self.nodes, None), self.log_powers
        result[powers] = np.minimum(np.maximum(points[powers], lowest), highest)

        # Move a node in a no-fly zone to the rim of the zone that it is deepest in.
        centres, radii = self._zones
        for node in self._zoned_nodes:
            offsets = moved[node, :2].T[:, None] - centres
            depths = np.maximum(radii - length(offsets), 0)
            deepest = np.arange(len(group)), depths.argmax(axis=1)
            moved[node, :2] += depths[deepest] * direction(offsets[deepest]).T
        return result

    def may_be_feasible(self, boxes: Boxes) -> Mask:
        """False for each box that misses a lens, or lies wholly inside a no-fly zone."""
        # These are (x y, nodes, 1, boxes), and the discs are (x y radius, nodes, 2, boxes).
        middle = self.positions(boxes.middle).swapaxes(0, 1)[:2, :, None]
        half = self.positions(boxes.half).swapaxes(0, 1)[:2, :, None]
        discs = self.lenses.take(boxes.group, axis=-1).transpose(2, 0, 1, 3)
        nearest_m = ground_distance_m(middle - discs[:2], half, NEAREST)
        feasible = (nearest_m <= discs[2]).all(axis=(0, 1))
        centres, radii = self._zones
        for node in self._zoned_nodes:
            offsets = middle[:, node] - centres.T[..., None]
            farthest_m = ground_distance_m(offsets, half[:, node], FARTHEST)
            feasible &= (farthest_m >= radii[:, None] - _ROUNDING_M).all(axis=0)
        return np.asarray(feasible)


def ground_distance_m(offset: Floats, half: Floats, side: int) -> Floats:
    """The NEAREST or FARTHEST horizontal distance to a box. The first axis begins with x and y."""
    sides = np.abs(offset[:2])
    sides = sides + half[:2] if side == FARTHEST else np.maximum(sides - half[:2], 0)
    sides *= sides
    return np.asarray(np.sqrt(sides[0] + sides[1]))


def _enclosing_discs(points: Points, firsts: Indices, sizes: Indices) -> Floats:
    """A disc round each group of consecutive points: (x y radius, groups)."""
    centres = (np.minimum.reduceat(points, firsts) + np.maximum.reduceat(points, firsts)) / 2
    radii = np.maximum.reduceat(length(points - centres.repeat(sizes, axis=0)), firsts)
    return np.vstack([centres.T, radii])


def _point_in_both(first: Floats, second: Floats) -> Floats:
    """A point in each overlap of two discs, whose first axis is x, y and radius."""
    distance = np.hypot(*(second[:2] - first[:2]))
    part = np.clip(distance + first[2] - second[2], 0, 2 * distance) / (2 * distance + 1e-300)
    return np.asarray(first[:2] + part * (second[:2] - first[:2]))
