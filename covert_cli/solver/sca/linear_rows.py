"""From the gradient of a slot function to linear rows of the convex step."""

import numpy as np

from covert_cli.arrays import Floats, Indices, Mask
from covert_cli.solver.sca.subproblem import Subproblem
from covert_cli.solver.slot_model.differences import Expansion


def linear_terms(
    subproblem: Subproblem, expansion: Expansion, kept: tuple[Indices, ...]
) -> tuple[Indices, Floats]:
    """The columns and the coefficients of the kept rows' gradients, each (kept rows, terms).

    `kept` holds the group, the row and the slot of each. The first terms are the stencil's
    coordinates, in their order.
    """
    group, row, slot = kept
    stencil, function = expansion.stencil, expansion.function
    values = expansion.gradient[:, group, row, slot]
    slot_columns = subproblem.slot_columns[stencil.shifted]
    columns = slot_columns[:, slot]
    if subproblem.problem.network.senders > 1:
        sender = group if function.index is None else function.index.senders[group, slot]
        columns[stencil.power_row] = subproblem.moves.power[sender, slot]

    for node, instants in function.instants.items():  # a part of the move is the next slot's
        own = np.flatnonzero(stencil.shifted // 3 == node)
        next_slot = np.minimum(slot + 1, slot_columns.shape[1] - 1)
        later = values[own] * np.broadcast_to(instants, expansion.values.shape)[kept]
        values[own] -= later
        columns = np.vstack([columns, slot_columns[own][:, next_slot]])
        values = np.vstack([values, later])
    return columns.T, values.T


def may_become_active(slack: Floats, gradient: Floats, reach: float) -> Mask:
    """Each group's tightest row in each slot, and any that could become the tightest in this step.

    `slack` is (groups, rows, slots), and `gradient` has the coordinates along a further first axis.
    No coordinate is expected to move farther than `reach`.
    """
    groups, _, slots = slack.shape
    tightest = np.arange(groups)[:, None], slack.argmin(axis=1), np.arange(slots)
    difference = gradient - gradient[:, *tightest][:, :, None]
    closing_speed = np.sqrt(np.einsum("c...,c...->...", difference, difference))
    kept = slack - slack[tightest][:, None] < reach * closing_speed
    kept[tightest] = True
    return np.asarray(kept)
