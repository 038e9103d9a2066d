"""The budget for one UAV's propulsion energy."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from covert_cli.arrays import Floats, Points, dot, length, turn
from covert_cli.errors import Mistake
from covert_cli.model import flight, propulsion
from covert_cli.model.fleet import PlannedNode
from covert_cli.model.reach import flying_time
from covert_cli.scenario.schema import Scenario, Uav
from covert_cli.solver.cone.program import FIXED
from covert_cli.solver.constraints.base import Moves, ScenarioConstraint, rounded_limit
from covert_cli.solver.constraints.energy_model import energy_model
from covert_cli.solver.constraints.routing import arc
from covert_cli.solver.constraints.zones import detour_length
from covert_cli.solver.variables.iterate import Iterate

# The arguments of `energy_model`. Higher values keep long steps inside the budget, and lower values
# converge in fewer steps.
_AROUND_MPS, _EXTRA_CURVATURE = 3.0, 0.1
# The cone is well scaled if its σ is near the root of the quadratic term, which is this × √steps.
_CONE_SCALE = 0.1
_SHORTFALL_UNIT = 0.01  # This part of the budget counts as one unit of violation.


@dataclass(frozen=True)
class EnergyBudget(ScenarioConstraint):
    """Σ slot length × W(V) + the energy of climbing ≤ budget, as one second-order cone.

    The step's model of the energy touches the true energy and is more curved. So a short enough
    part of any step that satisfies the cone keeps the budget.
    """

    node: int  # its row in the fleet
    budget_j: float
    top_speed_mps: float

    def margin(self, at: Iterate) -> Floats:
        used_j = propulsion.flight_energy(at.paths[self.node], at.scenario.flight.slot_s)
        return np.array([1 + 1e-11 - used_j / self.budget_j])

    def constrain(self, moves: Moves, at: Iterate) -> None:
        program = moves.program
        model = energy_model(program, moves.paths, at, self.node, _AROUND_MPS, _EXTRA_CURVATURE)
        if model is None:
            return
        steps, margin = len(model.ends), self.margin(at)
        per_joule = steps / self.budget_j  # In the row, one step's mean budget counts as 1.

        # A variable q bounds the quadratic term ½·‖y‖², by the cone ‖(2·y, 2·q/σ − σ)‖ ≤ 2·q/σ + σ.
        quadratic, sigma = program.variables(1), _CONE_SCALE * np.sqrt(steps)
        first_rows = np.tile([quadratic[0], FIXED, FIXED, FIXED], (2, 1))
        columns = np.vstack([first_rows, model.ends.repeat(2, axis=0)])
        values = 2 * np.sqrt(per_joule) * model.roots.reshape(-1, 4)
        values = np.vstack([np.full((2, 4), 2 / sigma), values])
        constants = np.append([sigma, -sigma], np.zeros(2 * steps))
        program.in_cones(columns[None], values, constants[None])
        # The linear term plus q, less any shortfall, stays within what is left of the budget.
        program.at_most(
            np.concatenate([model.columns, quadratic, moves.shortfalls(1)])[None],
            np.append(per_joule * model.values, [1, -_SHORTFALL_UNIT * steps]),
            steps * (margin - moves.floor(margin)),
        )

    def suggest(self, at: Iterate, movable: Collection[int]) -> Iterate:
        """An arc at the most economical speed, on the side to which the path already leans.

        Slow flight costs much energy, and no small change of a slow path saves any.
        """
        if self.node not in movable:
            return at
        path, slot_s = at.paths[self.node, :, :2], at.scenario.flight.slot_s
        chord, time_s = path[-1] - path[0], slot_s * (len(path) - 1)
        speed_mps = propulsion.least_energy_speed(float(length(chord)), time_s, self.top_speed_mps)
        leans_left = dot(path.mean(axis=0) - path[0], turn(chord, np.pi / 2)) >= -1e-6
        side = 1 if leans_left else -1
        return at.with_path(self.node, arc(path[0], path[-1], len(path), speed_mps * slot_s, side))


def too_little_energy(
    scenario: Scenario, node: PlannedNode, path: Points | None
) -> Iterator[Mistake]:
    """The proof that no flight keeps the budget. `path` is the UAV's only path, if it has one."""
    uav, time_s = node.keys, flying_time(scenario)
    if uav.max_energy_j is None:
        return
    speeds_mps, subject = _most_economical_speeds(scenario, node, path)
    needed_j = time_s * float(propulsion.propulsion_power(speeds_mps).mean())
    if needed_j > uav.max_energy_j * (1 + 1e-12):
        yield Mistake(
            f"{node.name}.max_energy_j",
            f"{uav.max_energy_j:.10g} J is too little energy: {subject} {needed_j:.1f} J in "
            f"{time_s:g} s; write at least {rounded_limit(needed_j)}",
        )


def _most_economical_speeds(
    scenario: Scenario, node: PlannedNode, path: Points | None
) -> tuple[Floats, str]:
    """Speeds whose energy no possible flight can beat, and the words that introduce that energy."""
    uav, time_s = node.keys, flying_time(scenario)
    if path is not None:
        kind = "fixed" if node.motion == "fixed" else "only possible"
        return flight.step_lengths(path) / scenario.flight.slot_s, f"its {kind} path takes"
    if node.motion == "hovering":
        return np.zeros(1), "hovering takes"
    distance_m = 0.0
    if uav.ends == "given":
        detours_m = [detour_length(uav, zone) for zone in scenario.flight.no_fly_zones]
        distance_m = max([math.dist(uav.start, uav.end), *detours_m])
        distance_m = min(distance_m, uav.max_speed_mps * time_s)
    speed_mps = propulsion.least_energy_speed(distance_m, time_s, uav.max_speed_mps)
    speeds_mps = np.minimum(speed_mps, _highest_speeds(scenario, uav))
    if speeds_mps.min() < speed_mps and uav.max_accel_mps2 is not None:
        limit = f"{node.name}.max_accel_mps2: {uav.max_accel_mps2:g}"
        return speeds_mps, f"with {limit}, no flight takes less than"
    return speeds_mps, f"the most economical flight, at {speeds_mps.max():.3g} m/s, takes"


def _highest_speeds(scenario: Scenario, uav: Uav) -> Floats:
    """The highest speed in each step that the acceleration limit allows, (steps,).

    The start and the end fix the mean velocity. A step's velocity can differ from that mean by at
    most the acceleration times the step's mean distance in time from all the steps.
    """
    steps = scenario.flight.slots - 1
    if uav.ends in ("free-end", "free") or (uav.max_accel_mps2 is None and steps > 1):
        return np.full(steps, np.inf)
    mean_mps = 0.0 if uav.ends == "loop" else math.dist(uav.start, uav.end) / flying_time(scenario)
    before = np.arange(steps)
    after = before[::-1]
    steps_apart = (before * (before + 1) + after * (after + 1)) / (2 * steps)
    return np.asarray(mean_mps + (uav.max_accel_mps2 or 0) * scenario.flight.slot_s * steps_apart)
