"""The strongest and the weakest that some links can be anywhere in a box."""

from typing import NamedTuple

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model.channels import PathLoss
from covert_cli.model.links import MIN_HEIGHT_M, Links
from covert_cli.model.nodes import Nodes
from covert_cli.solver.certificate.regions import Boxes, Regions, ground_distance_m


class Intervals(NamedTuple):
    """Intervals of x, y and height on the first axis. The axes of the links follow."""

    middle: Floats
    half: Floats


class LinkBounds:
    """Bounds on the state of some links: the gain, and under a random LoS its odds too."""

    def __init__(self, regions: Regions, links: Links) -> None:
        self.regions, self.links = regions, links
        ends = links.senders, links.receivers
        self._known = [regions.known_intervals(end) if end.given else () for end in ends]
        # A jammer that the receiver carries is no farther from it in a wider box.
        self._move_apart = None
        if links.senders.rows is not None and links.receivers.rows is not None:
            self._move_apart = links.senders.rows != links.receivers.rows
        height_ranges = np.ptp(regions.heights, axis=1).max(axis=1)
        self._height_varies = any(height_ranges[list(rows)].any() for rows, _ in links.ends)
        self._path_loss = PathLoss(1.0, regions.scenario.channel.path_loss_exponent)

    def displacements(self, boxes: Boxes) -> Intervals:
        """The displacements from each receiver to each sender that each box allows."""
        senders = self._positions(self.links.senders, self._known[0], boxes)
        receivers = self._positions(self.links.receivers, self._known[1], boxes)
        half = senders.half + receivers.half
        if self._move_apart is not None:
            half = half * self._move_apart.reshape(-1, 1, 1, 1, 1)
        return Intervals(senders.middle - receivers.middle, half)

    def state(self, displacements: Intervals, side: int, *, at_centre: bool = False) -> Floats:
        """An upper bound on the state if `side` is NEAREST, and a lower bound if it is FARTHEST.

        A receiver in a disc is at its worst-case point, unless `at_centre` is set.
        """
        links, ground_m = self.links, ground_distance_m(*displacements, side)
        if links.edge and not at_centre:
            ground_m = np.maximum(ground_m + links.disc_offset_m, 0)
        height_m, half_m = np.abs(displacements.middle[2]), displacements.half[2]
        if not self._height_varies:
            return links.state(ground_m, np.maximum(height_m, MIN_HEIGHT_M))
        for_distance_m = np.maximum(height_m + side * half_m, MIN_HEIGHT_M)
        if links.medium.is_isotropic:
            return links.state(ground_m, for_distance_m)
        # A built-in gain is the path loss times a factor that rises with the elevation, as the LoS
        # odds do. So the distance takes one end of the heights, and the elevation the other.
        for_elevation_m = np.maximum(height_m - side * half_m, MIN_HEIGHT_M)
        state, path_gain = links.state(ground_m, for_elevation_m), self._path_loss.gain
        state[0] *= path_gain(ground_m, for_distance_m) / path_gain(ground_m, for_elevation_m)
        return state

    def _positions(self, nodes: Nodes, known: tuple[Floats, ...], boxes: Boxes) -> Intervals:
        """Where one end of the links can be: in the box if it is planned, or else on its track."""
        if nodes.rows is None:
            parts = [each[..., boxes.group] if each.shape[-1] > 1 else each for each in known]
        else:
            parts = [self.regions.positions(each) for each in (boxes.middle, boxes.half)]
            parts = [each[nodes.rows].swapaxes(0, 1) for each in parts]
        link_axes = nodes.flies.shape[:-1]
        return Intervals(*(each.reshape(3, *link_axes, each.shape[-1]) for each in parts))
