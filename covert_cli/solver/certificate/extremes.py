"""The best and the worst state that some links can have anywhere in a box."""

from typing import NamedTuple

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model.channels import PathLoss
from covert_cli.model.links import LEAST_HEIGHT_M, Links
from covert_cli.model.nodes import Nodes
from covert_cli.solver.certificate.regions import Boxes, Regions, ground_m


class Spans(NamedTuple):
    """Boxes of the offsets from receivers to senders: x, y and height, and then a link's axes."""

    middle: Floats
    half: Floats


class Extremes:
    """On the NEAREST side no place in a box has a stronger link, and on the FARTHEST no weaker."""

    def __init__(self, regions: Regions, links: Links) -> None:
        self.regions, self.links = regions, links
        self._ends = links.senders, links.receivers
        self._given = [regions.given(end) if end.given else () for end in self._ends]
        rows = links.senders.rows, links.receivers.rows
        # A jammer that the receiver carries is no farther from it in a wider box.
        self._apart = None if rows[0] is None or rows[1] is None else rows[0] != rows[1]
        varies = np.ptp(regions.heights, axis=1).max(axis=1)
        self._climbs = any(varies[list(rows)].any() for rows, _ in links.ends)
        self._spreading = PathLoss(1.0, regions.scenario.channel.path_loss_exponent)

    def spans(self, boxes: Boxes) -> Spans:
        """The offsets that each link can have."""
        one, other = (self._of(*end, boxes) for end in zip(self._ends, self._given, strict=True))
        half = one.half + other.half
        if self._apart is not None:
            half = half * self._apart.reshape(-1, 1, 1, 1, 1)
        return Spans(one.middle - other.middle, half)

    def state(self, spans: Spans, side: int, *, charged: bool = True) -> Floats:
        """At the point of the disc that the links are charged, or else at its centre."""
        links, ground = self.links, ground_m(*spans, side)
        if links.edge and charged:
            ground = np.maximum(ground + links.further_m, 0)
        rise = np.abs(spans.middle[2])
        if not self._climbs:
            return links.state(ground, np.maximum(rise, LEAST_HEIGHT_M))
        for_distance = np.maximum(rise + side * spans.half[2], LEAST_HEIGHT_M)
        if links.medium.free_space:
            return links.state(ground, for_distance)
        # A built-in gain is the spreading loss times a factor that rises with the elevation, as
        # the odds of sight do.
        for_elevation = np.maximum(rise - side * spans.half[2], LEAST_HEIGHT_M)
        state, spreading = links.state(ground, for_elevation), self._spreading.gain
        state[0] *= spreading(ground, for_distance) / spreading(ground, for_elevation)
        return state

    def _of(self, nodes: Nodes, given: tuple[Floats, ...], boxes: Boxes) -> Spans:
        both = [each[..., boxes.group] if each.shape[-1] > 1 else each for each in given]
        if nodes.rows is not None:
            both = [self.regions.positions(each)[nodes.rows].swapaxes(0, 1) for each in boxes[1:]]
        return Spans(*(each.reshape(3, *nodes.flies.shape[:-1], each.shape[-1]) for each in both))
