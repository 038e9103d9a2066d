"""Dual weights for the users, before any convex step has given them."""

import numpy as np

from covert_cli.arrays import TINY, Floats
from covert_cli.model.objectives import Objective


def soft_minimum_weights(
    objective: Objective, average_rates: Floats, sensitivity: Floats, sharpness: float
) -> Floats:
    """∂(objective)/∂(average rate) for each user, with the minimum over the users softened.

    `sensitivity` is ∂(average rate)/∂ln(gain). Both arrays and the result are (users, ...). A
    user's weight falls by the factor e^sharpness for each neper of gain that it is above the worst.
    """
    levels = objective.levels(average_rates)
    per_neper = objective.levels(sensitivity) + 1e-3 * levels + TINY
    nepers_ahead = (objective.ratios(average_rates) - levels) / per_neper
    weights = np.exp(-sharpness * np.minimum(nepers_ahead, 200))
    if len(levels) == 1:
        weights = weights / weights.sum(axis=0)
    return np.asarray((weights.T * objective.inverse_weights).T)
