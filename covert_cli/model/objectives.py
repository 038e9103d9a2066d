"""What a plan is for. `means` holds each user's mean rate along its first axis.

Users fall into groups, and a group's *level* is the least of its users' rates over their needs. A
*score* rises with the sum of the levels, and more of it is always better.
"""

import numpy as np

from covert_cli.arrays import Floats, Indices
from covert_cli.scenario.schema import Scenario


class MinRate:
    """The least of the rates over their weights."""

    def __init__(self, scenario: Scenario) -> None:
        self.needs: Floats = np.array([float(user.weight) for user in scenario.users])
        self.groups: Indices = np.zeros(len(self.needs), int)

    def levels(self, means: Floats) -> Floats:
        """(groups, ...)."""
        return np.asarray((means.T / self.needs).T.min(axis=0, keepdims=True))

    def score(self, means: Floats) -> Floats:
        return np.asarray(self.levels(means).sum(axis=0))

    def resolution(self, score: float) -> float:
        """The score that `solver.tolerance` is a part of: 1 bit/s/Hz, or all if that is less."""
        return min(score, 1 / float(self.needs.min()))
