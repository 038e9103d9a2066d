"""No-fly zones and the minimum separation: both keep a path out of balls, along every step."""

from abc import abstractmethod
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from covert_cli.arrays import Floats, direction, turn
from covert_cli.model import flight
from covert_cli.scenario.schema import Scenario, Zone
from covert_cli.solver.cone.program import FIXED
from covert_cli.solver.constraints.base import Moves, Rule
from covert_cli.solver.constraints.routing import steer_clear
from covert_cli.solver.problem.iterate import Iterate

_TOUCHING = 1.02  # of the radius: a step this near is taken to be held by the ball
_APPROACH = 3.0  # radii of flight over which a path changes sides; a shorter change is too fast
_OVERHEAD = 0.5  # of the radius: so far above or below, the tangents agree on passing that way


class KeepOut(Rule):
    """Both ends of each step stay beyond one tangent of each ball, and so does the whole step."""

    @abstractmethod
    def signs(self) -> dict[str, float]:
        """The path that must keep out is the sum of the UAVs' positions with these signs."""

    @abstractmethod
    def balls(self, scenario: Scenario) -> tuple[Floats, Floats]:
        """Centres, in 2-D or 3-D, and radii."""

    def _path(self, at: Iterate, dimensions: int) -> Floats:
        terms = (sign * at.positions[uav][:, :dimensions] for uav, sign in self.signs().items())
        return np.asarray(sum(terms))

    def margin(self, at: Iterate) -> Floats:
        centres, radii = self.balls(at.scenario)
        closest = flight.closest_approach(self._path(at, centres.shape[1]), centres)
        return np.asarray(_norm(closest) - radii + flight.SLACK_M).ravel() / at.unit_m

    def constrain(self, moves: Moves, at: Iterate) -> None:
        centres, radii = self.balls(at.scenario)
        dimensions, signs = centres.shape[1], self.signs()
        path = guide = self._path(at, dimensions)
        closest = flight.closest_approach(path, centres)
        margin = (_norm(closest) - radii + flight.SLACK_M) / at.unit_m
        if margin.min() < 0:
            # The tangents of a path through a ball disagree on the side: take a detour's. The
            # step then decides which UAV gives way, and when.
            guide = self._detour(path, centres, radii)
            closest = flight.closest_approach(guide, centres)
        step, ball = (margin < moves.reach * len(signs)).nonzero()
        ends = np.column_stack([step, step + 1])
        normal = _normals(closest[step, ball], guide[step + 1] - guide[step])
        beyond = np.vecdot(normal[:, None], path[ends] - centres[ball, None]) - radii[ball, None]
        room = (beyond + flight.SLACK_M) / at.unit_m - moves.floor(margin[step, ball, None])
        columns = np.concatenate([moves.paths[uav][ends, :dimensions] for uav in signs], axis=2)
        values = np.concatenate([-sign * normal for sign in signs.values()], axis=1)
        shortfall = moves.shortfalls(len(step))[:, None].repeat(2, axis=1)
        step, end = ((columns != FIXED).any(axis=2) & (room < moves.reach * len(signs))).nonzero()
        moves.program.at_most(
            np.column_stack([columns[step, end], shortfall[step, end]]),
            np.column_stack([values[step], -np.ones(len(step))]),
            room[step, end],
        )

    def alternatives(self, at: Iterate, movable: Collection[str]) -> Iterator[Iterate]:
        """For each stretch that touches a ball: the flight that passes on its other side."""
        centres, radii = self.balls(at.scenario)
        path = self._path(at, centres.shape[1])
        closest = flight.closest_approach(path, centres)
        touching = _norm(closest) < radii * _TOUCHING
        for ball in np.flatnonzero(touching.any(axis=0)):
            steps = np.flatnonzero(touching[:, ball])
            for stretch in np.split(steps, np.flatnonzero(np.diff(steps) > 2) + 1):
                side = closest[stretch, ball].mean(axis=0)
                side /= max(float(_norm(side)), 1e-9)
                beyond = np.maximum((path - centres[ball]) @ side, 0)
                # It is mirrored along the stretch, and less and less on the way to and from it.
                flown = np.append(0, _norm(np.diff(path, axis=0)).cumsum())
                away = np.maximum(flown[stretch[0]] - flown, flown - flown[stretch[-1] + 1])
                near = np.clip(1 - away / (_APPROACH * radii[ball]), 0, 1)
                shift = -(near * (beyond + np.minimum(beyond, radii[ball])))[:, None] * side
                signs = {uav: sign for uav, sign in self.signs().items() if uav in movable}
                for uav, sign in signs.items():
                    yield at.with_paths({uav: at.positions[uav][:, : len(side)] + sign * shift})

    def _detour(self, path: Floats, centres: Floats, radii: Floats) -> Floats:
        return steer_clear(path, centres, radii)


@dataclass(frozen=True)
class NoFly(KeepOut):
    """One UAV keeps out of the zones, at any height."""

    uav: str
    also: tuple[Zone, ...] = ()  # discs of its own

    def signs(self) -> dict[str, float]:
        return {self.uav: 1}

    def balls(self, scenario: Scenario) -> tuple[Floats, Floats]:
        listed = (*scenario.flight.no_fly_zones, *self.also)
        return np.array([z.center for z in listed]), np.array([z.radius_m for z in listed])


@dataclass(frozen=True)
class Separation(KeepOut):
    """Seen from the jammer, the source keeps out of one ball; at `level` heights, of one disc."""

    level: bool

    def signs(self) -> dict[str, float]:
        return {"source": 1, "jammer": -1}

    def balls(self, scenario: Scenario) -> tuple[Floats, Floats]:
        if self.level:
            return np.zeros((1, 2)), np.array([flight.horizontal_separation(scenario)])
        return np.zeros((1, 3)), np.array([scenario.flight.min_separation_m])

    def _detour(self, path: Floats, centres: Floats, radii: Floats) -> Floats:
        """In 3-D: round the ball's section at the height where the path passes closest."""
        if self.level:
            return steer_clear(path, centres, radii)
        closest = flight.closest_approach(path, centres)[:, 0]
        height = closest[_norm(closest).argmin(), 2]
        if abs(height) > radii[0] * _OVERHEAD:
            return path
        section = np.sqrt(radii**2 - height**2)
        return np.column_stack([steer_clear(path[:, :2], centres[:, :2], section), path[:, 2]])


def _norm(vectors: Floats) -> Floats:
    return np.asarray(np.sqrt(np.vecdot(vectors, vectors)))


def _normals(closest: Floats, steps: Floats) -> Floats:
    """Unit vectors along `closest`; to the left of the step where that runs through the centre."""
    size = _norm(closest)[:, None]
    normal = closest / np.maximum(size, 1e-6)
    if (through := size[:, 0] < 1e-6).any():
        normal[through] = 0
        normal[through, :2] = direction(turn(steps[through], np.pi / 2))
    return np.asarray(normal)
