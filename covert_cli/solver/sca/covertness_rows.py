"""The wardens' rows of a convex step.

The slot model gives c = ln(signal / highest covert signal) for each sender, warden and slot. Each
row is its linearisation, c + ∇c·Δ ≤ 0. Rows that cannot become active in this step are left out.
"""

import numpy as np

from covert_cli.arrays import TINY, Floats, Indices
from covert_cli.model.horizons import WholeFlight
from covert_cli.solver.cone.program import FIXED, Solution
from covert_cli.solver.sca.lagrangian import Lagrangian
from covert_cli.solver.sca.linear_rows import linear_terms, may_become_active
from covert_cli.solver.sca.subproblem import Subproblem

# The first multipliers follow this power of the signal, so those within 5% of the limit count.
_SHARPNESS = 20
_LEAST_MULTIPLIER = 1e-3  # lets a row take over that was slack in the last step
_FLIGHT_SHARPNESS = 2  # over a whole flight, a slot's divergence grows as the signal's square
_RESTORING_MARGIN = 0.01  # in nepers: how far below the limit restoration aims
_LOG_WIDTH = 0.03  # of the central differences of that divergence


class CovertnessRows:
    """Adds its rows to the subproblem when it is made. Arrays are (senders, rows, slots)."""

    def __init__(self, subproblem: Subproblem, power_values: Floats) -> None:
        """`power_values` is what a neper of power adds to the objective, as (senders, slots)."""
        self.subproblem, problem = subproblem, subproblem.problem
        self.expansion = problem.model.worst_case_covertness(subproblem.at).expansion()
        logs, horizon = self.expansion.values, problem.network.horizon
        index = self.expansion.function.index
        self.full_shape = logs.shape if index is None else index.full_shape
        self.picked: tuple[Indices | slice, ...] = (slice(None),)
        if index is not None:
            self.picked = index.senders[:, None], index.rows[None], np.arange(problem.slots)
            power_values = np.take_along_axis(power_values, index.senders, axis=0)

        last = subproblem.memory.multipliers.get("wardens")
        if last is not None and last.shape == self.full_shape:
            self.weights = self._updated_multipliers(last[self.picked])
        else:
            self.weights = self._first_multipliers(np.maximum(power_values, 0))
        if isinstance(horizon, WholeFlight):
            self._limit_the_flight(horizon)
        else:
            self._limit_each_slot()

    def _first_multipliers(self, power_values: Floats) -> Floats:
        """The value of each power, spread over the rows that limit it."""
        problem, logs = self.subproblem.problem, self.expansion.values
        axes: tuple[int, ...] = (1,)
        if problem.powers.constant:  # the tightest slots limit the power of all
            axes, power_values = (1, 2), power_values.sum(axis=1, keepdims=True)
        highest = logs.max(axis=axes, keepdims=True)
        if isinstance(problem.network.horizon, WholeFlight):
            parts, at_limit = np.exp(_FLIGHT_SHARPNESS * (logs - highest)), np.ones(1)
        else:
            parts = np.exp(_SHARPNESS * (logs - highest))
            at_limit = np.exp(_SHARPNESS * np.minimum(highest, 0))
        return np.asarray(power_values[:, None] * at_limit * parts / parts.sum(axes, keepdims=True))

    def _updated_multipliers(self, last: Floats) -> Floats:
        """The last step's multipliers, moved within each slot to the rows that are tightest now."""
        problem, logs = self.subproblem.problem, self.expansion.values
        if problem.powers.constant or isinstance(problem.network.horizon, WholeFlight):
            return last
        tightness = np.exp(_SHARPNESS * (logs - logs.max(axis=1, keepdims=True)))
        parts = (last + _LEAST_MULTIPLIER) * tightness
        return np.asarray(parts * (last.sum(axis=1) / parts.sum(axis=1))[:, None])

    def _limit_each_slot(self) -> None:
        """Add the row ∇c·Δ ≤ −c for each sender, warden and slot that may become active."""
        subproblem, expansion = self.subproblem, self.expansion
        slack = -expansion.values
        kept = may_become_active(slack, expansion.gradient, subproblem.moves.reach)
        if subproblem.problem.network.senders > 1:  # an idle sender has no variable
            sending = subproblem.moves.power[: self.full_shape[0]] != FIXED
            kept &= np.broadcast_to(sending[:, None], self.full_shape)[self.picked]
        self.kept = kept.nonzero()
        columns, values = linear_terms(subproblem, expansion, self.kept)
        room = np.maximum(slack[self.kept], 0)
        if subproblem.problem.powers.linear[0]:
            # Under a budget, the power's variable is ΔP/P and not Δln(P). The signal is linear in
            # it, so the row limits the signal itself: exp(c)·(1 + ΔP/P) ≤ 1 at fixed positions.
            values[:, expansion.stencil.power_row] *= np.exp(-room)
            room = -np.expm1(-room)
        if subproblem.problem.model.holds_powers:
            # Some covert powers are given, so they cannot be lowered after a step that goes too
            # far. A step uses half of the margin, and leaves the rest for the linearisation error.
            margin = slack[self.kept] - (_RESTORING_MARGIN if subproblem.moves.restoring else 0)
            room = margin if subproblem.moves.restoring else np.maximum(margin, 0) / 2
            columns = np.column_stack([columns, subproblem.moves.shortfalls(len(room))])
            values = np.column_stack([values, -np.ones(len(room))])
        self.rows = subproblem.program.at_most(columns, values, room)

    def _limit_the_flight(self, horizon: WholeFlight) -> None:
        """Keep each warden's budget for Σ D(γ), the divergence of all its samples.

        A new variable bounds the change of ln γ for each warden and slot, over all its cases.
        """
        subproblem, expansion, program = self.subproblem, self.expansion, self.subproblem.program
        problem, slots = subproblem.problem, subproblem.problem.slots
        each_warden = np.zeros((1, len(problem.scenario.wardens), 1, 1))
        wardens = horizon.combining.gather(each_warden).size  # those that pool count as one
        logs = expansion.values.reshape(wardens, -1, slots)
        worst = logs.max(axis=1)

        shifted = np.exp(worst + _LOG_WIDTH * np.array([0, 1, -1])[:, None, None])
        spent, raised, lowered = horizon.budget_parts(shifted)
        slope = (raised - lowered) / (2 * _LOG_WIDTH)
        curvature = np.maximum(raised - 2 * spent + lowered, 0) / _LOG_WIDTH**2
        # The row is in logarithms, because the exact evaluation scales the power to the budget.
        total_slope, total = np.maximum(slope.sum(axis=1), TINY), spent.sum(axis=1)
        used = total / max(total.max(), TINY)
        used *= horizon.limit_used(shifted[:1], final=problem.strict) ** 2
        room = -np.log(np.clip(used, TINY, 1)) * total / total_slope
        changes = program.variables(worst.size).reshape(worst.shape)
        program.at_most(changes, slope / total_slope[:, None] * slots, room * slots)
        weights = self.weights.reshape(logs.shape).sum(axis=1)
        program.add_squares(changes, weights * curvature / (slope + TINY))

        slack = worst[:, None] - logs
        gradient = expansion.gradient.reshape(-1, *logs.shape)
        kept = may_become_active(slack, gradient, subproblem.moves.reach)
        self.kept = kept.reshape(expansion.values.shape).nonzero()
        warden, _, slot = kept.nonzero()
        columns, values = linear_terms(subproblem, expansion, self.kept)
        self.rows = program.at_most(
            np.column_stack([columns, changes[warden, slot]]),
            np.column_stack([values, -np.ones(len(slot))]),
            slack[kept],
        )

    def add_curvature(self, lagrangian: Lagrangian) -> None:
        lagrangian.add(self.expansion, self.weights)

    def multipliers(self, solution: Solution) -> dict[str, Floats]:
        """The rows' multipliers, for the next step."""
        picked = np.zeros(self.expansion.values.shape)
        picked[self.kept] = solution.duals[self.rows]
        duals = np.zeros(self.full_shape)
        duals[self.picked] = picked
        return {"wardens": duals}
