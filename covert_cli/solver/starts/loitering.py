"""Guesses for the objectives that count the propulsion energy.

The propulsion power has a local maximum at hovering, so a slow straight path is a saddle point of
the energy, which SCA does not leave. A guess therefore loiters at the maximum-endurance speed
wherever it would fly more slowly. Paths here are (slots,) complex numbers x + iy, in metres.
"""

import numpy as np

from covert_cli.arrays import Complexes, as_complex, as_points
from covert_cli.solver.constraints.routing import arc
from covert_cli.solver.problem import Problem
from covert_cli.solver.variables.iterate import Iterate

# Fractions of the maximum-endurance speed. A guess with a step below the first loiters. A solved
# plan may be slow for a reason, so it loiters anew only below the second, which costs 2% more.
_SLOW, _TOO_SLOW = 0.995, 0.8


def add_loitering(problem: Problem, guess: Iterate, side: int = 1, slow: float = _SLOW) -> Iterate:
    """The guess with its slow stretches replaced by zigzags or circles, if the energy counts.

    `side` is +1 or −1, for the side to which it turns first.
    """
    if not problem.objective.counts_energy:
        return guess
    for node in problem.flying:
        limits, path = problem.paths[node], as_complex(guess.paths[node])
        min_step_m = limits.endurance_step_m(problem.scenario.flight.slot_s)
        turn_m = limits.second_difference_m  # the acceleration limit, times slot_s²
        if turn_m == 0 or (np.abs(np.diff(path)) >= slow * min_step_m).all():
            continue
        if turn_m is None or turn_m >= 2 * min_step_m:  # it can reverse within one slot
            path = _zigzag(path, min_step_m, side)
        else:
            max_turn_rad = 2 * np.arcsin(turn_m / 2 / min_step_m)
            path = _circle(path, min_step_m, limits.step_m, max_turn_rad, side)
        guess = guess.with_path(node, as_points(path))
    return guess


def other_loitering(problem: Problem, plan: Iterate) -> list[Iterate]:
    """Neighbours of a plan that still has slow stretches: those loiter anew, to either side."""
    guesses = [add_loitering(problem, plan, side, _TOO_SLOW) for side in (1, -1)]
    return [guess for guess in guesses if guess is not plan]


def endurance_arcs(problem: Problem, straight: Iterate) -> list[Iterate]:
    """If nothing but the energy counts: one guess that flies arcs at the maximum-endurance speed.

    A zigzag between fixed end points keeps that speed only if its number of steps is even.
    """
    if problem.qos_problem or problem.objective.counts_rates or problem.slots <= 2:
        return []
    guess = straight
    for node in problem.flying:
        start, end = straight.paths[node, [0, -1], :2]
        if step_m := problem.paths[node].endurance_step_m(problem.scenario.flight.slot_s):
            guess = guess.with_path(node, arc(start, end, problem.slots, step_m, 1))
    return [guess]


def _zigzag(path: Complexes, min_step_m: float, side: int) -> Complexes:
    """A zigzag with steps of `min_step_m`, wherever the path's steps are shorter.

    It swings about a smoothed copy of the path, so that an earlier, uneven zigzag is undone.
    """
    centre_line = path.copy()
    centre_line[1:-1] = (path[:-2] + 2 * path[1:-1] + path[2:]) / 4
    steps = np.diff(centre_line)
    sideways_m = np.sqrt(np.maximum(min_step_m**2 - np.abs(steps) ** 2, 0))
    amplitude_m = np.minimum(sideways_m[1:], sideways_m[:-1]) / 2
    # The unit normal of the centre line. It keeps its side where the path reverses.
    normal = 1j * np.exp(0.5j * np.unwrap(2 * np.angle(steps[1:] + steps[:-1])))
    sides = side * (-1) ** np.arange(len(amplitude_m))
    swinging = centre_line[1:-1] + sides * amplitude_m * normal
    zigzag = path.copy()
    zigzag[1:-1] = np.where(amplitude_m > 0, swinging, path[1:-1])
    return zigzag


def _circle(
    path: Complexes, min_step_m: float, max_step_m: float, max_turn_rad: float, side: int
) -> Complexes:
    """Follow the path with limited steps and turns. Where the path waits, this circles."""
    followed = path.copy()
    step = path[1] - path[0] or 1
    for n in range(1, len(path)):
        to_target = path[n] - followed[n - 1]
        # A step that would overshoot the target aims to its left or right, whichever turns less.
        aside_rad = np.arccos(min(abs(to_target) / min_step_m, 1)) * np.array([side, -side])
        turns_rad = np.angle((to_target or step) / step * np.exp(1j * aside_rad))
        turn_rad = np.clip(turns_rad[np.abs(turns_rad).argmin()], -max_turn_rad, max_turn_rad)
        length_m = np.clip(abs(to_target), min_step_m, max_step_m)
        step = step / abs(step) * np.exp(1j * turn_rad) * length_m
        followed[n] = followed[n - 1] + step
    return followed
