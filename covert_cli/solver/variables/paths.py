"""Which coordinates of a node's path are decision variables, and the limits that they must keep."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from covert_cli.arrays import Floats, Indices, Points
from covert_cli.model import flight
from covert_cli.model.fleet import PlannedNode
from covert_cli.model.propulsion import ENDURANCE_SPEED_MPS
from covert_cli.model.reach import has_freedom
from covert_cli.scenario.schema import Scenario, Uav
from covert_cli.scenario.schemes import Motion
from covert_cli.solver.cone.program import FIXED
from covert_cli.solver.variables import projection
from covert_cli.solver.variables.projection import Ties

# Two UAVs that first hover over the same warden begin this many minimum separations apart.
_HOVER_SPACING = 1.05


@dataclass(frozen=True, eq=False)
class Path:
    """The feasible set of one node's path. The limits hold for one step, and are in metres."""

    first: Floats  # (slots, 3), the initial guess. A fixed coordinate keeps its value there.
    ground: Ties = "fixed"  # what is fixed of x and y
    height: Ties = "fixed"  # what is fixed of the height
    step_m: float = 0.0  # the top speed times the slot length δ
    second_difference_m: float | None = None  # the top acceleration times δ²
    climb_m: float = 0.0  # the top vertical speed times δ
    range_m: tuple[float, float] = (0.0, np.inf)  # the lowest and the greatest height

    @classmethod
    def of(
        cls, scenario: Scenario, uav: Uav, motion: Motion, hover_point: Points | None = None
    ) -> "Path":
        """The path of a UAV under a scheme. `hover_point` is the initial guess if it hovers."""
        slots, slot_s = scenario.flight.slots, scenario.flight.slot_s
        corners = flight.fixed_route(uav) if motion == "fixed" else np.array([uav.start, uav.end])
        if motion == "hovering":
            corners = np.tile(uav.start if hover_point is None else hover_point, (2, 1))
        first = np.column_stack([flight.along(corners, slots), np.full(slots, uav.altitude_m)])
        if motion == "fixed":
            return cls(first)

        ties: Ties = "hovering" if motion == "hovering" else uav.ends
        ground = height = ties
        if ties == "given" and not has_freedom(scenario, uav):
            ground = "fixed"
        elif not uav.max_speed_mps or (uav.max_accel_mps2 == 0 and ties == "loop"):
            ground = _motionless(ties)
            first[:, :2] = first[0, :2]
        low_m, high_m = uav.altitude_range_m or (uav.altitude_m, uav.altitude_m)
        if low_m == high_m:
            height = "fixed"
        elif not uav.max_climb_mps:
            height = _motionless(ties)

        accel_mps2 = uav.max_accel_mps2
        path = cls(
            first,
            ground,
            height,
            step_m=uav.max_speed_mps * slot_s,
            second_difference_m=None if accel_mps2 is None else accel_mps2 * slot_s**2,
            climb_m=uav.max_climb_mps * slot_s,
            range_m=(low_m, high_m),
        )
        return replace(path, first=path.project(first))

    @property
    def movable(self) -> bool:
        """Whether any coordinate is a variable."""
        return (self.ground, self.height) != ("fixed", "fixed")

    @property
    def bends(self) -> bool:
        """Whether its horizontal steps are variables, so that it may leave a straight line."""
        return self.ground not in ("fixed", "hovering")

    @property
    def dimensions(self) -> int:
        """2 if the height is fixed, and otherwise 3."""
        return 2 if self.height == "fixed" else 3

    def endurance_step_m(self, slot_s: float) -> float:
        """The step at the maximum-endurance speed; 0 if the node cannot choose its steps."""
        return min(ENDURANCE_SPEED_MPS * slot_s, self.step_m) if self.bends else 0.0

    @cached_property
    def columns(self) -> Indices:
        """(slots, 3): the index of the variable that moves each coordinate, or FIXED."""
        ground = _variable_indices(self.ground, len(self.first))
        height = _variable_indices(self.height, len(self.first))
        per_axis = ground.max() + 1
        indices = np.column_stack([ground, ground, height])
        return np.where(indices == FIXED, FIXED, indices + per_axis * np.arange(3))

    def project(self, path: Floats) -> Floats:
        """A nearby path that keeps every limit exactly. Both are (..., slots, 3), in metres."""
        if not self.movable and path.ndim == 2:
            return self.first
        flyable = np.empty((*path.shape[:-1], 3))
        flyable[...] = self.first
        if self.ground != "fixed":
            ground = projection.within_speed(
                path[..., :2], self.ground, self.first[:, :2], self.step_m
            )
            if self.second_difference_m is not None:
                ground = projection.within_acceleration(ground, self.second_difference_m)
            flyable[..., :2] = ground
        if self.height != "fixed":
            flyable[..., 2] = projection.within_climb(
                path[..., 2], self.height, self.first[:, 2], self.climb_m, self.range_m
            )
        return flyable


def paths_of(scenario: Scenario, planned_nodes: Sequence[PlannedNode]) -> list[Path]:
    """Each node's path. UAVs that hover divide the wardens and eavesdroppers between them."""
    hovering = [row for row, node in enumerate(planned_nodes) if node.motion == "hovering"]
    targets = [node.position for node in (*scenario.wardens, *scenario.eavesdroppers)]
    hover_points = {}
    for number, row in enumerate(hovering if targets else []):
        others_there, first = divmod(number, len(targets))
        aside_m = others_there * (_HOVER_SPACING * scenario.flight.min_separation_m + 1)
        centre = np.mean(targets[first :: len(hovering)], axis=0)
        hover_points[row] = centre + np.array([aside_m, 0])
    return [
        Path.of(scenario, node.keys, node.motion, hover_points.get(row))
        for row, node in enumerate(planned_nodes)
    ]


def _motionless(ties: Ties) -> Ties:
    """What is fixed of a coordinate that cannot change during the flight."""
    return "fixed" if ties in ("given", "free-end") else "hovering"


def _variable_indices(ties: Ties, slots: int) -> Indices:
    """For one coordinate, the index of its variable in each slot, or FIXED."""
    if ties == "fixed":
        return np.full(slots, FIXED)
    if ties == "hovering":
        return np.zeros(slots, int)
    indices = np.arange(slots)
    if ties in ("given", "free-end"):
        indices -= 1
        indices[0] = FIXED
    if ties == "given":
        indices[-1] = FIXED
    elif ties == "loop":
        indices[-1] = 0
    return indices
