"""What zones and the separation share: both keep a path out of balls, along every step."""

from abc import abstractmethod
from collections.abc import Collection, Iterator

import numpy as np

from covert_cli.arrays import Floats, direction, turn
from covert_cli.model import flight
from covert_cli.solver.cone.program import FIXED
from covert_cli.solver.constraints.base import Moves, ScenarioConstraint
from covert_cli.solver.constraints.routing import steer_clear
from covert_cli.solver.variables.iterate import Iterate

_TOUCHING = 1.02  # of the radius: a step this near is taken to be held by the ball
_APPROACH = 3.0  # radii of flight over which a path changes sides; a shorter change is too fast


class KeepOut(ScenarioConstraint):
    """Both ends of each step stay beyond one tangent of each ball, and so does the whole step."""

    @abstractmethod
    def signs(self) -> dict[int, float]:
        """The path that must keep out is the sum of the nodes' positions with these signs."""

    @abstractmethod
    def balls(self) -> tuple[Floats, Floats]:
        """Centres, in 2-D or 3-D, and radii."""

    def _path(self, at: Iterate, dimensions: int) -> Floats:
        terms = (sign * at.paths[node, :, :dimensions] for node, sign in self.signs().items())
        return np.asarray(sum(terms))

    def margin(self, at: Iterate) -> Floats:
        centres, radii = self.balls()
        closest = flight.closest_approach(self._path(at, centres.shape[1]), centres)
        return np.asarray(_norm(closest) - radii + flight.SLACK_M).ravel() / at.unit_m

    def constrain(self, moves: Moves, at: Iterate) -> None:
        centres, radii = self.balls()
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
        columns = np.concatenate([moves.paths[node, ends, :dimensions] for node in signs], axis=2)
        values = np.concatenate([-sign * normal for sign in signs.values()], axis=1)
        shortfall = moves.shortfalls(len(step))[:, None].repeat(2, axis=1)
        step, end = ((columns != FIXED).any(axis=2) & (room < moves.reach * len(signs))).nonzero()
        moves.program.at_most(
            np.column_stack([columns[step, end], shortfall[step, end]]),
            np.column_stack([values[step], -np.ones(len(step))]),
            room[step, end],
        )

    def alternatives(self, at: Iterate, movable: Collection[int]) -> Iterator[Iterate]:
        """For each stretch that touches a ball: the flight that passes on its other side."""
        centres, radii = self.balls()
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
                signs = {node: sign for node, sign in self.signs().items() if node in movable}
                for node, sign in signs.items():
                    yield at.with_path(node, at.paths[node, :, : len(side)] + sign * shift)

    def _detour(self, path: Floats, centres: Floats, radii: Floats) -> Floats:
        return steer_clear(path, centres, radii)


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
