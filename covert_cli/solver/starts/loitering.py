"""Guesses for the objectives that count the energy.

The propulsion power has a peak at hovering, and a slow straight flight is a saddle of it: no small
step leaves either. So a start loiters at the thriftiest speed wherever it would be slower.
"""

import numpy as np

from covert_cli.arrays import Complexes as Paths
from covert_cli.arrays import as_complex, as_points
from covert_cli.solver.problem import Problem
from covert_cli.solver.variables.iterate import Iterate

_SLOW = 0.995  # of the thriftiest speed: a guess with a slower step loiters


def loitering(problem: Problem, guess: Iterate) -> Iterate:
    """The guess, with no UAV slow, if the energy counts."""
    for node in problem.flying if problem.objective.counts_energy else ():
        kind, path = problem.paths[node], as_complex(guess.paths[node])
        least = kind.endurance_step_m(problem.scenario.flight.slot_s)
        if kind.second_difference_m == 0 or (np.abs(np.diff(path)) >= _SLOW * least).all():
            continue
        if kind.second_difference_m is None or kind.second_difference_m >= 2 * least:
            flown = _zigzag(path, least)
        else:
            flown = _circling(
                path, least, kind.step_m, 2 * np.arcsin(kind.second_difference_m / 2 / least)
            )
        guess = guess.with_path(node, as_points(flown))
    return guess


def _zigzag(path: Paths, least: float) -> Paths:
    """An even zigzag about the path's own middle line, so that an uneven one is undone."""
    middle = path.copy()
    middle[1:-1] = (path[:-2] + 2 * path[1:-1] + path[2:]) / 4
    steps = np.diff(middle)
    lacking = np.sqrt(np.maximum(least**2 - np.abs(steps) ** 2, 0))
    aside = np.minimum(lacking[1:], lacking[:-1]) / 2
    across = 1j * np.exp(0.5j * np.unwrap(2 * np.angle(steps[1:] + steps[:-1])))
    flown, swung = path.copy(), middle[1:-1] + (-1) ** np.arange(len(aside)) * aside * across
    flown[1:-1] = np.where(aside > 0, swung, path[1:-1])
    return flown


def _circling(path: Paths, least: float, most: float, sharpest: float) -> Paths:
    """It chases the path with steps between `least` and `most`, and so circles where that waits."""
    flown, heading = path.copy(), path[1] - path[0] or 1
    for n in range(1, len(path)):
        ahead = path[n] - flown[n - 1]
        aside = np.arccos(min(abs(ahead) / least, 1)) * np.array([1, -1])
        turns = np.angle((ahead or heading) / heading * np.exp(1j * aside))
        turned = np.clip(turns[np.abs(turns).argmin()], -sharpest, sharpest)
        heading = heading / abs(heading) * np.exp(1j * turned) * np.clip(abs(ahead), least, most)
        flown[n] = flown[n - 1] + heading
    return flown
