"""Branch and bound for the best weighted rate that each slot could have on its own."""

import time

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.model.covertness import noise_floor
from covert_cli.solver.relaxation import Relaxation

# A batch of boxes is one array with these rows.
_MIDDLE, _HALF, _GROUP, _CEILING = slice(0, 4), slice(4, 8), 8, 9

_CELLS_AT_ONCE = 12_000  # boxes × (users + wardens); small enough to stay in the processor's cache
_MOST_BOXES = 1_500_000  # 80 bytes each


class BoxSearch:
    """Sweeps that each bring every box's ceiling nearer to its group's best known place.

    Every possible place is always in some box, open or closed, so `upper` is true at any moment.
    """

    def __init__(self, relaxation: Relaxation, weights: Floats, places: Floats) -> None:
        """`places` holds a good place for each group. They steer, and never enter the bound."""
        self.relaxation, self.weights = relaxation, weights
        self.found = relaxation.worth(weights, relaxation.rates(places))
        self.closed = np.zeros(len(self.found))  # the highest ceiling of each group's closed boxes
        middle, half = relaxation.whole()
        ceiling = relaxation.worth(weights, relaxation.ceilings(middle, half))
        self.open = [np.vstack([middle, half, np.arange(len(ceiling)), ceiling])]
        scenario = relaxation.scenario
        jamming = scenario.jammer.power_w / scenario.jammer.altitude_m**2 * bool(scenario.wardens)
        jammed = jamming / (jamming + noise_floor(scenario))
        self.importance = np.array([1, 1, 0.6 * jammed, 0.6 * jammed])[:, None]

    @property
    def upper(self) -> float:
        highest = self.closed.copy()
        for boxes in self.open:
            np.maximum.at(highest, boxes[_GROUP].astype(int), boxes[_CEILING])
        return float(self.relaxation.portion @ highest) * (1 + 1e-9)  # for rounding

    @property
    def lower(self) -> float:
        """Roughly the least that `upper` can come down to."""
        return float(self.relaxation.portion @ self.found)

    def run(
        self, slack: float, cells: float, deadline: float = np.inf, target: float | None = None
    ) -> float:
        """Bring `upper` within `slack` of `lower`, or as near as the budget allows.

        With a `target`, stop as soon as it is known on which side of it the bound lies.
        """
        batch = max(_CELLS_AT_ONCE // self.relaxation.cost, 20)
        tolerated = max(self.upper - self.lower, slack)
        while self.open and cells > 0 and time.perf_counter() < deadline:
            if target is not None and not self.lower < target <= self.upper:
                break
            tolerated = max(tolerated * (0.3 if tolerated > 8 * slack else 0.7), slack)
            stack, self.open, waiting = self.open, [], 0
            while stack and cells > 0 and time.perf_counter() < deadline:
                boxes = _take(stack, batch)
                group = boxes[_GROUP].astype(int)
                excess = boxes[_CEILING] - self.found[group]
                done = excess <= (slack if waiting < _MOST_BOXES else tolerated)
                np.maximum.at(self.closed, group[done], boxes[_CEILING, done])
                if (later := ~done & (excess <= tolerated)).any():
                    self.open.append(boxes.compress(later, axis=1))
                    waiting += later.sum()
                if (now := excess > tolerated).any():
                    stack.append(self._split(boxes.compress(now, axis=1)))
                    cells -= 4 * now.sum() * self.relaxation.cost + 2000
            self.open += stack
        return self.upper

    def _split(self, boxes: Floats) -> Floats:
        """The possible quarters of each box, cut twice across its widest side."""
        relaxation = self.relaxation
        for _ in range(2):
            widest = (boxes[_HALF] * self.importance).argmax(axis=0)
            shift = boxes[_HALF] * (widest == np.arange(4)[:, None]) / 2
            boxes[_HALF] -= shift
            boxes = np.hstack([boxes, boxes])
            boxes[_MIDDLE] += np.hstack([shift, -shift])
        keep = relaxation.possible(boxes[_GROUP].astype(int), boxes[_MIDDLE], boxes[_HALF])
        boxes = boxes.compress(keep, axis=1)
        rates = relaxation.ceilings(boxes[_MIDDLE], boxes[_HALF])
        boxes[_CEILING] = np.minimum(boxes[_CEILING], relaxation.worth(self.weights, rates))
        probes = boxes[:, ::16]
        group = probes[_GROUP].astype(int)
        rates = relaxation.rates(relaxation.pull_in(group, probes[_MIDDLE]))
        np.maximum.at(self.found, group, relaxation.worth(self.weights, rates))
        return boxes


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
