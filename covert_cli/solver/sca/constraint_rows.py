"""The rows of a convex step for the constraints that a `System` brings.

Each constraint g ≥ 0 is linearised and divided by the length of its gradient. So every row measures
a distance in the coordinates of a slot, whatever units the class uses.
"""

import numpy as np

from covert_cli.arrays import TINY, Floats
from covert_cli.solver.cone.program import Solution
from covert_cli.solver.sca.lagrangian import Lagrangian
from covert_cli.solver.sca.linear_rows import linear_terms
from covert_cli.solver.sca.subproblem import Subproblem
from covert_cli.solver.slot_model.differences import SlotFunction
from covert_cli.solver.variables.iterate import Iterate

_FAR = 1e3  # a row with more room than this cannot become active, and needs no more
_DEEPEST = 3.0  # a violated row asks for at most this much in one step, as the bounds allow no more
_RESTORING_MARGIN = 0.05  # the most that restoration aims beyond the boundary, for its own error
_OVERCORRECTION = 1.5  # of a row's error at a trial point; every slot must pass, so it is generous


class ConstraintRows:
    """Adds its rows to the subproblem when it is made.

    With `of_means` there is one row for each mean constraint. Otherwise there is one for each
    constraint and slot.
    """

    def __init__(self, subproblem: Subproblem, *, of_means: bool) -> None:
        self.subproblem, self.of_means = subproblem, of_means
        self.name = "mean constraints" if of_means else "constraints"
        moves = subproblem.moves
        self.expansion = expansion = self._function(subproblem.at).expansion()
        every = np.ones(expansion.values.shape, bool).nonzero()
        columns, values = linear_terms(subproblem, expansion, every)
        values = np.where(columns < 0, 0, values)

        # A mean's row is a sum over the slots, in which one slot's gradient has a length of 1.
        constraints, _, slots = expansion.values.shape
        self.summed = slots if of_means else 1
        shape = constraints * slots // self.summed, self.summed * values.shape[1]
        columns, values = columns.reshape(shape), values.reshape(shape)
        self.lengths = np.sqrt(np.vecdot(values, values) / self.summed) + TINY
        self.margin = margin = self._margins(expansion.values)
        floor = moves.floor(margin)
        if moves.restoring:
            floor = floor + min(-margin.min(initial=0) / 2, _RESTORING_MARGIN)
        # The programme keeps this array, so `tighten` can change it.
        self.room = self.summed * np.maximum(margin - floor, -_DEEPEST if moves.restoring else 0)
        self.first_room = self.room.copy()
        self.rows = moves.program.at_most(
            np.column_stack([columns, moves.shortfalls(len(margin))]),
            np.column_stack([-values / self.lengths[:, None], np.full(len(margin), -self.summed)]),
            self.room,
        )

    def _function(self, at: Iterate) -> SlotFunction:
        model = self.subproblem.problem.model
        return (model.mean_constraints if self.of_means else model.constraints)(at.decisions)

    def _margins(self, values: Floats) -> Floats:
        """For each row, the signed distance to the boundary."""
        means = values.reshape(-1, self.summed).mean(axis=1)
        return np.asarray(np.clip(means, -_FAR * self.lengths, _FAR * self.lengths) / self.lengths)

    def add_curvature(self, lagrangian: Lagrangian) -> None:
        last = self.subproblem.memory.multipliers.get(self.name)
        if last is not None and last.shape == self.expansion.values.shape and last.size:
            lagrangian.add(self.expansion, -last)

    def tighten(self, trial: Iterate, slack: Floats) -> None:
        """Ask more of each row, by its error at the trial point.

        `slack` holds the slack of every row of the programme at its solution.
        """
        predicted = self.margin + (slack[self.rows] - self.room) / self.summed
        error = predicted - self._margins(self._function(trial).values())
        tightened = self.first_room - self.summed * _OVERCORRECTION * error
        np.minimum(self.room, tightened, out=self.room, where=self.margin < _FAR)

    def multipliers(self, solution: Solution) -> dict[str, Floats]:
        """∂(the step's objective)/∂(a constraint's value in a slot), for the next step."""
        duals = np.where(np.abs(self.margin) < _FAR, solution.duals[self.rows], 0) / self.lengths
        return {self.name: duals.repeat(self.summed).reshape(self.expansion.values.shape)}
