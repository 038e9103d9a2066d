"""What a constraint must give: its exact check and its convex approximation."""

from abc import ABC, abstractmethod
from collections.abc import Collection

import cvxpy as cp

from covert_cli.arrays import Floats
from covert_cli.solver.iterate import Iterate
from covert_cli.solver.step import Bound, Coefficients, Step


class Constraint(ABC):
    """A rule for the flight. It keeps no state: long flights are solved on coarse slots first."""

    @abstractmethod
    def margin(self, at: Iterate) -> Floats:
        """The exact check: an array that is ≥ 0 where the rule holds, scaled to be of order 1."""

    @abstractmethod
    def coefficients(self, at: Iterate) -> Coefficients:
        """Every number that `approximate` needs, by name."""

    @abstractmethod
    def approximate(self, step: Step, c: Bound, floor: cp.Expression) -> list[cp.Constraint]:
        """Convex constraints under which the margin after `step` is at least `floor`.

        They must allow a zero step when `floor` is the present margin. `c` holds the coefficients
        as CVXPY parameters, so multiply no two of them together.
        """

    def suggest(self, at: Iterate, movable: Collection[str]) -> Iterate:
        """For a start that breaks the rule: a guess nearer to keeping it, moving only `movable`."""
        return at
