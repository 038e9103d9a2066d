"""What a constraint must give: its exact check and its convex approximation."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from covert_cli.arrays import Floats, Indices
from covert_cli.solver.cone.program import FIXED, Program
from covert_cli.solver.variables.iterate import Iterate

# What a unit of shortfall costs while a start is restored, against a step's gain, which is about 1
# for each slot and unit moved. Less lets the gain outweigh a rule; more drowns the gain.
_PENALTY = 10.0


@dataclass(frozen=True, eq=False)
class Moves:
    """The variables of one convex step, as columns of its programme."""

    program: Program
    paths: Indices  # (nodes, slots, 3), in units of `unit_m`
    power: Indices  # (powers, slots)
    safety: float  # the margin that leaves room for the cone solver's error
    reach: float  # no position is expected to move farther, so rows beyond it may be left out
    restoring: bool  # the rules may be broken, at a price

    def floor(self, margin: Floats) -> Floats:
        """The least margin after the step. One that is below the safety need only not shrink."""
        return np.clip(margin, self.safety if self.restoring else 0, self.safety)

    def shortfalls(self, count: int) -> Indices:
        """By how much each of that many margins may miss its floor."""
        if not self.restoring:
            return np.full(count, FIXED)
        columns = self.program.variables(count)
        self.program.at_most(columns[:, None], -1.0, np.zeros(count))
        self.program.add_cost(columns, _PENALTY * self.power.shape[1])
        return columns


class ExactConstraint(ABC):
    """Any constraint."""

    @abstractmethod
    def margin(self, at: Iterate) -> Floats:
        """The exact check: an array that is ≥ 0 where the rule holds, scaled to be of order 1."""

    def suggest(self, at: Iterate, movable: Collection[int]) -> Iterate:
        """For a start that breaks the rule: a guess nearer to keeping it, moving only `movable`."""
        return at


class ScenarioConstraint(ExactConstraint):
    """A constraint that a scenario's key switches on. It writes rows into the step's matrices."""

    on_paths: ClassVar[bool] = True  # and not on the power

    def alternatives(self, at: Iterate, movable: Collection[int]) -> Iterator[Iterate]:
        """Guesses that keep the rule in another way, to which no small step leads from `at`."""
        return iter(())

    @abstractmethod
    def constrain(self, moves: Moves, at: Iterate) -> None:
        """Adds rows under which the margin after the step is at least its floor."""


def enough(value: float, way: Callable[[float], int] = math.ceil) -> str:
    """For a proof of impossibility: six digits that are enough when typed back."""
    scale = 10.0 ** (5 - math.floor(math.log10(value))) if value else 1.0
    return f"{way(value * scale) / scale:.10g}"
