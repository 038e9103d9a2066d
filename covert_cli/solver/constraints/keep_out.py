"""No-fly zones and the minimum separation: both keep a path out of discs, along every step."""

from abc import abstractmethod
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp
import numpy as np

from covert_cli.arrays import Floats, Points, direction, dot, length, turn
from covert_cli.model import flight
from covert_cli.scenario.schema import Scenario
from covert_cli.solver.constraints.base import Constraint
from covert_cli.solver.iterate import Iterate
from covert_cli.solver.routing import clear_point, steer_clear
from covert_cli.solver.step import Bound, Coefficients, Step, repeated


class KeepOut(Constraint):
    """Both ends of each step stay beyond one tangent of each disc, and so does the whole step."""

    @abstractmethod
    def path(self, of: Iterate | Step) -> Any:
        """The positions, or the moves, that must keep out."""

    @abstractmethod
    def discs(self, scenario: Scenario) -> tuple[Points, Floats]:
        """Centres and radii."""

    def margin(self, at: Iterate) -> Floats:
        centres, radii = self.discs(at.scenario)
        passing = length(flight.closest_approach(self.path(at), centres))
        return (passing - radii + flight.SLACK_M).ravel() / at.unit_m

    def coefficients(self, at: Iterate) -> Coefficients:
        centres, radii = self.discs(at.scenario)
        path = self.path(at)
        closest = flight.closest_approach(path, centres)
        sideways = turn(np.diff(path, axis=0), np.pi / 2)[:, None]
        normal = direction(np.where(length(closest)[..., None] > 1e-6, closest, sideways))
        offset = path[:, None] - centres
        return {
            "normal": normal.reshape(-1, 2),
            "first": (dot(normal, offset[:-1]) - radii + flight.SLACK_M).ravel() / at.unit_m,
            "second": (dot(normal, offset[1:]) - radii + flight.SLACK_M).ravel() / at.unit_m,
        }

    def approximate(self, step: Step, c: Bound, floor: cp.Expression) -> list[cp.Constraint]:
        move = self.path(step)
        return [
            c[end] + cp.sum(cp.multiply(c["normal"], repeated(moves, floor.size)), axis=1) >= floor
            for end, moves in (("first", move[:-1]), ("second", move[1:]))
        ]


@dataclass(frozen=True)
class NoFly(KeepOut):
    """One UAV keeps out of the zones."""

    uav: str

    def path(self, of: Iterate | Step) -> Any:
        return getattr(of, self.uav)

    def discs(self, scenario: Scenario) -> tuple[Points, Floats]:
        return flight.zones(scenario)

    def suggest(self, at: Iterate, movable: Collection[str]) -> Iterate:
        path, (centres, radii) = self.path(at), self.discs(at.scenario)
        if self.uav in movable:
            return at.with_paths({self.uav: steer_clear(path, centres, radii)})
        hover = clear_point(path[0], centres, radii)  # it hovers; a fixed path is put back later
        return at.with_paths({self.uav: np.tile(hover, (len(path), 1))})


class Separation(KeepOut):
    """Seen from the jammer, the source keeps out of one disc."""

    def path(self, of: Iterate | Step) -> Any:
        return of.source - of.jammer

    def discs(self, scenario: Scenario) -> tuple[Points, Floats]:
        return np.zeros((1, 2)), np.array([flight.horizontal_separation(scenario)])

    def suggest(self, at: Iterate, movable: Collection[str]) -> Iterate:
        detour = steer_clear(self.path(at), *self.discs(at.scenario)) - self.path(at)
        if "source" in movable:
            return replace(at, source=at.source + detour)
        return replace(at, jammer=at.jammer - detour) if movable else at
