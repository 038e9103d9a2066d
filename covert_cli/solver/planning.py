"""The solver's entry point: from a scenario to a plan."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from covert_cli.errors import InfeasibleError, NoStartError, PhysicsError, ScenarioWarning
from covert_cli.model.network import Network
from covert_cli.model.physics import Physics, instance
from covert_cli.plan import Plan
from covert_cli.plugins.checking import check_physics
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.schemes import read_scheme
from covert_cli.solver.certificate.bound import upper_bound
from covert_cli.solver.constraints import Constraint
from covert_cli.solver.feasibility import obstacles
from covert_cli.solver.finishing import finished
from covert_cli.solver.outcome import plan_of
from covert_cli.solver.problem import Problem
from covert_cli.solver.search import search
from covert_cli.solver.starts.multistart import Progress, SolveMonitor
from covert_cli.solver.unmet import broken_scaling_rule, unmet_system_constraint, why_unfinished


def solve(
    scenario: Scenario,
    scheme: str = "proposed",
    *,
    certify: bool = False,
    constraints: Sequence[Constraint] = (),
    progress: Progress | None = None,
    physics: type[Physics] | None = None,
) -> Plan:
    """Plan the trajectories and the transmit powers for one scenario.

    The method is successive convex approximation (Lei et al., Algorithm 1) from several starts. It
    finds a local optimum, and the same input always gives the same plan. It writes no files.

    Args:
        scenario: What `load_scenario` returns.
        scheme: Which trajectories are optimised. "proposed" optimises all of them. "fixed-s" fixes
            the source's and those of any further `uavs`, "fixed-j" fixes the jammers', and
            "hover-j" keeps each jammer at one optimised point. Powers are always optimised.
        certify: Also compute an upper bound on the objective of every plan under this scheme. It
            is stored in `upper_bound_bps_hz`, which stays None where no bound is known.
        constraints: Your own constraints on the flight, as instances of `Constraint`.
        progress: A function that is called after each iteration. It gets the number of iterations
            so far, over all starts, and the best `objective_value` so far.
        physics: Your subclass of `Physics` or of `System`. Give the class, not an instance.

    Returns:
        The best plan found. It is covert and flyable whatever its `status`, which is "converged",
        "iteration_limit", or "failed" if the cone solver stopped early.

    Raises:
        InfeasibleError: No plan can exist. The message gives the reason and a remedy.
        NoStartError: No plan was found that keeps every constraint, though one may exist.
        PhysicsError: The class in `physics` has a mistake, or cannot be used with this scenario.

    Example:
        >>> plan = solve(load_scenario(None, {"covertness.epsilon": 0.1}), "fixed-j")
        >>> plan.source_path.shape, plan.power_w.shape
        ((50, 2), (50,))
    """
    if not isinstance(scenario, Scenario):
        raise TypeError(f"solve takes what load_scenario returns, not {type(scenario).__name__}")
    scheme = read_scheme(scheme)
    if mistakes := obstacles(scenario, scheme, physics):
        raise InfeasibleError(mistakes)
    monitor = SolveMonitor(progress)
    network = Network(check_physics(scenario, physics))
    problem = Problem.of(network, scheme, constraints).simplified()
    if certify and problem.is_system:
        warning = "certify: there is no upper bound for a System, so upper_bound_bps_hz stays None"
        warnings.warn(warning, ScenarioWarning, stacklevel=2)

    try:
        found = search(problem, monitor)
    except NoStartError as error:
        raise NoStartError(unmet_system_constraint(problem) or str(error)) from None
    final = finished(problem, found.best)
    if final.violation:
        raise NoStartError(why_unfinished(problem, final))
    # The exact constraint may have cost some of the objective. The curve is cut off there.
    iterates = [at if at.score <= final.score else final for at in found.iterates[:-1]]
    plan = plan_of(
        problem,
        [*iterates, final],
        found.status or "failed",
        f"{found.message}; start: {found.origin}",
        scheme=scheme,
        elapsed_s=np.array(found.elapsed_s),
        solve_time_s=monitor.clock(),
    )
    if network.system and (refusal := broken_scaling_rule(network.system.calls.system, plan)):
        raise refusal
    return certified(plan, physics) if certify else plan


def certified(plan: Plan, physics: type[Physics] | None = None) -> Plan:
    """The plan with an upper bound on the objective of every plan for its scenario and scheme."""
    if plan.physics and physics is None:
        raise PhysicsError(f"this plan was made with {plan.physics}; a bound needs that class too")
    flies_alone = [not jammer.carried for jammer in plan.scenario.jammers]
    source = np.column_stack([plan.source_path, plan.source_altitude_m])
    network = Network(instance(physics or Physics, plan.scenario))
    paths = np.array([source, *plan.jammer_paths[flies_alone]])
    bound = upper_bound(network, plan.judged_as, paths, plan.objective_value)
    return replace(plan, upper_bound_bps_hz=bound)
