"""Branch and bound for the highest value that each group of slots can have on its own."""

import time
from collections.abc import Callable

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model.equations import NEAREST
from covert_cli.solver.certificate.regions import Boxes, ground_distance_m
from covert_cli.solver.certificate.relaxation import Relaxation

# A batch of boxes is one array with a column for each box. Its rows are the middle, the
# half-widths, and then these two: the box's group, and the upper bound on its value.
_GROUP, _BOUND = -2, -1

_WORK_PER_BATCH = 12_000  # link evaluations; few enough to stay in the processor's cache
_MIN_BOXES_PER_BATCH = 20
_OVERHEAD_PER_BATCH = 2000  # NumPy's overhead, in link evaluations
_MAX_WAITING_BYTES = 120e6  # of the boxes that are kept for a later pass
_PROBE_INTERVAL = 16  # one box in so many has its middle evaluated; more find little that is better
_JAMMER_IMPORTANCE = 0.6  # a jammer's position matters less than the source's, which users see too
_HEIGHT_IMPORTANCE = 2.0  # among buildings, height changes the elevation more than distance does
# Each pass tolerates a part of the last pass's excess. That part is small while little work has
# been done. Later it is larger, because a pass that is cut short leaves most groups as they were.
_EARLY_SHRINK, _LATE_SHRINK, _EARLY_WORK = 0.4, 0.8, 100_000
_PART_OF_ROOM = 0.9  # of the room below a target; the rest is left for better points that turn up
_ROUNDING = 1e-7  # of the bound, because an ergodic rate is good to this


class BranchAndBound:
    """Passes that each bring every box's bound nearer to the best value known in its group.

    Every feasible point is always in some box, open or closed, so `upper` is true at any moment.
    """

    def __init__(self, relaxation: Relaxation, multipliers: Floats, points: Floats) -> None:
        """`points` holds a good point for each group. They guide, and never enter the bound."""
        self.relaxation, self.multipliers = relaxation, multipliers
        self.regions, self.bounder = relaxation.regions, relaxation.bounder
        self._middle, self._half = slice(len(points)), slice(len(points), _GROUP)
        self._importance = self._row_importance(len(points))
        self.work = 0

        roots = self.regions.bounding_boxes()
        self.best_values = relaxation.value(
            multipliers, self.bounder.at_points(roots.group, points)
        )
        self.closed_bounds = np.zeros(len(self.best_values))  # the highest of each group
        bounds = relaxation.value(multipliers, self.bounder.over_boxes(roots))
        self.open = [np.vstack([roots.middle, roots.half, roots.group, bounds])]

    @property
    def upper(self) -> float:
        """The bound on the objective."""
        highest = self.closed_bounds.copy()
        for boxes in self.open:
            np.maximum.at(highest, boxes[_GROUP].astype(int), boxes[_BOUND])
        return self.relaxation.total(self.multipliers, highest) * (1 + _ROUNDING)

    @property
    def lower(self) -> float:
        """About the lowest value that `upper` can come down to."""
        return self.relaxation.total(self.multipliers, self.best_values)

    def tighten(self, tolerance: float, max_work: float, deadline: float) -> float:
        """Bring `upper` within the tolerance of `lower`, or as near as the budgets allow."""

        def out_of_budget() -> bool:
            return self.work >= max_work or time.perf_counter() >= deadline

        excess = self.upper - self.lower
        while self.open and not out_of_budget():
            shrink = _EARLY_SHRINK if self.work < _EARLY_WORK else _LATE_SHRINK
            excess = max(excess * shrink, tolerance)
            self._one_pass(excess, tolerance, out_of_budget)
        return self.upper

    def is_below(self, target: float, max_work: float) -> bool:
        """Whether `upper` can be brought below the target with this much work."""

        def hopeless() -> bool:
            return self.work >= max_work or not self.lower < target

        excess = np.inf
        while self.open and self.upper >= target and not hopeless():
            excess = _PART_OF_ROOM * min(excess, target - self.lower)
            self._one_pass(excess, 0, hopeless)
        return self.upper < target

    def _one_pass(self, max_excess: float, tolerance: float, stop: Callable[[], bool]) -> None:
        """Split boxes until none exceeds its group's best value by more than `max_excess`.

        A box within the `tolerance` is closed for good. The others wait for a later pass.
        """
        batch_size = max(_WORK_PER_BATCH // self.bounder.cost, _MIN_BOXES_PER_BATCH)
        stack, self.open, waiting_bytes = self.open, [], 0
        while stack and not stop():
            boxes = _pop(stack, batch_size)
            group = boxes[_GROUP].astype(int)
            excess = boxes[_BOUND] - self.best_values[group]
            close = excess <= (tolerance if waiting_bytes < _MAX_WAITING_BYTES else max_excess)
            wait = ~close & (excess <= max_excess)
            split = ~close & ~wait
            np.maximum.at(self.closed_bounds, group[close], boxes[_BOUND, close])
            if wait.any():
                self.open.append(boxes.compress(wait, axis=1))
                waiting_bytes += self.open[-1].nbytes
            if split.any():
                stack.append(self._split(boxes.compress(split, axis=1)))
                self.work += 4 * int(split.sum()) * self.bounder.cost + _OVERHEAD_PER_BATCH
        self.open += stack

    def _split(self, boxes: Floats) -> Floats:
        """Halve each box twice across its widest side, and bound the feasible quarters."""
        middle, half = self._middle, self._half
        for _ in range(2):
            widest = self._weighted_widths(boxes).argmax(axis=0) == np.arange(middle.stop)[:, None]
            shift = boxes[half] * widest / 2
            boxes[half] -= shift
            boxes = np.hstack([boxes, boxes])
            boxes[middle] += np.hstack([shift, -shift])
        boxes = boxes.compress(self.regions.may_be_feasible(self._unpacked(boxes)), axis=1)
        if not boxes.size:
            return boxes

        # Some middles are evaluated too. They are appended as boxes of no width, to save a call.
        probes, count = boxes[:, ::_PROBE_INTERVAL].copy(), boxes.shape[1]
        group = probes[_GROUP].astype(int)
        probes[middle], probes[half] = self.regions.project(group, probes[middle]), 0
        bounds = self.bounder.over_boxes(self._unpacked(np.hstack([boxes, probes])))
        values = self.relaxation.value(self.multipliers, bounds)
        boxes[_BOUND] = np.fmin(boxes[_BOUND], values[:count])
        np.fmax.at(self.best_values, group, values[count:])
        return boxes

    def _unpacked(self, boxes: Floats) -> Boxes:
        return Boxes(boxes[_GROUP].astype(int), boxes[self._middle], boxes[self._half])

    def _row_importance(self, rows: int) -> Floats:
        """How much one unit of each row of a point matters to the value, with shape (rows, 1)."""
        regions = self.regions
        jammer = 1.0
        if not regions.has_residual_jamming:
            jammer = _JAMMER_IMPORTANCE * self.bounder.jamming_effect
        height = 1.0 if self.relaxation.network.medium.is_isotropic else _HEIGHT_IMPORTANCE
        positions = np.outer([1] + [jammer] * (regions.nodes - 1), [1, 1, height])
        # A factor of e in a jammer's power matters about as much as a move by the greatest height.
        powers = np.full(rows - positions.size, jammer * regions.heights.max(initial=1))
        return np.append(positions, powers)[:, None]

    def _weighted_widths(self, boxes: Floats) -> Floats:
        """How much each side of each box matters. A distant jammer's position matters little."""
        middle, half, scene = boxes[self._middle], boxes[self._half], self.regions.scene[:, None]
        widths = half * self._importance
        if self.regions.silent_beyond_m < np.inf:
            for row in 3 * np.flatnonzero(self.regions.unanchored):
                ground, size_m = slice(row, row + 2), scene[2] + middle[row + 2] + 1
                distance_m = ground_distance_m(middle[ground] - scene[:2], half[ground], NEAREST)
                widths[ground] *= size_m / np.maximum(distance_m, size_m)
        return np.asarray(widths)


def _pop(stack: list[Floats], count: int) -> Floats:
    """Take about `count` boxes off the top of a stack of batches."""
    batches = [stack.pop()]
    while stack and sum(batch.shape[1] for batch in batches) < count:
        batches.append(stack.pop())
    boxes = np.hstack(batches)
    if boxes.shape[1] > 2 * count:
        stack.append(boxes[:, count:])
        return boxes[:, :count]
    return boxes
