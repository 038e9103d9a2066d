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
from covert_cli.scenario.schema import Scenario
from covert_cli.solver.cone.program import FIXED
from covert_cli.solver.constraints.base import Moves, ScenarioConstraint, enough
from covert_cli.solver.constraints.energy_model import energy_model
from covert_cli.solver.constraints.routing import arc
from covert_cli.solver.constraints.zones import way_round
from covert_cli.solver.variables.iterate import Iterate

# The parabola over W(V) is as curved as W is anywhere within these changes of speed, plus a floor
# in W/(m/s)². More keeps long steps inside the budget; less converges in fewer steps.
_AROUND_MPS, _EXTRA_CURVATURE = 3.0, 0.1
# The cone is well scaled where its σ is near the root of the curved term: this × √steps.
_CONE_SCALE = 0.1
_SHORTFALL_UNIT = 0.01  # of the budget, which a restoration step may overdraw at the usual price


@dataclass(frozen=True)
class EnergyBudget(ScenarioConstraint):
    """Σ slot·W(V) + the climbs ≤ budget, as one cone.

    Each step's W gives way to a parabola in its velocity that touches it and is more curved. So a
    short enough part of any step that keeps this cone keeps the budget.
    """

    node: int
    budget_j: float
    top_speed_mps: float

    def margin(self, at: Iterate) -> Floats:
        used = propulsion.flight_energy(at.paths[self.node], at.scenario.flight.slot_s)
        return np.array([1 + 1e-11 - used / self.budget_j])

    def constrain(self, moves: Moves, at: Iterate) -> None:
        program = moves.program
        if not (
            own := energy_model(program, moves.paths, at, self.node, _AROUND_MPS, _EXTRA_CURVATURE)
        ):
            return
        steps, margin = len(own.ends), self.margin(at)
        per_joule = steps / self.budget_j  # the row counts a step's mean allowance as 1

        # `curved` ≥ ½·Σ curvature·change², as ‖(2·y, 2·curved/σ − σ)‖ ≤ 2·curved/σ + σ.
        curved, size = program.variables(1), _CONE_SCALE * np.sqrt(steps)
        cone = np.vstack([np.tile([curved[0], *[FIXED] * 3], (2, 1)), own.ends.repeat(2, axis=0)])
        values = 2 * np.sqrt(per_joule) * own.roots.reshape(-1, 4)
        values = np.vstack([np.full((2, 4), 2 / size), values])
        program.in_cones(cone[None], values, np.append([size, -size], np.zeros(2 * steps))[None])
        program.at_most(
            np.concatenate([own.columns, curved, moves.shortfalls(1)])[None],
            np.append(per_joule * own.values, [1, -_SHORTFALL_UNIT * steps]),
            steps * (margin - moves.floor(margin)),
        )

    def suggest(self, at: Iterate, movable: Collection[int]) -> Iterate:
        """Slow flight is dear, and no small change of it saves anything: fly a faster arc."""
        path, slot_s = at.paths[self.node, :, :2], at.scenario.flight.slot_s
        chord, time_s = path[-1] - path[0], slot_s * (len(path) - 1)
        speed = propulsion.least_energy_speed(float(length(chord)), time_s, self.top_speed_mps)
        if self.node not in movable:
            return at
        bulge = dot(path.mean(axis=0) - path[0], turn(chord, np.pi / 2))
        thrifty = arc(path[0], path[-1], len(path), speed * slot_s, 1 if bulge >= -1e-6 else -1)
        return at.with_path(self.node, thrifty)


def too_little_energy(
    scenario: Scenario, planned_node: PlannedNode, path: Points | None
) -> Iterator[Mistake]:
    """The proof that no flight keeps the budget. `path` is the only one, if there is no choice."""
    (key, uav, motion, _), time = planned_node, flying_time(scenario)
    if uav.max_energy_j is None:
        return
    if path is not None:
        speeds = flight.step_lengths(path) / scenario.flight.slot_s
        what = "its fixed path takes" if motion == "fixed" else "its only possible path takes"
    elif motion == "hovering":
        speeds, what = np.zeros(1), "hovering takes"
    else:
        distance = 0.0
        if uav.ends == "given":
            detours = (way_round(uav, zone) for zone in scenario.flight.no_fly_zones)
            distance = min(max([math.dist(uav.start, uav.end), *detours]), uav.max_speed_mps * time)
        speed = propulsion.least_energy_speed(distance, time, uav.max_speed_mps)
        speeds = np.minimum(speed, _turning_speeds(scenario, uav))
        what = f"the thriftiest flight, at {speeds.max():.3g} m/s, takes"
        if speeds.min() < speed and uav.max_accel_mps2 is not None:
            what = f"with {key}.max_accel_mps2: {uav.max_accel_mps2:g}, no flight takes less than"
    needed = time * float(propulsion.propulsion_power(speeds).mean())
    if needed > uav.max_energy_j * (1 + 1e-12):
        yield Mistake(
            f"{key}.max_energy_j",
            f"{uav.max_energy_j:.10g} J is too little energy: {what} {needed:.1f} J in "
            f"{time:g} s; write at least {enough(needed)}",
        )


def _turning_speeds(scenario: Scenario, uav: flight.Uav) -> Floats:
    """The most speed in each step, where the ends set the mean velocity and turns are limited."""
    steps = scenario.flight.slots - 1
    if uav.ends in ("free-end", "free") or (uav.max_accel_mps2 is None and steps > 1):
        return np.full(steps, np.inf)
    mean = 0.0 if uav.ends == "loop" else math.dist(uav.start, uav.end) / flying_time(scenario)
    before = np.arange(steps)
    after = before[::-1]
    apart = (before * (before + 1) + after * (after + 1)) / (2 * steps)  # from the mean other step
    return np.asarray(mean + (uav.max_accel_mps2 or 0) * scenario.flight.slot_s * apart)
