"""The optional constraints of a flight, one to a file.

Each has an exact check, a convex approximation for one step of the solver, and proofs that a
scenario cannot satisfy it. The covertness constraint is not here: see `model/equations.py`.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np

from covert_cli.model.fleet import PlannedNode
from covert_cli.scenario.schema import Scenario, Zone
from covert_cli.solver.constraints.base import ScenarioConstraint
from covert_cli.solver.constraints.custom import Constraint
from covert_cli.solver.constraints.energy import EnergyBudget
from covert_cli.solver.constraints.mean_power import MeanPower
from covert_cli.solver.constraints.separation import Separation, over_the_ground
from covert_cli.solver.constraints.zones import NoFly
from covert_cli.solver.variables.paths import Path

__all__ = ["Constraint", "ScenarioConstraint", "constraints_of"]


def constraints_of(
    scenario: Scenario,
    planned_nodes: Sequence[PlannedNode],
    paths: Sequence[Path],
    budgets_w: Mapping[int, float],
) -> Iterator[ScenarioConstraint]:
    """The constraints that the scenario switches on. `budgets_w` maps a power's row to its budget.

    The separation from a UAV that cannot move becomes one more no-fly zone, so that one detour
    leads round it and the other zones together.
    """
    flying = {row: node.keys for row, node in enumerate(planned_nodes) if node.flies}
    zones = dict.fromkeys(flying, scenario.flight.no_fly_zones)
    pairs = combinations(flying, 2) if scenario.flight.min_separation_m else ()
    for one, other in pairs:
        apart_m = over_the_ground(scenario, flying[one], flying[other])
        other_moves = paths[other].movable or np.ptp(paths[other].first, axis=0).any()
        if flying[one].altitude_range_m or flying[other].altitude_range_m:
            yield Separation(one, other, 3, scenario.flight.min_separation_m)
        elif apart_m and other_moves:
            yield Separation(one, other, 2, apart_m)
        elif apart_m:
            centre = tuple(paths[other].first[0, :2])
            zones[one] += (Zone.model_construct(center=centre, radius_m=apart_m),)
    for row, keys in flying.items():
        if keys.max_energy_j is not None:
            yield EnergyBudget(row, keys.max_energy_j, keys.max_speed_mps)
        if zones[row]:
            yield NoFly(row, zones[row])
    for row, budget_w in budgets_w.items():
        yield MeanPower(row, budget_w)
