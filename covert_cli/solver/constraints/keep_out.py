"""What no-fly zones and the minimum separation share: a path must stay outside some balls.

A ball is a disc in 2-D. The constraint holds along every straight step, and not only at the slots.
"""

from abc import abstractmethod
from collections.abc import Collection, Iterator

import numpy as np

from covert_cli.arrays import Floats, Indices, direction, turn
from covert_cli.model import flight
from covert_cli.solver.cone.program import FIXED
from covert_cli.solver.constraints.base import Moves, ScenarioConstraint
from covert_cli.solver.constraints.routing import steer_clear
from covert_cli.solver.variables.iterate import Iterate

_TOUCHING = 1.02  # A step within this many radii of a ball's centre counts as held by the ball.
_APPROACH = 3.0  # A path changes sides over this many radii of flight. Less would be too fast.


class KeepOut(ScenarioConstraint):
    """For each step and ball, both ends of the step stay beyond one tangent plane of the ball.

    The whole step then does too, and the constraint is linear.
    """

    @abstractmethod
    def signs(self) -> dict[int, float]:
        """The path that must stay outside is the sum of these nodes' paths, with these signs."""

    @abstractmethod
    def balls(self) -> tuple[Floats, Floats]:
        """The centres, (balls, 2 or 3), and the radii, (balls,), in m."""

    def margin(self, at: Iterate) -> Floats:
        centres, radii = self.balls()
        closest = flight.closest_approach(self._path(at, centres.shape[1]), centres)
        return np.asarray(_norm(closest) - radii + flight.SLACK_M).ravel() / at.unit_m

    def constrain(self, moves: Moves, at: Iterate) -> None:
        centres, radii = self.balls()
        dimensions, signs = centres.shape[1], self.signs()
        reach = moves.reach * len(signs)
        path = reference = self._path(at, dimensions)
        closest = flight.closest_approach(path, centres)
        margin = (_norm(closest) - radii + flight.SLACK_M) / at.unit_m
        if margin.min() < 0:
            # The tangents of a path through a ball disagree on the side, so those of a detour are
            # used. The step then decides which UAV gives way, and when.
            reference = self._detour(path, centres, radii)
            closest = flight.closest_approach(reference, centres)

        # Each pair of a step and a nearby ball gives a row for each end of the step.
        step, ball = (margin < reach).nonzero()
        ends = np.column_stack([step, step + 1])
        normal = _normals(closest[step, ball], reference[step + 1] - reference[step])
        beyond_m = np.vecdot(normal[:, None], path[ends] - centres[ball, None]) - radii[ball, None]
        room = (beyond_m + flight.SLACK_M) / at.unit_m - moves.floor(margin[step, ball, None])
        columns = np.concatenate([moves.paths[node, ends, :dimensions] for node in signs], axis=2)
        values = np.concatenate([-sign * normal for sign in signs.values()], axis=1)
        shortfall = moves.shortfalls(len(step))
        pair, end = ((columns != FIXED).any(axis=2) & (room < reach)).nonzero()
        moves.program.at_most(
            np.column_stack([columns[pair, end], shortfall[pair]]),
            np.column_stack([values[pair], -np.ones(len(pair))]),
            room[pair, end],
        )

    def alternatives(self, at: Iterate, movable: Collection[int]) -> Iterator[Iterate]:
        """For each stretch of steps that touches a ball, the flight that passes its other side."""
        centres, radii = self.balls()
        dimensions = centres.shape[1]
        path = self._path(at, dimensions)
        closest = flight.closest_approach(path, centres)
        touching = _norm(closest) < radii * _TOUCHING
        for ball in np.flatnonzero(touching.any(axis=0)):
            steps = np.flatnonzero(touching[:, ball])
            for stretch in np.split(steps, np.flatnonzero(np.diff(steps) > 2) + 1):
                side = closest[stretch, ball].mean(axis=0)
                shift = _shift_across(path, stretch, side, centres[ball], radii[ball])
                for node, sign in self.signs().items():
                    if node in movable:
                        yield at.with_path(node, at.paths[node, :, :dimensions] + sign * shift)

    def _path(self, at: Iterate, dimensions: int) -> Floats:
        """The path that must stay outside, (slots, dimensions)."""
        terms = (sign * at.paths[node, :, :dimensions] for node, sign in self.signs().items())
        return np.asarray(sum(terms))

    def _detour(self, path: Floats, centres: Floats, radii: Floats) -> Floats:
        """A path near this one that leads round the balls."""
        return steer_clear(path, centres, radii)


def _shift_across(
    path: Floats, stretch: Indices, side: Floats, centre: Floats, radius: float
) -> Floats:
    """The shift that mirrors some steps to the ball's other side, and fades out before and after.

    `side` points from the centre to where those steps pass now.
    """
    side = side / max(float(_norm(side)), 1e-9)
    beyond_m = np.maximum((path - centre) @ side, 0)
    flown_m = np.append(0, _norm(np.diff(path, axis=0)).cumsum())
    away_m = np.maximum(flown_m[stretch[0]] - flown_m, flown_m - flown_m[stretch[-1] + 1])
    weight = np.clip(1 - away_m / (_APPROACH * radius), 0, 1)
    return np.asarray(-(weight * (beyond_m + np.minimum(beyond_m, radius)))[:, None] * side)


def _norm(vectors: Floats) -> Floats:
    return np.asarray(np.sqrt(np.vecdot(vectors, vectors)))


def _normals(closest: Floats, steps: Floats) -> Floats:
    """Unit vectors along `closest`. For a step through the centre, the one to the step's left."""
    distance = _norm(closest)[:, None]
    normal = closest / np.maximum(distance, 1e-6)
    through_centre = distance[:, 0] < 1e-6
    if through_centre.any():
        normal[through_centre] = 0
        normal[through_centre, :2] = direction(turn(steps[through_centre], np.pi / 2))
    return np.asarray(normal)
