"""New starts from a good plan: a jammer's power, chosen afresh in each slot.

A slot is often best with much jamming or with none, and no small step leads from one to the other.
"""

from collections.abc import Iterator

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.solver.problem import Problem
from covert_cli.solver.variables.iterate import Iterate

_LEVELS = np.exp(-np.append(np.linspace(0, 16, 33), 25))[:, None]  # of the peak, that are tried
_PRICES = np.append(0, np.geomspace(1e-4, 1e2, 121))  # of a budget, over the slots' mean worth
_CHANGED = 1.5  # nepers: a schedule that is nowhere farther from the plan's is the same


def other_schedules(problem: Problem, at: Iterate, worths: Floats) -> Iterator[Iterate]:
    """For each planned jammer, the best powers at the users' `worths` and a price on its budget."""
    slots = np.arange(problem.slots)
    for row in problem.powers.controlled_rows:
        peak_w = problem.powers.peaks_w[row] + np.zeros(problem.slots)
        levels_w = np.vstack([at.power_w[row], _LEVELS * peak_w])
        power_w = at.power_w[:, None].repeat(len(levels_w), axis=1)
        power_w[row] = levels_w
        rates = worths[:, None, None] * problem.rough_rates(at, at.positions, power_w)
        worth = rates.max(axis=0) if problem.access.is_tdma else rates.sum(axis=0)
        budget_w = problem.powers.budgets_w.get(int(row), np.inf)
        for price in _PRICES * worth[0].mean() / budget_w:
            chosen_w = levels_w[(worth - price * levels_w).argmax(axis=0), slots]
            if chosen_w.mean() <= budget_w:
                break
        heard = (np.maximum(each_w, _LEVELS[-2] * peak_w) for each_w in (chosen_w, levels_w[0]))
        if np.ptp(np.log([*heard]), axis=0).max() > _CHANGED:
            requested_w = at.power_w.copy()
            requested_w[row] = chosen_w
            yield at.updated(power_w=requested_w)
