"""Branch and bound for the most that each group of slots could be worth on its own."""

import time
from collections.abc import Callable

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model.links import NEAREST
from covert_cli.solver.certificate.regions import Boxes, ground_m
from covert_cli.solver.certificate.relaxation import Relaxation

_GROUP, _CEILING = -2, -1  # a batch of boxes is one array: middles, half-widths, and these rows

_CELLS_AT_ONCE = 12_000  # boxes × (users + wardens); small enough to stay in the processor's cache
_FEWEST_AT_ONCE = 20  # boxes, where users and wardens are too many for that
_CELLS_PER_CALL = 2000  # what NumPy's overhead on one batch counts for in the budget
_MOST_BYTES = 120e6  # of boxes that are kept for a later sweep
_PROBED = 16  # one box in so many has its middle tried as a place; more find little that is better
_JAMMER_WEIGHT = 0.6  # a jammer's metres matter less than the source's, which faces the users too
_HEIGHT_WEIGHT = 2.0  # among buildings, a metre of height moves the elevation more than one aside
# Each sweep tolerates this part of the last one's excess: little while sweeps have cost few cells,
# and then more, because a sweep that the budget cuts short leaves most groups as they were.
_FIRST_SHRINK, _LATER_SHRINK, _FEW_CELLS = 0.4, 0.8, 100_000
_OF_THE_ROOM = 0.9  # below a target, tolerated at once; the rest is for better places that turn up
_ROUNDING = 1e-7  # of the bound: an ergodic rate is good to this


class BoxSearch:
    """Sweeps that each bring every box's ceiling nearer to its group's best known place.

    Every possible place is always in some box, open or closed, so `upper` is true at any moment.
    """

    def __init__(self, relaxation: Relaxation, multipliers: Floats, positions: Floats) -> None:
        """`positions` holds a good place for each group. They steer, and never enter the bound."""
        self.relaxation, self.multipliers = relaxation, multipliers
        self.regions, self.ceilings = relaxation.regions, relaxation.ceilings
        whole = self.regions.whole()
        self.found = relaxation.worth(multipliers, self.ceilings.of_places(whole.group, positions))
        self.closed = np.zeros(len(self.found))  # the highest ceiling of each group's closed boxes
        ceiling = relaxation.worth(multipliers, self.ceilings.of_boxes(whole))
        self.open = [np.vstack([whole.middle, whole.half, whole.group, ceiling])]
        self._middle, self._half = slice(len(positions)), slice(len(positions), _GROUP)
        self.cells = 0  # the work so far
        jammer = 1.0 if self.regions.users_hear else _JAMMER_WEIGHT * self.ceilings.jammed
        height = 1.0 if relaxation.network.medium.free_space else _HEIGHT_WEIGHT
        nodes = np.outer([1] + [jammer] * (self.regions.nodes - 1), [1, 1, height])
        # A neper of a jammer's power changes about as much as a move by the highest height.
        levels = np.full(len(positions) - nodes.size, jammer * self.regions.heights.max(initial=1))
        self.importance = np.append(nodes, levels)[:, None]

    @property
    def upper(self) -> float:
        highest = self.closed.copy()
        for boxes in self.open:
            np.maximum.at(highest, boxes[_GROUP].astype(int), boxes[_CEILING])
        return self.relaxation.total(self.multipliers, highest) * (1 + _ROUNDING)

    @property
    def lower(self) -> float:
        """Roughly the least that `upper` can come down to."""
        return self.relaxation.total(self.multipliers, self.found)

    def tighten(self, slack: float, cells: float, deadline: float) -> float:
        """Bring `upper` within `slack` of `lower`, or as near as the budget allows."""
        tolerated = self.upper - self.lower

        def spent() -> bool:
            return self.cells >= cells or time.perf_counter() >= deadline

        while self.open and not spent():
            shrink = _FIRST_SHRINK if self.cells < _FEW_CELLS else _LATER_SHRINK
            tolerated = max(tolerated * shrink, slack)
            self._sweep(tolerated, slack, spent)
        return self.upper

    def is_below(self, target: float, cells: float) -> bool:
        """Whether `upper` can be brought below `target` within the budget."""

        def hopeless() -> bool:
            return self.cells >= cells or not self.lower < target

        tolerated = np.inf
        while self.open and self.upper >= target and not hopeless():
            tolerated = _OF_THE_ROOM * min(tolerated, target - self.lower)
            self._sweep(tolerated, 0, hopeless)
        return self.upper < target

    def _sweep(self, tolerated: float, slack: float, stop: Callable[[], bool]) -> None:
        """Split the boxes that exceed their group's best by over `tolerated`."""
        batch = max(_CELLS_AT_ONCE // self.ceilings.cost, _FEWEST_AT_ONCE)
        stack, self.open, waiting = self.open, [], 0
        while stack and not stop():
            boxes = _take(stack, batch)
            group = boxes[_GROUP].astype(int)
            excess = boxes[_CEILING] - self.found[group]
            done = excess <= (slack if waiting < _MOST_BYTES else tolerated)
            np.maximum.at(self.closed, group[done], boxes[_CEILING, done])
            if (later := ~done & (excess <= tolerated)).any():
                self.open.append(boxes.compress(later, axis=1))
                waiting += self.open[-1].nbytes
            if (now := ~done & ~later).any():
                stack.append(self._split(boxes.compress(now, axis=1)))
                self.cells += 4 * int(now.sum()) * self.ceilings.cost + _CELLS_PER_CALL
        self.open += stack

    def _split(self, boxes: Floats) -> Floats:
        """The possible quarters of each box, cut twice across its widest side."""
        middle, half = self._middle, self._half
        for _ in range(2):
            widest = self._widths(boxes).argmax(axis=0) == np.arange(middle.stop)[:, None]
            shift = boxes[half] * widest / 2
            boxes[half] -= shift
            boxes = np.hstack([boxes, boxes])
            boxes[middle] += np.hstack([shift, -shift])
        boxes = boxes.compress(self.regions.possible(self._parts(boxes)), axis=1)
        if not boxes.size:
            return boxes
        # The probes ride along as boxes of no width, so that one call serves both.
        probes, count = boxes[:, ::_PROBED].copy(), boxes.shape[1]
        group = probes[_GROUP].astype(int)
        probes[middle], probes[half] = self.regions.pull_in(group, probes[middle]), 0
        offer = self.ceilings.of_boxes(self._parts(np.hstack([boxes, probes])))
        worth = self.relaxation.worth(self.multipliers, offer)
        boxes[_CEILING] = np.fmin(boxes[_CEILING], worth[:count])
        np.fmax.at(self.found, group, worth[count:])
        return boxes

    def _parts(self, boxes: Floats) -> Boxes:
        return Boxes(boxes[_GROUP].astype(int), boxes[self._middle], boxes[self._half])

    def _widths(self, boxes: Floats) -> Floats:
        """How much each side of each box matters. A far jammer's metres matter little."""
        middle, half, scene = boxes[self._middle], boxes[self._half], self.regions.scene[:, None]
        widths = half * self.importance
        if self.regions.unheard_m < np.inf:
            for row in 3 * np.flatnonzero(self.regions.roams):
                ground, size = slice(row, row + 2), scene[2] + middle[row + 2] + 1
                away = ground_m(middle[ground] - scene[:2], half[ground], NEAREST)
                widths[ground] *= size / np.maximum(away, size)
        return np.asarray(widths)


def _take(stack: list[Floats], count: int) -> Floats:
    """About `count` boxes off the top of the stack."""
    taken = [stack.pop()]
    while stack and sum(boxes.shape[1] for boxes in taken) < count:
        taken.append(stack.pop())
    boxes = np.hstack(taken)
    if boxes.shape[1] > 2 * count:
        stack.append(boxes[:, count:])
        return boxes[:, :count]
    return boxes
