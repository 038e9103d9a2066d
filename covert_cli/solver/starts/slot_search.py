"""Grid search for a System's variables and power split, in each slot on its own.

A beam's nulls or an association give a slot several local optima, which no small step leaves. With
the paths fixed the slots are independent, so one batch tries a grid of values in all of them.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from covert_cli.arrays import TINY, Floats, Indices
from covert_cli.model.decisions import Decisions
from covert_cli.model.objectives import Objective
from covert_cli.solver.problem import Problem
from covert_cli.solver.sca.loop import LocalSolve
from covert_cli.solver.starts.batches import as_guess, batch_size, chunks, join, repeat
from covert_cli.solver.starts.screening_objective import ScreeningObjective
from covert_cli.solver.variables.iterate import Iterate

# From (users, batch, slots) rates to the (batch, slots) utility of each slot.
Utility = Callable[[Floats], Floats]

# The grid of a Variable, as fractions of its range. It stays off the bounds, where the solver's
# coordinate has no gradient.
_FRACTIONS = np.array([0.003, 0.03, *np.linspace(0.1, 0.9, 9), 0.97, 0.997])
# The grid of a covert power: ln of its ratio to the highest of the others.
_LOG_RATIOS = np.array([-14, -9, -6, -4, -2.5, -1, 0, 1, 2.5, 4, 6, 9, 14])
_BACKOFFS = np.array([0, 0.5, 1, 2, 3, 5, 8, 12])  # in nepers, of all the covert powers
_VIOLATION_COST = 1e6  # so that a feasible value always wins
_ROUNDING = 1e-9  # a smaller violation is none
_SWEEPS = 2  # over all variables, for a plan's neighbours
_MIN_GAIN = 2e-3  # of the mean utility: a slot that gains less keeps its values
_FAVOURED_USERS = 4  # at most: those with the highest multipliers are each favoured in turn
_FAVOUR = 0.7  # the part of all the weight that is moved to a favoured user


def fair_variables(objective: ScreeningObjective, candidates: Decisions) -> Decisions:
    """The candidates with the proportionally fair values, which maximise Σ ln(rate) in each slot.

    They serve every user a little, so they are a safe start for any objective.
    """
    if not objective.problem.is_system:
        return candidates

    def fairness(rates: Floats) -> Floats:
        return np.asarray(np.log(rates + 1e-4 * rates.max() + TINY).sum(axis=0))

    size = max(objective.chunk_size // len(_FRACTIONS), 1)
    return join([_sweep(objective.problem, part, fairness) for part in chunks(candidates, size)])


def with_fair_variables(problem: Problem, guess: Iterate) -> Iterate:
    """The same for one guess."""
    if not problem.is_system:
        return guess
    return as_guess(problem, fair_variables(ScreeningObjective(problem), guess.decisions))


def other_variables(solve: LocalSolve) -> Iterator[Iterate]:
    """Neighbours of a solved plan that keep its paths, and change the values in some slots.

    The first maximises the Lagrangian in every slot. Where users interfere, that may give all the
    slots to one of them. So the second mixes, slot by slot, values that favour different users.
    """
    problem, plan, multipliers = solve.problem, solve.best, solve.memory.dual_weights
    if not problem.is_system or multipliers is None:
        return
    weights = [multipliers / max(multipliers.sum(), TINY)]
    if len(multipliers) > 1:
        for user in np.argsort(-multipliers, kind="stable")[:_FAVOURED_USERS]:
            weights.append((1 - _FAVOUR) * weights[0] + _FAVOUR * np.eye(len(multipliers))[user])
    searched = [_best_weighted_sum(problem, plan, each) for each in weights]
    options = join([plan.decisions, *(decisions for decisions, _ in searched)])
    present_rates = problem.rates(plan) * plan.share
    rates = np.array([present_rates, *(rates for _, rates in searched)])  # (options, users, slots)

    # The searched rates rest on a rough worst case, so they are compared with rough ones.
    lagrangian = partial(_weighted_sum, problem, weights[0])
    rough = _evaluate(problem, plan.decisions, lagrangian, plan.decisions)[1][0]
    gains = weights[0] @ rates[1] - rough
    gaining = gains > _MIN_GAIN * np.abs(rough).mean()
    if not gaining.any():  # by weak duality, no mix is better either
        return
    for chosen in (gaining.astype(int), _best_mix(problem.objective, rates)):
        if chosen.any():
            slots = np.arange(problem.slots)
            power_w = options.power_w[:, chosen, slots][:, None]
            variables = options.variables[:, chosen, slots][:, None]
            yield as_guess(problem, Decisions(plan.decisions.paths, power_w, variables))


def _weighted_sum(problem: Problem, weights: Floats, rates: Floats) -> Floats:
    """The utility Σ weight·rate. Under TDMA, the slot goes to the user with the largest term."""
    weighted = weights[:, None, None] * rates
    return np.asarray(weighted.max(axis=0) if problem.access.is_tdma else weighted.sum(axis=0))


def _best_weighted_sum(
    problem: Problem, plan: Iterate, weights: Floats
) -> tuple[Decisions, Floats]:
    """The values with the best weighted sum of rates in each slot, and the (users, slots) rates."""
    decisions = plan.decisions
    for _ in range(_SWEEPS):
        decisions = _sweep(problem, decisions, partial(_weighted_sum, problem, weights))
    rates = problem.model.rates(decisions).values().min(axis=1)[:, 0]
    if problem.access.is_tdma:
        served = (weights[:, None] * rates).argmax(axis=0)
        rates = rates * (np.arange(len(rates))[:, None] == served)
    return decisions, rates


def _best_mix(objective: Objective, rates: Floats) -> Indices:
    """(slots,): the option of each slot that is best for the objective and the minimum rates.

    `rates` is (options, users, slots). A linear programme shares each slot among the options. At
    its vertex, all but a few slots have a single option, and those few are rounded.
    """
    from scipy import optimize, sparse  # slow to import, and needed for systems only

    options, users, slots = rates.shape
    # The variables are the (options × slots) shares, and then each group's level.
    average_rates = rates.swapaxes(0, 1).reshape(users, -1) / slots
    in_group = np.eye(objective.groups.max() + 1)[objective.groups]  # (users, groups)
    weighted_levels = objective.rate_weights[:, None] * in_group
    no_levels = sparse.csr_array((slots, in_group.shape[1]))
    level_rows = np.hstack([-average_rates, weighted_levels])
    min_rate_rows = np.hstack([-average_rates, np.zeros_like(in_group)])
    result = optimize.linprog(
        np.append(np.zeros(options * slots), -np.ones(in_group.shape[1])),
        A_ub=np.vstack([level_rows, min_rate_rows]),
        b_ub=np.append(np.zeros(users), -objective.min_rates),
        A_eq=sparse.hstack([*[sparse.identity(slots)] * options, no_levels]),
        b_eq=np.ones(slots),
        method="highs-ds",
    )
    if not result.success:
        return np.zeros(slots, int)
    return np.asarray(result.x[: options * slots].reshape(options, slots).argmax(axis=0))


def _sweep(problem: Problem, candidates: Decisions, utility: Utility) -> Decisions:
    """Coordinate search: give each variable and each power in turn its best value in each slot."""
    batch, present = batch_size(candidates), candidates
    for grid in _grids(problem):
        trials = join([candidates, grid(candidates)])  # so that a tie keeps the present value
        if problem.model.has_constraints:  # which may need less than the highest covert power
            trials = join([trials, problem.model.scaled(trials, problem.model.headroom(trials))])
        trials, utilities = _evaluate(problem, trials, utility, present)
        best = utilities.reshape(-1, batch, problem.slots).argmax(axis=0)
        winners = (best * batch + np.arange(batch)[:, None])[None]  # their indices among the trials
        candidates = Decisions(
            candidates.paths,
            np.take_along_axis(trials.power_w, winners, axis=1),
            np.take_along_axis(trials.variables, winners, axis=1),
        )
    return candidates


def _grids(problem: Problem) -> Iterator[Callable[[Decisions], Decisions]]:
    """For each thing that is searched, the function that repeats a batch for each grid value."""
    variables, model = problem.variables, problem.model
    powers = np.flatnonzero(variables.is_power & variables.planned)

    def variable_grid(candidates: Decisions, row: int) -> Decisions:
        trials = repeat(candidates, len(_FRACTIONS))
        values = variables.low[row] + _FRACTIONS * (variables.high[row] - variables.low[row])
        trials.variables[row] = _for_each_copy(values, candidates)
        return trials

    def power_grid(candidates: Decisions, row: int) -> Decisions:
        trials = repeat(candidates, len(_LOG_RATIOS))
        others_w = np.vstack([trials.power_w[:1], trials.variables[powers[powers != row]]])
        ratios = np.exp(_for_each_copy(_LOG_RATIOS, candidates))
        trials.variables[row] = ratios * others_w.max(axis=0)
        return model.scaled(trials, np.minimum(model.headroom(trials), 1))

    def backoff_grid(candidates: Decisions) -> Decisions:
        trials = repeat(candidates, len(_BACKOFFS))
        factor = np.exp(-_for_each_copy(_BACKOFFS, candidates))
        return model.scaled(trials, np.broadcast_to(factor, trials.power_w[:1].shape))

    for row in np.flatnonzero(variables.planned & ~variables.is_power):
        yield partial(variable_grid, row=int(row))
    if not problem.powers.constant:
        for row in powers:
            yield partial(power_grid, row=int(row))
        if model.has_constraints:
            yield backoff_grid


def _for_each_copy(grid: Floats, candidates: Decisions) -> Floats:
    """The grid's values as a column, with one row for each candidate of `repeat(candidates)`."""
    return grid.repeat(batch_size(candidates))[:, None]


def _evaluate(
    problem: Problem, trials: Decisions, utility: Utility, present: Decisions
) -> tuple[Decisions, Floats]:
    """The trials at covert powers, and their (batch, slots) utility less any violation's cost.

    The trials are copies of the batch `present`, with other values. A limit on a mean over the
    slots is split into one limit for each slot, in the way in which `present` uses it.
    """
    model, copies = problem.model, batch_size(trials) // batch_size(present)
    factor = np.exp(-model.covertness(trials).values().max(axis=1, initial=-500))
    factor = np.minimum(factor, 1.0 if model.has_constraints else model.headroom(trials))
    if 0 in problem.powers.budgets_w:
        source_w = present.power_w[0]
        allowed_w = problem.powers.budgets_w[0] * source_w / source_w.mean(axis=1, keepdims=True)
        factor = np.minimum(factor, np.tile(allowed_w, (copies, 1)) / trials.power_w[0])
    trials = model.scaled(trials, factor)
    utilities = utility(model.rates(trials).values().min(axis=1))
    if not model.has_constraints:
        return trials, utilities

    values = model.mean_constraints(present).values()
    means = values.mean(axis=-1, keepdims=True)
    floors = np.tile(np.where(means >= 0, values - means, 0), (copies, 1))  # their mean is 0
    margins = model.constraints(trials).values(), model.mean_constraints(trials).values() - floors
    violation = np.maximum(-np.concatenate(margins) - _ROUNDING, 0).sum(axis=(0, 1))
    return trials, utilities - _VIOLATION_COST * violation
