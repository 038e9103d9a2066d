"""A metaheuristic as a method: SciPy's differential evolution, on the `Evaluator`.

    covert solve --method DE=examples/learning/evolution.py:plan

A candidate is a few waypoints for each UAV. They are joined by straight lines, and the path is
projected onto the limits of flight. The evaluator then chooses the highest covert power.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import OptimizeResult, differential_evolution

from covert_cli import Evaluator, Scenario

WAYPOINTS = 5  # of each UAV, between its start and its end
POPULATION = 5  # times the number of unknowns
GENERATIONS = 200
PENALTY = 10.0  # for each unit of violation, as a fraction of the objective

Array = NDArray[np.float64]


def plan(scenario: Scenario) -> dict[str, Any]:
    """The best paths that were found, and the best objective in each generation."""
    evaluator = Evaluator(scenario)
    uavs = flying_uavs(scenario)
    sign = 1 if scenario.objective == "least-energy" else -1  # SciPy minimises

    def paths_of(population: Array) -> dict[str, Array]:
        """From (unknowns, batch) to each UAV's flyable paths, (batch, slots, 2) in metres."""
        waypoints = population.T.reshape(-1, len(uavs), WAYPOINTS, 2)
        paths = {}
        for index, (name, uav) in enumerate(uavs.items()):
            paths[name] = joined(uav.start, waypoints[:, index], uav.end, scenario.flight.slots)
        return evaluator.project(paths)

    def cost(population: Array) -> Array:
        result = evaluator(paths_of(population))
        value = result.objective_value
        return sign * value + PENALTY * (1 + np.abs(value)) * result.violation

    convergence = []

    def record(intermediate_result: OptimizeResult) -> None:
        best = evaluator(paths_of(intermediate_result.x))
        convergence.append(best.objective_value[0])

    found = differential_evolution(
        cost,
        bounds=area_of(scenario) * (len(uavs) * WAYPOINTS),
        popsize=POPULATION,
        maxiter=GENERATIONS,
        mutation=(0.4, 0.8),
        recombination=0.9,
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        callback=record,
        seed=np.random.default_rng(scenario.layout.seed),
    )
    best_paths = {name: paths[0] for name, paths in paths_of(found.x).items()}
    return best_paths | {"convergence": convergence}


def flying_uavs(scenario: Scenario) -> dict[str, Any]:
    """The keys of each UAV that needs a path, under the name that a method must give it."""
    uavs: dict[str, Any] = {"source": scenario.source}
    for number, jammer in enumerate(scenario.jammers, start=1):
        if jammer.power_w > 0:
            uavs[f"jammer{number}"] = jammer
    return {name: uav for name, uav in uavs.items() if uav.flies}


def area_of(scenario: Scenario) -> list[tuple[float, float]]:
    """The ranges of x and y that hold all nodes, with a margin of 100 m."""
    points = [node.position for node in (*scenario.users, *scenario.wardens)]
    for uav in flying_uavs(scenario).values():
        points += [uav.start, uav.end]
    return list(zip(np.min(points, axis=0) - 100, np.max(points, axis=0) + 100, strict=True))


def joined(start: Any, waypoints: Array, end: Any, slots: int) -> Array:
    """Paths through the (batch, waypoints, 2) points at equal times, as (batch, slots, 2)."""
    batch = len(waypoints)
    corners = np.hstack([np.tile(start, (batch, 1, 1)), waypoints, np.tile(end, (batch, 1, 1))])
    slot_times, corner_times = np.linspace(0, 1, slots), np.linspace(0, 1, WAYPOINTS + 2)
    weights = [np.interp(slot_times, corner_times, row) for row in np.eye(WAYPOINTS + 2)]
    return np.transpose(weights) @ corners
