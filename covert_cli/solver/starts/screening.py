"""Screening ranks many guesses cheaply, so that local solves are spent on the promising few.

A guess's own score says little about where it leads. So all candidates take projected gradient
steps together, on few slots, and the worse ones are dropped in rounds (successive halving).
"""

from dataclasses import replace

import numpy as np

from covert_cli.arrays import Floats, Indices, as_complex
from covert_cli.model.decisions import Decisions
from covert_cli.solver.problem import Problem
from covert_cli.solver.starts.batches import as_guess, batch_size, join, repeat, select
from covert_cli.solver.starts.candidates import initial_candidates, serving_nodes
from covert_cli.solver.starts.gradient_steps import POWER_STEP, PathProjection, gradient_step
from covert_cli.solver.starts.refinement import resample_decisions
from covert_cli.solver.starts.screening_objective import ScreeningObjective
from covert_cli.solver.starts.slot_search import fair_variables
from covert_cli.solver.variables.iterate import Iterate

_SLOTS = 24  # enough to tell routes apart; the cost is proportional to it
_ROUNDS = ((96, 8), (32, 12), (12, 20))  # the candidates that are kept, and their steps
_STEP_SIZES = (0.25, 0.02)  # the first and the last; those between fall geometrically
_MOMENTUM = 0.8  # carries a candidate along a ridge between two wardens, where the gradient zigzags
# Two candidates are alike if no node's mean distance between them, in units of length and times
# these weights, is above _ALIKE. The weights are for horizontal and for vertical distances.
_ALIKE = 0.5
_SERVING_WEIGHTS = (1, 2)
_JAMMER_WEIGHTS = (0.5, 1)
_FLEET_WEIGHTS = (2, 1)  # for several jammers: two that swap for a while are close on average


def promising_starts(problem: Problem, count: int, known: Iterate) -> list[Iterate]:
    """Up to `count` guesses, best first, that differ from each other and from the `known` plan."""
    if all(path.ground == "fixed" for path in problem.paths):
        return []
    coarse = problem.coarsened(min(problem.slots, _SLOTS))
    wardens = problem.network.binding_wardens(known.positions, known.power_w)
    coarse = replace(coarse, network=coarse.network.with_wardens(wardens))
    objective = ScreeningObjective(coarse)
    projections = [PathProjection(coarse, node) for node in range(len(coarse.paths))]
    breadth = max(1, problem.scenario.solver.starts // 3)

    coarse_known = resample_decisions(coarse, known.decisions)
    candidates = initial_candidates(objective, projections, coarse_known, breadth)
    candidates, scores = _successive_halving(objective, projections, candidates, breadth)

    # The known plan takes part with an infinite score, so that all that are like it are skipped.
    candidates, scores = join([coarse_known, candidates]), np.append(np.inf, scores)
    guesses = []
    for index in _best_distinct(coarse, candidates, scores, count + 1)[1:]:
        candidate = select(candidates, slice(index, index + 1))
        guesses.append(as_guess(problem, resample_decisions(problem, candidate)))
    return guesses


def _successive_halving(
    objective: ScreeningObjective,
    projections: list[PathProjection],
    candidates: Decisions,
    breadth: int,
) -> tuple[Decisions, Floats]:
    """Gradient ascent in rounds. Returns the best point of each survivor, and its score."""
    problem, model = objective.problem, objective.model
    best, best_scores = repeat(candidates, 1), np.full(batch_size(candidates), -np.inf)
    momentum = np.zeros((model.coordinates.count, *candidates.shape))
    steps_done, all_steps = 0, sum(steps for _, steps in _ROUNDS)
    for kept, steps in _ROUNDS:
        if steps_done:
            survivors = _best_distinct(problem, best, best_scores, kept * breadth)
            best, best_scores = select(best, survivors), best_scores[survivors]
            candidates, momentum = select(candidates, survivors), momentum[:, survivors]
        candidates = fair_variables(objective, candidates)
        max_factor = np.full((problem.network.senders, *candidates.power_w.shape[1:]), np.inf)
        if model.has_constraints:
            max_factor[...] = 1

        for _ in range(steps):
            steps_done += 1
            progress = steps_done / all_steps
            survey = objective.survey(candidates, progress, max_factor)
            if problem.is_system:  # keep the powers that were scored
                candidates = model.scaled(candidates, survey.power_factor)
            better = np.flatnonzero(survey.scores > best_scores)
            best_scores[better] = survey.scores[better]
            for record, now in zip(best[:3], candidates[:3], strict=True):
                record[:, better] = now[:, better]

            momentum = _MOMENTUM * momentum + survey.gradient
            direction = model.coordinates.split(momentum)
            size = _STEP_SIZES[0] * (_STEP_SIZES[1] / _STEP_SIZES[0]) ** progress
            candidates = gradient_step(problem, projections, candidates, direction, size)
            if model.has_constraints:  # they may limit the powers, so those rise only where it pays
                max_factor = np.where(survey.power_price > 0, np.exp(size * POWER_STEP), 1.0)
    return best, best_scores


def _best_distinct(problem: Problem, candidates: Decisions, scores: Floats, count: int) -> Indices:
    """The indices of the best `count` candidates, skipping any that is like a better one."""
    others = _FLEET_WEIGHTS if len(problem.network.on) > 1 else _JAMMER_WEIGHTS
    weights = np.tile(np.array(others, float), (len(problem.paths), 1))
    weights[serving_nodes(problem)] = _SERVING_WEIGHTS
    weights /= problem.unit_m

    ground, heights = as_complex(candidates.paths), candidates.paths[..., 2]
    remaining = np.argsort(-scores, kind="stable")
    chosen: list[int] = []
    while len(remaining) and len(chosen) < count:
        chosen.append(remaining[0])
        horizontal_m = np.abs(ground[:, remaining] - ground[:, remaining[:1]]).mean(axis=2)
        vertical_m = np.abs(heights[:, remaining] - heights[:, remaining[:1]]).mean(axis=2)
        distances = np.maximum(weights[:, :1] * horizontal_m, weights[:, 1:] * vertical_m)
        remaining = remaining[distances.max(axis=0) > _ALIKE]
    return np.array(chosen)
