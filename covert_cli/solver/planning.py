"""The solver's front door: a scenario in, a plan out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from covert_cli.errors import InfeasibleError, PhysicsError
from covert_cli.model.network import Network
from covert_cli.model.physics import Physics, instance
from covert_cli.plan import Plan
from covert_cli.plugins.checking import check_physics
from covert_cli.scenario.schema import Scenario
from covert_cli.schemes import read_scheme
from covert_cli.solver.certificate.bound import upper_bound
from covert_cli.solver.constraints import Constraint
from covert_cli.solver.feasibility import obstacles
from covert_cli.solver.outcome import plan_of
from covert_cli.solver.problem import Problem
from covert_cli.solver.search import search
from covert_cli.solver.starts.multistart import Progress, SolveMonitor


def solve(
    scenario: Scenario,
    scheme: str = "proposed",
    *,
    certify: bool = False,
    constraints: Sequence[Constraint] = (),
    progress: Progress | None = None,
    physics: type[Physics] | None = None,
) -> Plan:
    """The best plan found under one scheme. It is valid whatever its status; nothing is written.

    `certify` adds an upper bound on the objective. `constraints` are rules of your own,
    and `physics` is your subclass of `Physics`. `progress` is called after each iteration with
    their count and the best `objective_value` so far.

    Raises `InfeasibleError` where no plan can exist, and `NoStartError` where none was found.
    """
    if not isinstance(scenario, Scenario):
        raise TypeError(f"solve takes what load_scenario returns, not {type(scenario).__name__}")
    scheme = read_scheme(scheme)
    if mistakes := obstacles(scenario, scheme):
        raise InfeasibleError(mistakes)
    monitor = SolveMonitor(progress)
    problem = Problem.of(
        Network(check_physics(scenario, physics)), scheme, constraints
    ).simplified()
    found = search(problem, monitor)
    iterates = [*found.iterates[:-1], problem.finished(found.best)]
    # The last iterate alone may have been held to a stricter rule, and then it cuts off the others.
    iterates = [min(at, iterates[-1], key=lambda each: each.score) for at in iterates]
    plan = plan_of(
        problem,
        iterates,
        found.status or "failed",
        f"{found.message}; start: {found.origin}",
        scheme=scheme,
        elapsed_s=np.array(found.elapsed_s),
        solve_time_s=monitor.clock(),
    )
    return certified(plan, physics) if certify else plan


def certified(plan: Plan, physics: type[Physics] | None = None) -> Plan:
    """The plan with an upper bound on the rate of every plan for its scenario and scheme."""
    if plan.physics and physics is None:
        raise PhysicsError(f"this plan was made with {plan.physics}; a bound needs that class too")
    own = [not jammer.carried for jammer in plan.scenario.jammers]
    source = np.column_stack([plan.source_path, plan.source_altitude_m])
    network = Network(instance(physics or Physics, plan.scenario))
    paths = np.array([source, *plan.jammer_paths[own]])
    bound = upper_bound(network, plan.scheme, paths, plan.objective_value)
    return replace(plan, upper_bound_bps_hz=bound)
