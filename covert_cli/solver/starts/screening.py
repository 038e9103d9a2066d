"""Ranks many initial guesses cheaply, so that local solves are spent on the promising few.

A guess's raw rate says little about where it leads. So all guesses take some projected gradient
steps together, on few slots, and the worse ones are dropped along the way (successive halving).
"""

import numpy as np

from covert_cli.arrays import Complexes, Floats, Indices
from covert_cli.solver.problem import Problem
from covert_cli.solver.starts import guesses
from covert_cli.solver.starts.flyer import Flyer, dialled
from covert_cli.solver.starts.landscape import Landscape
from covert_cli.solver.starts.refinement import resample_paths, resample_values
from covert_cli.solver.variables.iterate import Iterate

_SLOTS = 24  # enough to tell routes apart; the cost is in proportion
_LEADS, _ANSWERS = 48, 2  # for each three starts; and the other nodes' answers that each keeps
_ROUNDS = ((96, 10), (32, 14), (12, 24))  # guesses kept, and the steps that they then take
_ALIKE = 0.5  # guesses closer than this on average, in units, count as one
_TELLING = (1, 0.5, 2, 1)  # in it: a move of the first node and of another, and then their climbs
_FAVOURED = 100  # users at most, those of most weight, that are each tried alone for a sum
_FAINTER = (0, -3, -7, -12)  # nepers below its most, at which a jammer that does harm may begin
_AMONG_JAMMERS = 4  # times as telling: two that change places for a while are near on average
_MOMENTUM = 0.8  # carries a guess along a ridge between two wardens, where the gradient zigzags
_STEP_SIZES = (0.5, 0.03)  # the first and the last, as parts of a step of the flight


def promising_starts(problem: Problem, count: int, known: Iterate) -> list[Iterate]:
    """Up to `count` guesses, best first, that differ from each other and from `known`."""
    if all(kind.ground == "fixed" for kind in problem.paths):
        return []

    land = Landscape(problem.coarsened(min(problem.slots, _SLOTS)))
    flyers = [Flyer(land.problem, node) for node in range(land.nodes)]
    breadth, taken = max(1, problem.scenario.solver.starts // 3), land.flight(known)
    flights = _guesses(land, flyers, taken, breadth)
    flights, scores = _climb(land, flyers, flights, breadth)
    flights = np.concatenate([taken, flights], axis=1)
    chosen = _varied(land, flights, np.append(np.inf, scores), count + 1)[1:]
    jamming_w = land.peaks_w(flights)[problem.network.senders :]
    return [
        problem.guess(
            resample_paths(problem, land.paths(flights[:, n])),
            resample_values(jamming_w[:, n], problem.slots),
        )
        for n in chosen
    ]


def _guesses(land: Landscape, flyers: list[Flyer], known: Complexes, breadth: int) -> Complexes:
    """Each guess for the node that serves the users, with the others' best few answers to it.

    They fly at the usual of the `known` heights. The first also tries its lowest and its highest.
    """
    lead, slots, listeners = flyers[0], land.problem.slots, land.network.adversary_tracks()
    targets = lead.first[None]
    if lead.ties != "fixed":
        users, reach = land.network.users.tracks(slots), lead.step * (slots - 1)
        targets = guesses.source_targets(lead.first, users, listeners, reach, _LEADS * breadth)
        if (objective := land.problem.objective).is_a_sum:  # each user, as the favoured one
            favoured = users[np.argsort(-objective.inverse_weights, kind="stable")[:_FAVOURED]]
            targets = guesses.distinct(np.concatenate([targets, favoured]))
    leads = lead.follow(targets)
    # What is to be hidden is near the users, where it does not fly.
    loud = leads if lead.ties != "fixed" else land.network.signal_origin(leads)
    answers = [
        flyer.follow(guesses.jammer_targets(flyer.first, loud, listeners)[: None if moves else 1])
        for flyer, moves in zip(flyers[1:], land.movable[1:], strict=True)
    ]
    usual = [
        np.clip(np.median(known[land.nodes + n].real), each.low, each.high)
        for n, each in enumerate(flyers)
    ]
    levels = [usual]
    if lead.height_ties != "fixed":
        levels += [[lead.low, *usual[1:]], [lead.high, *usual[1:]]]
    flights = []
    for heights in levels:
        most = (_ANSWERS if heights is usual else 1) if len(leads) > 1 else _LEADS // 4 * breadth
        flights.append(_answered(land, leads, answers, heights, most))
    return np.concatenate(flights, axis=1)


def _answered(
    land: Landscape, leads: Complexes, answers: list[Complexes], heights: list[Floats], most: int
) -> Complexes:
    """A beam search: from each node with a listener of its own, one node after another chooses."""
    own = [
        each[min(2 + n % max(len(each) - 3, 1), len(each) - 1)] for n, each in enumerate(answers)
    ]
    powers = land.problem.powers
    most_w = np.array(
        [powers.budgets_w.get(row, powers.peaks_w[row, 0]) for row in land.controlled_rows]
    )
    levels = np.log(most_w / powers.peaks_w[land.controlled_rows, 0])
    beam = np.array(np.broadcast_arrays(leads, *own, *heights, *levels))[:, None]
    fainter = np.array(_FAINTER[: None if powers.harms else 1])[:, None, None] + 0 * leads
    controlled_rows = [(row, level + fainter) for row, level in enumerate(levels, 2 * land.nodes)]
    for node, choices in (*controlled_rows, *enumerate(answers, 1)):
        if len(choices) > 1:
            beam = beam.repeat(len(choices), axis=1)
            beam[node] = np.tile(choices, (beam.shape[1] // len(choices), 1, 1))
            scores = np.array([land.scores(beam[:, row]) for row in range(beam.shape[1])])
            keep = np.argsort(-scores, axis=0, kind="stable")[None, :most, :, None]
            beam = np.take_along_axis(beam, keep, axis=1)
    return beam.reshape(len(beam), -1, beam.shape[-1])


def _climb(
    land: Landscape, flyers: list[Flyer], flights: Complexes, breadth: int
) -> tuple[Complexes, Floats]:
    """Gives the best flight that each survivor passed, and its score."""
    best, best_scores = flights.copy(), np.full(flights.shape[1], -np.inf)
    momentum = np.zeros_like(flights)
    done, total = 0, sum(steps for _, steps in _ROUNDS)
    for kept, steps in _ROUNDS:
        if done:
            keep = _varied(land, best, best_scores, kept * breadth)
            flights, momentum, best = flights[:, keep], momentum[:, keep], best[:, keep]
            best_scores = best_scores[keep]
        for _ in range(steps):
            done += 1
            scores, gradient = land.survey(flights, done / total)
            better = scores > best_scores
            best[:, better], best_scores[better] = flights[:, better], scores[better]
            momentum = _MOMENTUM * momentum + gradient
            size = _STEP_SIZES[0] * (_STEP_SIZES[1] / _STEP_SIZES[0]) ** (done / total)
            for node, flyer in enumerate(flyers):
                flights[node] = flyer.move(flights[node], momentum[node], size)
                if land.climbs:
                    row = land.nodes + node
                    flights[row] = flyer.rise(flights[row].real, momentum[row].real, size)
            controlled_rows = slice(2 * land.nodes, None)
            flights[controlled_rows] = dialled(
                land.problem.powers,
                flights[controlled_rows].real,
                momentum[controlled_rows].real,
                size,
            )
    return best, best_scores


def _varied(land: Landscape, flights: Complexes, scores: Floats, count: int) -> Indices:
    """The best `count` flights, passing over any that is like a better one."""
    left, chosen = np.argsort(-scores, kind="stable"), list[int]()
    telling = np.repeat(_TELLING, [1, land.nodes - 1] * 2) / land.problem.unit_m
    telling[1 : land.nodes] *= _AMONG_JAMMERS if len(land.network.on) > 1 else 1
    telling = np.append(telling, np.zeros(len(land.controlled_rows)))[:, None]
    while len(left) and len(chosen) < count:
        chosen.append(left[0])
        apart = np.abs(flights[:, left] - flights[:, left[:1]]).mean(axis=2)
        left = left[(apart * telling).max(axis=0) > _ALIKE]
    return np.array(chosen)
