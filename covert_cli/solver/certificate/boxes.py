"""Branch and bound for the most that each group of slots could be worth on its own."""

import time
from collections.abc import Callable

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.solver.certificate.regions import JAMMER, NEAREST, ground_m
from covert_cli.solver.certificate.relaxation import Relaxation

# A batch of boxes is one array with these rows.
_MIDDLE, _HALF, _GROUP, _CEILING = slice(0, 6), slice(6, 12), 12, 13

_CELLS_AT_ONCE = 12_000  # boxes × (users + wardens); small enough to stay in the processor's cache
_FEWEST_AT_ONCE = 20  # boxes, where users and wardens are too many for that
_CELLS_PER_CALL = 2000  # what NumPy's overhead on one batch counts for in the budget
_MOST_BOXES = 1_100_000  # kept for a later sweep, at 112 bytes each
_PROBED = 16  # one box in so many has its middle tried as a place; more find little that is better
_JAMMER_WEIGHT = 0.6  # its metres matter less than the source's, which also faces the users
_HEIGHT_WEIGHT = 2.0  # among buildings, a metre of height moves the elevation more than one aside
# Each sweep tolerates this part of the last one's excess: little while sweeps have cost few cells,
# and then more, because a sweep that the budget cuts short leaves most groups as they were.
_FIRST_SHRINK, _LATER_SHRINK, _FEW_CELLS = 0.4, 0.8, 100_000
_OF_THE_ROOM = 0.9  # below a target, tolerated at once; the rest is for better places that turn up
_ROUNDING = 1e-9  # of the bound


class BoxSearch:
    """Sweeps that each bring every box's ceiling nearer to its group's best known place.

    Every possible place is always in some box, open or closed, so `upper` is true at any moment.
    """

    def __init__(self, relaxation: Relaxation, multipliers: Floats, places: Floats) -> None:
        """`places` holds a good place for each group. They steer, and never enter the bound."""
        self.relaxation, self.multipliers = relaxation, multipliers
        self.regions, self.ceilings = relaxation.regions, relaxation.ceilings
        self.found = relaxation.worth(multipliers, self.ceilings.of_places(places))
        self.closed = np.zeros(len(self.found))  # the highest ceiling of each group's closed boxes
        middle, half = self.regions.whole()
        ceiling = relaxation.worth(multipliers, self.ceilings.of_boxes(middle, half))
        self.open = [np.vstack([middle, half, np.arange(len(ceiling)), ceiling])]
        self.cells = 0  # the work so far
        jammer = 1.0 if relaxation.radio.residual_w else _JAMMER_WEIGHT * self.ceilings.jammed
        height = 1.0 if relaxation.radio.free_space else _HEIGHT_WEIGHT
        self.importance = np.outer([1, jammer], [1, 1, height]).reshape(6, 1)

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
            done = excess <= (slack if waiting < _MOST_BOXES else tolerated)
            np.maximum.at(self.closed, group[done], boxes[_CEILING, done])
            if (later := ~done & (excess <= tolerated)).any():
                self.open.append(boxes.compress(later, axis=1))
                waiting += later.sum()
            if (now := ~done & ~later).any():
                stack.append(self._split(boxes.compress(now, axis=1)))
                self.cells += 4 * int(now.sum()) * self.ceilings.cost + _CELLS_PER_CALL
        self.open += stack

    def _split(self, boxes: Floats) -> Floats:
        """The possible quarters of each box, cut twice across its widest side."""
        for _ in range(2):
            shift = boxes[_HALF] * (self._widths(boxes).argmax(axis=0) == np.arange(6)[:, None]) / 2
            boxes[_HALF] -= shift
            boxes = np.hstack([boxes, boxes])
            boxes[_MIDDLE] += np.hstack([shift, -shift])
        keep = self.regions.possible(boxes[_GROUP].astype(int), boxes[_MIDDLE], boxes[_HALF])
        boxes = boxes.compress(keep, axis=1)
        # The probes ride along as boxes of no width, so that one call serves both.
        probes, count = boxes[:, ::_PROBED], boxes.shape[1]
        group = probes[_GROUP].astype(int)
        places = self.regions.pull_in(group, probes[_MIDDLE])
        middle, half = np.hstack([boxes[_MIDDLE], places]), np.hstack([boxes[_HALF], 0 * places])
        worth = self.relaxation.worth(self.multipliers, self.ceilings.of_boxes(middle, half))
        boxes[_CEILING] = np.fmin(boxes[_CEILING], worth[:count])
        np.fmax.at(self.found, group, worth[count:])
        return boxes

    def _widths(self, boxes: Floats) -> Floats:
        """How much each side of each box matters. A far jammer's metres matter little."""
        widths = boxes[_HALF] * self.importance
        if self.regions.unheard_m < np.inf:
            x, y, radius = np.split(self.regions.scene, 3)
            size = radius + boxes[JAMMER + 2]
            away = ground_m(boxes[_MIDDLE], boxes[_HALF], JAMMER, x, y, NEAREST)
            widths[JAMMER : JAMMER + 2] *= size / np.maximum(away, size)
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
