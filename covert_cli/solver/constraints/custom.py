"""A user's custom constraint, which is stated in CVXPY on the source and the first jammer."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from covert_cli.arrays import TINY, Floats, Points
from covert_cli.model.fleet import carriers
from covert_cli.scenario.schema import Scenario
from covert_cli.solver.constraints.base import ExactConstraint
from covert_cli.solver.variables.iterate import Iterate

if TYPE_CHECKING:
    import cvxpy as cp


@dataclass(frozen=True, eq=False)
class Flight:
    """An iterate of the solver, as a `Constraint` sees it. Lengths are in m and powers in W."""

    scenario: Scenario  # Its slots may be coarser than those of the given scenario.
    unit_m: float  # the length that counts as 1 in the convex problem
    source: Points  # (slots, 2)
    jammer: Points  # (slots, 2)
    power_w: Floats  # (slots,); on the uplink, the sum of share × power
    share: Floats  # (slots, users)
    source_altitude_m: Floats  # (slots,)
    jammer_altitude_m: Floats  # (slots,)
    rate: float  # the minimum average rate, in bit/s/Hz


@dataclass(frozen=True, eq=False)
class Step:
    """The variables of one step, in CVXPY: each move in units of `unit_m`, or 0 if it is fixed."""

    source: "cp.Expression"  # (slots, 2)
    jammer: "cp.Expression"  # (slots, 2)
    power: "cp.Expression"  # (slots,), convex and at least the new power over the old
    source_altitude: "cp.Expression"  # (slots,)
    jammer_altitude: "cp.Expression"  # (slots,)


class Constraint(ABC):
    """A custom constraint on the flight, for the argument `constraints` of `solve`.

    Subclass it, and write its exact check (`margin`) and its convex approximation round an iterate
    (`coefficients` and `approximate`). It must keep no state and assume no number of slots,
    because long flights are solved on coarse slots first. docs/internals/architecture.md has an
    example. A `System`'s `constraints` need no approximation, and are often simpler.
    """

    @abstractmethod
    def margin(self, at: Flight) -> Floats:
        """The exact check: an array of order 1, which is ≥ 0 where the constraint holds."""

    @abstractmethod
    def coefficients(self, at: Flight) -> Mapping[str, Floats | float]:
        """Every number that `approximate` needs, by name."""

    @abstractmethod
    def approximate(
        self, step: Step, c: Mapping[str, Any], floor: "cp.Expression"
    ) -> "list[cp.Constraint]":
        """Convex constraints under which the margin after `step` is at least `floor`.

        They must allow a zero step when `floor` is the present margin. `c` holds the coefficients
        as CVXPY constants.
        """

    def suggest(self, at: Flight, movable: Collection[str]) -> Flight:
        """For a start that violates it: a guess that comes nearer, moving only those nodes."""
        return at


@dataclass(frozen=True, eq=False)
class CustomConstraint(ExactConstraint):
    """A `Constraint`, as the solver sees it."""

    constraint: Constraint
    senders: int

    def seen(self, at: Iterate) -> Flight:
        """The iterate in the form that the user's methods take."""
        source, jammer = at.paths[list(nodes_seen(at.scenario).values())]
        power_w = sent_w(at, self.senders).sum(axis=0)
        grounds, heights = (source[:, :2], jammer[:, :2]), (source[:, 2], jammer[:, 2])
        rate = float(at.average_rates.min())
        return Flight(at.scenario, at.unit_m, *grounds, power_w, at.share.T, *heights, rate)

    def margin(self, at: Iterate) -> Floats:
        return self.constraint.margin(self.seen(at))

    def suggest(self, at: Iterate, movable: Collection[int]) -> Iterate:
        nodes, seen = nodes_seen(at.scenario), self.seen(at)
        guess = self.constraint.suggest(seen, [name for name in nodes if nodes[name] in movable])
        if guess is seen:
            return at
        for name, node in reversed(nodes.items()):  # The source is last: it moves a carried jammer.
            path = np.column_stack([getattr(guess, name), getattr(guess, f"{name}_altitude_m")])
            at = at.with_path(node, path)
        power_w = at.power_w.copy()
        power_w[: self.senders] *= guess.power_w / np.maximum(seen.power_w, TINY)
        return at.updated(power_w=power_w)


def nodes_seen(scenario: Scenario) -> dict[str, int]:
    """The fleet's rows of the two nodes that a `Constraint` sees."""
    return {"source": 0, "jammer": carriers(scenario)[0]}


def sent_w(at: Iterate, senders: int) -> Floats:
    """Each sender's power averaged over each slot, (senders, slots). An uplink user has a share."""
    if at.scenario.channel.direction == "downlink":
        return at.power_w[:1]
    return at.power_w[:senders] * at.share
