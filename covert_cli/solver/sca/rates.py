"""The users' rows of one step: a summed rate, linearised, bears its level or its least rate."""

import numpy as np

from covert_cli.arrays import TINY, Floats, Indices
from covert_cli.solver.cone.program import FIXED, Program, Solution
from covert_cli.solver.constraints.base import Moves
from covert_cli.solver.problem import Problem
from covert_cli.solver.slopes.hessians import Curvature
from covert_cli.solver.slopes.service import Service, soft_worths
from covert_cli.solver.variables.iterate import Iterate

# Before the first multipliers: a user's weight falls by e for each third of a neper of power that
# it is ahead of the worst.
_SOFTNESS = 3.0
_LEAST_SCALE = 1e-3  # of the rate, for a rate that hardly answers to the power
_SHARE_DAMPING = 0.3  # over that of a move; it stands in for the product of the two changes
# This much propulsion power counts like a neper of gain, so that one damping serves both.
_WATTS = 30.0
_SPARE = 3e-6  # of a least rate: what a step aims for above it, to cover the cone solver's error
_OVERCORRECTED = 1.2  # of what a step lacked: with less, the corrected step often lacks a little


class Rates:
    """Every user's rate in every slot, (users, slots), with its derivatives."""

    def __init__(self, problem: Problem, at: Iterate, worths: Floats | None) -> None:
        """`worths` is what a bit/s/Hz for each user added to the score in the last step."""
        self.problem, self.at, network = problem, at, problem.network
        self.service = Service(network, problem.rate, at.positions, at.power_w, problem.freedom)
        self.shape, self.rates = (
            self.service.rates.shape,
            self.service.rates.reshape(at.share.shape),
        )
        self.average_rates = np.vecdot(self.rates, at.share) / problem.slots
        answers = np.vecdot(self.service.own.reshape(at.share.shape), at.share) / problem.slots
        answers = np.maximum(answers, _LEAST_SCALE * self.average_rates)
        self.per_level, self.per_joule = problem.objective.prices(at.level, at.energy_j)
        flown = self.per_joule * _WATTS * at.scenario.flight.slot_s
        worths = self._first_worths(answers, flown) if worths is None else worths
        self.priorities = (worths + TINY) / (worths + TINY).sum()
        # One unit of a row: what a neper of gain is worth in a mean slot, in bit/s/Hz.
        self.scale = max(float(answers @ self.priorities), TINY)
        self.per_row = self.scale / problem.slots  # of mean rate
        self.per_gain = max(worths.sum() * self.per_row + flown, TINY)  # of score
        self.weights = worths[:, None] * (self.per_row / self.per_gain)
        self.slope, self.own = self.in_rows(self.service.slope), self.in_rows(self.service.own)
        self.bend = self.in_rows(self.service.bend)
        self.reshares = np.full(at.share.shape, FIXED)

    def _first_worths(self, answers: Floats, flown: float) -> Floats:
        """The shares' multipliers or a soft minimum, and for the energy, the least rates' too."""
        problem, worths = self.problem, self.at.priorities
        if worths is None:
            worths = soft_worths(problem.objective, self.average_rates, answers, _SOFTNESS)
        if self.per_level or not problem.qos_problem:
            return np.asarray(worths * self.per_level)
        return np.asarray(worths * flown * problem.slots / max(float(worths @ answers), 1e-100))

    def in_rows(self, derivatives: Floats) -> Floats:
        """From the rates for a whole slot to the rows' units."""
        return derivatives.reshape(self.rates.shape) * self.at.share / self.scale

    def of_senders(self, values: Floats) -> Floats:
        """The weighted sum over each sender's users: (senders, slots)."""
        return np.asarray((self.weights * values).reshape(self.shape).sum(axis=(1, 2)))

    def constrain(self, moves: Moves, damping: float) -> None:
        """Maximises the groups' gains. Each is at most what its users' summed rates allow."""
        program, objective = moves.program, self.problem.objective
        counted = (objective.rate_weights * self.per_level).nonzero()[0]
        self.users = users = np.concatenate([counted, objective.min_rates.nonzero()[0]])
        self.qos_problem, levels = slice(len(counted), None), objective.levels(self.average_rates)
        gains = program.variables(len(levels) * bool(len(counted)))
        program.add_cost(gains, -1.0)
        columns, needs = np.full(len(users), FIXED), np.zeros(len(users))
        floors = objective.min_rates[users] * (1 + _SPARE)
        if len(counted):
            groups, own = objective.groups[counted], objective.rate_weights[counted]
            columns[: len(own)], floors[: len(own)] = gains[groups], own * levels[groups]
            needs[: len(own)] = own * (self.per_gain / self.per_level / self.per_row)
        ahead = (self.average_rates[users] - floors) / self.per_row
        self.room = np.where(ahead > 0, ahead, _OVERCORRECTED * moves.restoring * ahead)
        if moves.restoring:
            columns[self.qos_problem] = moves.shortfalls(len(users) - len(counted))
            needs[self.qos_problem] = -self.problem.slots
        self.rows = program.at_most(columns[:, None], needs[:, None], self.room)
        senders = self.shape[0]
        self._places = np.arange(self.rows.start, self.rows.stop)[:, None]
        # As a slice where that will do, which copies nothing.
        self._picked = (
            slice(None) if len(users) == len(counted) == len(self.average_rates) else users
        )
        self.add(program, moves.power[:senders], self.slope)
        columns, slopes = self.service.normalised_sinr.rows(moves.paths, moves.power[senders:])
        self.add(program, columns[:, None], self.own * slopes.reshape(len(slopes), *self.own.shape))
        open_ = self.problem.access.contested(self.rates, self.at.share, self.priorities)
        if open_ is not None:
            self.reshares[open_] = program.variables(int(open_.sum()))
            self._share_out(program, damping)
            self.add(program, self.reshares, self.rates / self.scale)

    def add(self, program: Program, columns: Indices, values: Floats) -> None:
        """What these variables add to each user's rate: (..., users, slots)."""
        rows, users = self._places, self._picked
        columns = columns if columns.shape[-2] == 1 else columns[..., users, :]
        program.add_to_rows(rows, columns, -values[..., users, :])

    def _share_out(self, program: Program, damping: float) -> None:
        """The changes of the contenders' shares sum to at most 0 in a slot."""
        open_ = self.reshares != FIXED
        changes, contested = self.reshares[open_], self.reshares.T[open_.any(axis=0)]
        program.at_most(changes[:, None], -1.0, self.at.share[open_])
        program.at_most(contested, 1.0, np.zeros(len(contested)))
        program.add_squares(changes, _SHARE_DAMPING * damping)

    def tighten(self, trial: Iterate, slack: Floats) -> None:
        """A second-order correction: asks the least rates' rows for what the trial lacked."""
        users = self.users[self.qos_problem]
        lacked = self.problem.objective.min_rates[users] * (1 + _SPARE) - trial.average_rates[users]
        error = lacked / self.per_row + slack[self.rows][self.qos_problem]
        self.room[self.qos_problem] -= np.maximum(error + (_OVERCORRECTED - 1) * np.abs(error), 0)

    def worths(self, solution: Solution) -> Floats:
        """The rows' multipliers, in the score."""
        duals = np.bincount(self.users, solution.duals[self.rows] + 1e-12, len(self.average_rates))
        return np.asarray(duals * (self.per_gain / self.per_row))

    def add_curvature(self, curvature: Curvature) -> None:
        """Minus the Hessians of the weighted rates.

        A rate that is convex in ln SINR, as Shannon's is, counts as straight in it.
        """
        concave = np.maximum(-self.bend, 0) * self.weights
        bends = (
            concave.reshape(self.shape)
            if concave.any() and not self.service.eavesdropper_links
            else None
        )
        slopes = (-self.own * self.weights).reshape(self.shape)
        self.service.normalised_sinr.add_curvature(curvature, slopes, bends)
