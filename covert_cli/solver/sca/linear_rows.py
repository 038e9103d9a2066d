"""From the gradient of a slot function to linear rows of the convex step."""

import numpy as np

from covert_cli.arrays import Floats, Indices, Mask
from covert_cli.solver.sca.subproblem import Subproblem
from covert_cli.solver.slot_model.differences import Expansion


def linear_terms(
    subproblem: Subproblem, expansion: Expansion, kept: tuple[Indices, ...]
) -> tuple[Indices, Floats]:
    """The columns and the coefficients of the kept rows' gradients, each (kept rows, terms).

    `kept` holds the group, the row and the slot of each. The last term is the sender's power.
    """
    group, row, slot = kept
    stencil, function = expansion.stencil, expansion.function
    gradient = np.broadcast_to(expansion.gradient, (len(stencil.shifted), *expansion.values.shape))
    values = gradient[:, group, row, slot]
    slot_columns = subproblem.slot_columns[stencil.shifted]
    columns = slot_columns[:, slot]
    is_power = stencil.shifted == stencil.coordinates.sender_power
    if subproblem.problem.network.senders > 1:
        sender = group if function.index is None else function.index.senders[group, slot]
        columns[is_power] = subproblem.moves.power[sender, slot]

    all_columns, all_values = [], []
    for node, instants in function.instants.items():  # a part of the move is the next slot's
        own = stencil.shifted // 3 == node
        later = np.broadcast_to(instants, expansion.values.shape)[kept]
        all_columns.append(slot_columns[own][:, np.minimum(slot + 1, slot_columns.shape[1] - 1)])
        all_values.append(values[own] * later)
        values[own] *= 1 - later
    all_columns += [columns[~is_power], columns[is_power]]
    all_values += [values[~is_power], values[is_power]]
    return np.concatenate(all_columns).T, np.concatenate(all_values).T


def may_become_active(slack: Floats, gradient: Floats, reach: float) -> Mask:
    """Each group's tightest row in each slot, and any that could become the tightest in this step.

    `slack` is (groups, rows, slots), and `gradient` has the coordinates along a further first axis.
    No coordinate is expected to move farther than `reach`.
    """
    groups, _, slots = slack.shape
    tightest = np.arange(groups)[:, None], slack.argmin(axis=1), np.arange(slots)
    gradient = np.broadcast_to(gradient, (len(gradient), *slack.shape))
    difference = gradient - gradient[:, *tightest][:, :, None]
    closing_speed = np.sqrt(np.einsum("c...,c...->...", difference, difference))
    kept = slack - slack[tightest][:, None] < reach * closing_speed
    kept[tightest] = True
    return np.asarray(kept)
