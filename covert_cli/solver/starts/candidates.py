"""The first candidates of the screening: about a hundred combinations of the nodes' guesses.

One UAV *leads*: the source if it can move, and otherwise the first further UAV that can. It gets
many guesses. For each of them, a beam search chooses the other nodes' guesses, one node at a time.
"""

import numpy as np

from covert_cli.arrays import Complexes, Floats, as_points
from covert_cli.model.decisions import Decisions
from covert_cli.solver.problem import Problem
from covert_cli.solver.starts import guesses
from covert_cli.solver.starts.batches import batch_size, join, repeat, select
from covert_cli.solver.starts.gradient_steps import PathProjection
from covert_cli.solver.starts.screening_objective import ScreeningObjective
from covert_cli.solver.starts.slot_search import fair_variables

_LEAD_PATHS = 48  # for each unit of breadth
_BEAM_WIDTH = 2  # combinations that are kept for each path of the leading UAV
_SINGLE_USERS = 100  # for a sum of rates, this many users of the highest weight are tried alone
_JAMMING_BACKOFFS = (0, 3, 7, 12)  # in nepers: first powers of a jammer that can harm the users


def initial_candidates(
    objective: ScreeningObjective,
    projections: list[PathProjection],
    known: Decisions,
    breadth: int,
) -> Decisions:
    """Candidates whose number is proportional to `breadth`.

    They fly at the median heights of the `known` plan. The leading UAV also tries its lowest and
    its highest.
    """
    problem = objective.problem
    movable = [node for node in serving_nodes(problem) if objective.movable[node]]
    lead = movable[0] if movable else 0
    lead_paths = _lead_paths(problem, projections[lead], breadth)
    options = {
        node: _options(problem, node, projection, lead_paths, bool(movable))
        for node, projection in enumerate(projections)
        if node != lead
    }

    # Before the beam search, each jammer stays with an adversary of its own, at its mean power.
    first = repeat(known, len(lead_paths))
    first.paths[lead, ..., :2] = as_points(lead_paths)
    for number, (node, paths) in enumerate(options.items()):
        own_adversary = 2 + number % max(len(paths) - 3, 1)  # see guesses.jammer_targets
        first.paths[node, ..., :2] = as_points(paths[min(own_adversary, len(paths) - 1)])
    for path, projection, old in zip(first.paths, projections, known.paths, strict=True):
        path[..., 2] = np.clip(np.median(old[..., 2]), projection.lowest_m, projection.highest_m)
    first.power_w[...] = problem.powers.peaks_w[:, None]
    for row in problem.powers.controlled_rows:
        first.power_w[row] = problem.powers.budgets_w.get(row, first.power_w[row])
    first.variables[...] = problem.variables.first(problem.slots)[:, None]
    first = fair_variables(objective, first)

    width = _BEAM_WIDTH if len(lead_paths) > 1 else _LEAD_PATHS // 4 * breadth
    batches = [_beam_search(objective, first, options, width)]
    if projections[lead].height_ends != "fixed":
        for heights_m in (projections[lead].lowest_m, projections[lead].highest_m):
            extreme = repeat(first, 1)
            extreme.paths[lead, ..., 2] = heights_m
            batches.append(
                _beam_search(objective, extreme, options, 1 if len(lead_paths) > 1 else width)
            )
    return join(batches)


def serving_nodes(problem: Problem) -> list[int]:
    """The rows of the planned nodes that are no jammers: the source and any further UAVs."""
    nodes = len(problem.paths)
    return [0, *range(nodes - len(problem.scenario.uavs), nodes)]


def _lead_paths(problem: Problem, lead: PathProjection, breadth: int) -> Complexes:
    """The leading UAV's (paths, slots) guesses."""
    if lead.ends == "fixed":
        return lead.line[None]
    users = problem.network.users.tracks(problem.slots)
    adversaries = problem.network.adversary_tracks()
    range_m = lead.step_m * (problem.slots - 1)
    targets = guesses.source_targets(lead.line, users, adversaries, range_m, _LEAD_PATHS * breadth)
    if problem.objective.is_a_sum:
        by_weight = np.argsort(-problem.objective.inverse_weights, kind="stable")
        targets = guesses.distinct(np.concatenate([targets, users[by_weight[:_SINGLE_USERS]]]))
    return lead.follow(targets)


def _options(
    problem: Problem, node: int, projection: PathProjection, lead_paths: Complexes, lead_moves: bool
) -> Complexes:
    """Another node's guesses for each path of the leading UAV: (options, paths, slots)."""
    if projection.ends == "fixed":
        return np.broadcast_to(projection.line, (1, *lead_paths.shape))
    adversaries = problem.network.adversary_tracks()
    if node in serving_nodes(problem):
        users = problem.network.users.tracks(problem.slots)
        targets = guesses.helper_targets(projection.line, lead_paths, users, adversaries)
    else:
        # If the source stands still, the signal may come from the users, as on the uplink.
        senders = lead_paths if lead_moves else problem.network.signal_origin(lead_paths)
        targets = guesses.jammer_targets(projection.line, senders, adversaries)
    return projection.follow(targets)


def _beam_search(
    objective: ScreeningObjective, first: Decisions, options: dict[int, Complexes], width: int
) -> Decisions:
    """Vary one jammer's power or one node's path at a time, and keep the best `width` each time.

    Each candidate of `first` has a beam of its own. The result holds the best of every beam, then
    the second best of every beam, and so on.
    """
    powers, beams, beam = objective.problem.powers, batch_size(first), first

    def best_of(trials: list[Decisions]) -> Decisions:
        joined = join(trials)
        scores: Floats = objective.scores(joined).reshape(-1, beams)
        ranks = np.argsort(-scores, axis=0, kind="stable")[:width]
        return select(joined, (ranks * beams + np.arange(beams)).ravel())

    if powers.harms:
        for row in powers.controlled_rows:
            trials = [repeat(beam, 1) for _ in _JAMMING_BACKOFFS]
            for trial, backoff in zip(trials, _JAMMING_BACKOFFS, strict=True):
                trial.power_w[row] *= np.exp(-backoff)
            beam = best_of(trials)
    for node, paths in options.items():
        if len(paths) > 1:
            trials = [repeat(beam, 1) for _ in paths]
            for trial, path in zip(trials, paths, strict=True):
                copies = batch_size(trial) // beams
                trial.paths[node, ..., :2] = as_points(np.tile(path, (copies, 1)))
            beam = best_of(trials)
    return beam
