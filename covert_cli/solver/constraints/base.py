"""What a constraint must give: its exact check and its convex approximation.

Ours are `Rule`s, which write rows into the step's matrices. A user's is a `Constraint`, which
states its rows in CVXPY.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from covert_cli.arrays import Floats, Indices
from covert_cli.solver.cone.program import FIXED, Program
from covert_cli.solver.problem.iterate import Iterate

if TYPE_CHECKING:
    import cvxpy as cp

# What a unit of shortfall costs while a start is restored, against a step's gain, which is about 1
# for each slot and unit moved. Less lets the gain outweigh a rule; more drowns the gain.
_PENALTY = 10.0


@dataclass(frozen=True, eq=False)
class Moves:
    """The variables of one convex step, as columns of its programme."""

    program: Program
    paths: dict[str, Indices]  # (slots, 3) for each UAV, in units of `unit_m`
    power: Indices  # (slots,): the change of ln P, or under a mean budget of P/P⁰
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
        self.program.add_cost(columns, _PENALTY * len(self.power))
        return columns


class _Checked(ABC):
    @abstractmethod
    def margin(self, at: Iterate) -> Floats:
        """The exact check: an array that is ≥ 0 where the rule holds, scaled to be of order 1."""

    def suggest(self, at: Iterate, movable: Collection[str]) -> Iterate:
        """For a start that breaks the rule: a guess nearer to keeping it, moving only `movable`."""
        return at


class Rule(_Checked):
    """A constraint that a scenario's key switches on."""

    on_paths: ClassVar[bool] = True  # and not on the power

    def alternatives(self, at: Iterate, movable: Collection[str]) -> Iterator[Iterate]:
        """Guesses that keep the rule in another way, to which no small step leads from `at`."""
        return iter(())

    @abstractmethod
    def constrain(self, moves: Moves, at: Iterate) -> None:
        """Adds rows under which the margin after the step is at least its floor."""


@dataclass(frozen=True, eq=False)
class Step:
    """The same variables in CVXPY. Moves are in units of `unit_m`; a fixed one is 0."""

    source: "cp.Expression"  # (slots, 2)
    jammer: "cp.Expression"  # (slots, 2)
    power: "cp.Expression"  # (slots,), convex and at least the new power over the old
    source_altitude: "cp.Expression"  # (slots,)
    jammer_altitude: "cp.Expression"  # (slots,)


class Constraint(_Checked):
    """A rule for the flight. It keeps no state: long flights are solved on coarse slots first."""

    @abstractmethod
    def coefficients(self, at: Iterate) -> Mapping[str, Floats | float]:
        """Every number that `approximate` needs, by name."""

    @abstractmethod
    def approximate(
        self, step: Step, c: Mapping[str, Any], floor: "cp.Expression"
    ) -> "list[cp.Constraint]":
        """Convex constraints under which the margin after `step` is at least `floor`.

        They must allow a zero step when `floor` is the present margin. `c` holds the coefficients
        as CVXPY constants.
        """
