"""The users' rows of a convex step, and the step's linear objective.

Each user's average rate is linearised. It must be at least the user's weight times the objective's
level, and at least the user's minimum rate. The step maximises the level.

Rates are measured here in `scale`: what one neper of gain adds to a typical rate. A row sums over
the slots, so that the gradient in one slot is about 1, whatever the SINR and the number of slots.
"""

import numpy as np

from covert_cli.arrays import TINY, Floats, Indices
from covert_cli.solver.cone.program import FIXED, Solution
from covert_cli.solver.sca.lagrangian import Lagrangian
from covert_cli.solver.sca.linear_rows import linear_terms, may_become_active
from covert_cli.solver.sca.subproblem import Subproblem
from covert_cli.solver.variables.iterate import Iterate
from covert_cli.solver.variables.weights import soft_minimum_weights

# Before the first multipliers are known, the weight of a user, or of a term of its rate, falls by
# the factor e^_SHARPNESS for each neper of gain that it is above the lowest.
_SHARPNESS = 3.0
_LEAST_SCALE = 1e-3  # of the rate, for a rate that hardly depends on anything
_WIDEST_SPREAD = 100.0  # of the rows' coefficients; a cone solver fails on a very wide one
_NEGLIGIBLE = 0.01  # a curvature, in the units of the rows
_SHARE_DAMPING = 0.3  # over that of a move; it stands in for the product of the two changes
_PROPULSION_W = 30.0  # counts like a neper of gain, so that one damping serves rate and energy
_SPARE = 3e-6  # of a minimum rate: what a step aims for above it, to cover the cone solver's error
_OVERCORRECTION = 1.2  # of what a step lacked; with less, the corrected step often lacks a little


class RateRows:
    """Adds its rows to the subproblem when it is made."""

    def __init__(self, subproblem: Subproblem) -> None:
        self.subproblem, problem, at = subproblem, subproblem.problem, subproblem.at
        self.terms = problem.model.rates(at.decisions).expansion()  # (users, terms, slots)
        self.rates = self.terms.values.min(axis=1)
        self.average_rates = np.vecdot(self.rates, at.share) / problem.slots
        self._choose_units()
        self._add_user_rows()
        self._add_rate_changes()
        self._add_share_changes()

    def _choose_units(self) -> None:
        """Set the users' dual weights, and the units of the rows and of the objective."""
        problem, at = self.subproblem.problem, self.subproblem.at
        slopes = np.abs(self.terms.power_slope)
        if not problem.model.has_single_sinr:  # the power may hardly matter, but the gain does
            slopes = np.maximum(slopes, np.abs(self.terms.gradient).max(axis=0) / 2)
        if slopes.shape[1] > 1:
            slopes = np.take_along_axis(slopes, self.terms.values.argmin(axis=1)[:, None], axis=1)
        sensitivity = np.vecdot(slopes[:, 0], at.share) / problem.slots  # ∂(average rate)/∂ln(gain)
        sensitivity = np.maximum(sensitivity, _LEAST_SCALE * self.average_rates)

        prices = problem.objective.prices(at.level, at.energy_j)
        self.score_per_level, self.score_per_joule = prices
        propulsion = self.score_per_joule * _PROPULSION_W * at.scenario.flight.slot_s
        dual_weights = self.subproblem.memory.dual_weights
        if dual_weights is None:
            dual_weights = self._first_dual_weights(sensitivity, propulsion)
        self.priorities = (dual_weights + TINY) / (dual_weights + TINY).sum()
        self.scale = max(float(sensitivity @ self.priorities), TINY)
        per_unit = dual_weights.sum() * self.scale / problem.slots
        self.score_per_unit = max(per_unit + propulsion, TINY)
        # A user whose rate is far more sensitive than the others' gets a larger unit of its own.
        self.scales = np.maximum(self.scale, slopes[:, 0].max(axis=1) / _WIDEST_SPREAD)
        self.rate_per_unit = self.scales / problem.slots  # the average rate in one unit of a row
        # ∂(the step's objective)/∂(a term's value), as (users, terms, slots).
        per_rate = dual_weights[:, None] * at.share / (problem.slots * self.score_per_unit)
        self.weights = per_rate[:, None] * self._term_fractions()

    def _first_dual_weights(self, sensitivity: Floats, propulsion: float) -> Floats:
        """The multipliers of the shares' linear programme, or else those of a soft minimum."""
        problem, weights = self.subproblem.problem, self.subproblem.at.priorities
        if weights is None:
            weights = soft_minimum_weights(
                problem.objective, self.average_rates, sensitivity, _SHARPNESS
            )
        if self.score_per_level or not problem.qos_problem:
            return np.asarray(weights * self.score_per_level)
        # Under `least-energy`, a rate is worth the energy that its minimum costs.
        total = max(float(weights @ sensitivity), 1e-100)
        return np.asarray(weights * propulsion * problem.slots / total)

    def _term_fractions(self) -> Floats | float:
        """Each term's part of its user's weight: as in the last step, or by a soft minimum."""
        values = self.terms.values
        if values.shape[1] == 1:
            return 1.0
        nepers_ahead = (values - self.rates[:, None]) / self.scales[:, None, None]
        fractions = np.exp(-_SHARPNESS * np.minimum(nepers_ahead, 100))
        last = self.subproblem.memory.multipliers.get("terms")
        if last is not None and last.shape == values.shape:
            fractions = np.where(last.sum(axis=1, keepdims=True) > 1e-9, last, fractions)
        return np.asarray(fractions / fractions.sum(axis=1, keepdims=True))

    def _add_user_rows(self) -> None:
        """Add the rows without the rates' changes: the objective's first, then the minimums'."""
        moves, objective = self.subproblem.moves, self.subproblem.problem.objective
        counted = np.flatnonzero(objective.rate_weights * self.score_per_level)
        self.users = users = np.concatenate([counted, np.flatnonzero(objective.min_rates)])
        self.qos = qos = slice(len(counted), None)
        columns, coefficients = np.full(len(users), FIXED), np.zeros(len(users))
        floors = objective.min_rates[users] * (1 + _SPARE)
        if len(counted):
            levels = objective.levels(self.average_rates)
            gains = moves.program.variables(len(levels))
            moves.program.add_cost(gains, -1.0)
            groups, weights = objective.groups[counted], objective.rate_weights[counted]
            level_per_unit = self.score_per_unit / self.score_per_level
            columns[: qos.start] = gains[groups]
            coefficients[: qos.start] = weights * (level_per_unit / self.rate_per_unit[counted])
            floors[: qos.start] = weights * levels[groups]

        surplus = (self.average_rates[users] - floors) / self.rate_per_unit[users]
        # The programme keeps this array, so `tighten` can change it.
        self.room = np.maximum(surplus, 0)
        if moves.restoring:
            self.room = np.where(surplus > 0, surplus, _OVERCORRECTION * surplus)
            columns[qos] = moves.shortfalls(len(users) - len(counted))
            coefficients[qos] = -self.subproblem.problem.slots
        self.rows = moves.program.at_most(columns[:, None], coefficients[:, None], self.room)

        self.rows_of_users = []  # for each of the two kinds of row: each user's row, or FIXED
        rows = np.arange(self.rows.start, self.rows.stop)
        for kind in (slice(qos.start), qos):
            if len(rows[kind]):
                row_of_user = np.full(len(self.rates), FIXED)
                row_of_user[users[kind]] = rows[kind]
                self.rows_of_users.append(row_of_user)

    def _add_to_users(self, user: Indices, columns: Indices, values: Floats) -> None:
        """Let Σ values·x, which is (entries, terms), raise the rate of each entry's user."""
        for row_of_user in self.rows_of_users:
            self.subproblem.program.add_to_rows(row_of_user[user, None], columns, -values)

    def _add_rate_changes(self) -> None:
        """Add the gradients of the rates.

        Where several terms may be a user's lowest, a new variable stands for the change of their
        minimum, with a row for each term. A difference across the minimum itself would be wrong.
        """
        subproblem, terms, share = self.subproblem, self.terms, self.subproblem.at.share
        kept = (share > 0)[:, None]
        self.term_rows = None
        if terms.values.shape[1] > 1:
            slack = terms.values - self.rates[:, None]
            kept = kept & may_become_active(slack, terms.gradient, subproblem.moves.reach)
            contested = kept.sum(axis=1) > 1
            user, slot = contested.nonzero()
            minimum = np.full(contested.shape, FIXED)
            minimum[contested] = subproblem.program.variables(len(user))
            subproblem.program.add_squares(minimum, 1e-6)  # for a user whose rate does not count
            self._add_to_users(user, minimum[user, slot, None], share[user, slot, None])

            self.rivals = rivals = (kept & contested[:, None]).nonzero()
            columns, values = linear_terms(subproblem, terms, rivals)
            scales = self.scales[rivals[0]]
            self.term_rows = subproblem.program.at_most(
                np.column_stack([columns, minimum[rivals[0], rivals[2]]]),
                np.column_stack([-values / scales[:, None], np.ones(len(values))]),
                slack[rivals] / scales,
            )
            kept = kept & ~contested[:, None]
        user, _, slot = alone = kept.nonzero()
        columns, values = linear_terms(subproblem, terms, alone)
        self._add_to_users(user, columns, values * (share[user, slot] / self.scales[user])[:, None])

    def _add_share_changes(self) -> None:
        """Under TDMA, let the users that contend for a slot change their shares of it."""
        subproblem, program, share = (
            self.subproblem,
            self.subproblem.program,
            self.subproblem.at.share,
        )
        self.share_columns = np.full(share.shape, FIXED)
        contested = subproblem.problem.access.contested(self.rates, share, self.priorities)
        if contested is None:
            return
        user = contested.nonzero()[0]
        self.share_columns[contested] = changes = program.variables(len(user))
        by_slot = self.share_columns.T[contested.any(axis=0)]
        program.at_most(changes[:, None], -1.0, share[contested])
        program.at_most(by_slot, 1.0, np.zeros(len(by_slot)))
        program.add_squares(changes, _SHARE_DAMPING * subproblem.memory.damping)
        values = self.rates[contested] / self.scales[user]
        self._add_to_users(user, changes[:, None], values[:, None])

    def power_values(self) -> Floats:
        """(senders, slots): what one neper more of each sender's power adds to the objective."""
        return self._by_sender(self.terms.power_slope)

    def add_curvature(self, lagrangian: Lagrangian) -> None:
        """Add minus the weighted rates to the Lagrangian."""
        terms, model = self.terms, self.subproblem.problem.model
        lagrangian.add(terms, -self.weights)
        if model.has_single_sinr and (terms.power_curvature > _NEGLIGIBLE * self.scale).any():
            # Shannon's rate is convex in ln(SINR). That convexity is left out, because the covert
            # power often falls as the gain rises, and the blocks of the Hessian do not see this.
            convexity = np.maximum(terms.power_curvature, 0) * (terms.power_slope > 0)
            slope = np.maximum(terms.power_slope, 1e-6 * np.abs(terms.gradient).max(axis=0) + TINY)
            lagrangian.add_outer_products(terms, self.weights * convexity / slope / slope)
        if model.network.senders > 1:
            lagrangian.separate_senders(
                self._by_sender(-terms.power_curvature), self.power_values()
            )

    def _by_sender(self, values: Floats) -> Floats:
        """(senders, slots): the weighted sum over each sender's users."""
        senders, slots = self.subproblem.problem.network.senders, values.shape[-1]
        return np.asarray((self.weights * values).reshape(senders, -1, slots).sum(axis=1))

    def tighten(self, trial: Iterate, slack: Floats) -> None:
        """Ask more of each minimum rate, by the error of its row at the trial point.

        `slack` holds the slack of every row of the programme at its solution.
        """
        users, objective = self.users[self.qos], self.subproblem.problem.objective
        lacking = objective.min_rates[users] * (1 + _SPARE) - trial.average_rates[users]
        error = lacking / self.rate_per_unit[users] + slack[self.rows][self.qos]
        self.room[self.qos] -= np.maximum(error + (_OVERCORRECTION - 1) * np.abs(error), 0)

    def dual_weights(self, solution: Solution) -> Floats:
        """(users,): ∂(score)/∂(average rate), from the rows' multipliers."""
        duals = np.bincount(self.users, solution.duals[self.rows] + 1e-12, len(self.rates))
        return np.asarray(duals * (self.score_per_unit / self.rate_per_unit))

    def multipliers(self, solution: Solution) -> dict[str, Floats]:
        """The multipliers of the terms' rows, for the next step."""
        if self.term_rows is None:
            return {}
        duals = np.zeros(self.terms.values.shape)
        duals[self.rivals] = solution.duals[self.term_rows]
        return {"terms": duals}
