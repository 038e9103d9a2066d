"""What every constraint provides: its exact check, and its convex approximation for one step.

A constraint's *margin* is at least 0 where it holds, and is scaled to be of order 1. In the step's
cone programme, a *column* is a variable and a *row* is a constraint.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from covert_cli.arrays import Floats, Indices
from covert_cli.solver.cone.program import FIXED, Program
from covert_cli.solver.variables.iterate import Iterate

# The cost of one unit of violation while feasibility is restored. A step gains about 1 for each
# slot and unit moved. A lower cost lets that gain outweigh a constraint, and a higher one hides it.
_PENALTY = 10.0


@dataclass(frozen=True, eq=False)
class Moves:
    """The variables of one convex step, as columns of its programme."""

    program: Program
    paths: Indices  # (nodes, slots, 3): each coordinate's change, in units of `unit_m`
    power: Indices  # (powers, slots): each power's relative change
    safety: float  # the margin that leaves room for the cone solver's error
    reach: float  # No position is expected to move farther, so rows beyond it may be left out.
    restoring: bool  # whether the constraints may be violated, at a penalty

    def floor(self, margin: Floats) -> Floats:
        """The lowest margin after the step. A margin below the safety need only not shrink."""
        return np.clip(margin, self.safety if self.restoring else 0, self.safety)

    def shortfalls(self, count: int) -> Indices:
        """Penalised slack variables, by which that many margins may miss their floors.

        Unless the step is `restoring`, they are fixed at 0.
        """
        if not self.restoring:
            return np.full(count, FIXED)
        columns = self.program.variables(count)
        self.program.at_most(columns[:, None], -1.0, np.zeros(count))
        self.program.add_cost(columns, _PENALTY * self.power.shape[1])
        return columns


class ExactConstraint(ABC):
    """Any constraint that can be checked exactly."""

    @abstractmethod
    def margin(self, at: Iterate) -> Floats:
        """The exact margins of this iterate."""

    def suggest(self, at: Iterate, movable: Collection[int]) -> Iterate:
        """For a start that violates it: a guess that comes nearer, moving only those nodes."""
        return at


class ScenarioConstraint(ExactConstraint):
    """A constraint that a scenario's key switches on. It adds its rows to the step directly."""

    on_paths: ClassVar[bool] = True  # whether it constrains the paths, and not a power

    def alternatives(self, at: Iterate, movable: Collection[int]) -> Iterator[Iterate]:
        """Guesses that satisfy it in another way, which no small step from `at` can reach."""
        return iter(())

    @abstractmethod
    def constrain(self, moves: Moves, at: Iterate) -> None:
        """Adds rows under which each margin after the step is at least its floor."""


def rounded_limit(value: float, rounding: Callable[[float], int] = math.ceil) -> str:
    """A value for a message, in six digits. It is rounded so that it works when typed back."""
    scale = 10.0 ** (5 - math.floor(math.log10(value))) if value else 1.0
    return f"{rounding(value * scale) / scale:.10g}"
