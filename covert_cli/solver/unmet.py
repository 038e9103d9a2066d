"""The messages for a solve that found no plan: which constraint failed, and how near it came."""

import numpy as np

from covert_cli.errors import PhysicsError
from covert_cli.model.system.definition import System
from covert_cli.model.system.refusals import refusal
from covert_cli.plan import Plan
from covert_cli.solver.cone.backends import BackendError
from covert_cli.solver.problem import Problem
from covert_cli.solver.sca.step import shortest_step
from covert_cli.solver.sca.subproblem import Memory
from covert_cli.solver.slot_model.system import SystemSlotModel
from covert_cli.solver.variables.iterate import Iterate

_MOST_STEPS = 30  # towards the constraints of a System
_STEP_SIZES = (1.0, 0.3, 0.1)
_DEP_TOLERANCE = 1e-6  # as promised for a System


def unmet_system_constraint(problem: Problem) -> str:
    """The message for a System's constraint that cannot be kept; empty if there is none."""
    model = problem.model
    if not (isinstance(model, SystemSlotModel) and model.has_constraints):
        return ""
    in_slots, means = model.margins(_nearest_to_constraints(problem.qos_problem or problem))
    violated = []
    for name, values in zip(model.system.constraint_names, in_slots, strict=True):
        if values.min() < 0:
            violated.append(
                f'"{name}" is below 0 in {(values < 0).sum()} of {len(values)} slots, and is '
                f"{values.min():.4g} in slot {values.argmin() + 1}"
            )
    for name, (mean,) in zip(model.system.mean_constraint_names, means, strict=True):
        if mean < 0:
            violated.append(f'the mean of "{name}" is {mean:.4g}, below 0')
    if not violated:
        return ""
    return (
        "no plan was found that keeps the system's constraints, though one may exist: in the "
        f"nearest plan, {'; '.join(violated)}; loosen that constraint, or raise solver.starts"
    )


def _nearest_to_constraints(problem: Problem) -> Iterate:
    """From the straight lines, take steps that lower the violation for as long as any does."""
    nearest = problem.evaluate(problem.project(problem.guess()))
    for _ in range(_MOST_STEPS):
        try:
            proposal = shortest_step(problem, nearest, Memory())
        except BackendError:
            break
        trials = [problem.evaluate(problem.project(proposal.at(size))) for size in _STEP_SIZES]
        best = min(trials, key=lambda each: each.violation)
        if best.violation >= nearest.violation * (1 - 1e-4):
            break
        nearest = best
    return nearest


def broken_scaling_rule(system: System, plan: Plan) -> PhysicsError | None:
    """The refusal of a System whose finished plan is not covert; None if it is covert.

    The solver makes a slot covert by lowering its powers. That fails only where the class breaks
    its rule, which the check before the solve can miss if it does so at few inputs.
    """
    target = 1 - plan.scenario.covertness.epsilon
    if plan.min_dep >= target - _DEP_TOLERANCE:
        return None
    assert plan.warden_dep is not None
    slot, warden = np.unravel_index(plan.warden_dep.argmin(), plan.warden_dep.shape)
    cause = (
        f"leaves warden {warden + 1} a DEP of {plan.min_dep:.6g}, below {target:g}, in slot "
        f"{slot + 1} (x.time_s={slot * plan.scenario.flight.slot_s:g}), though x.power_w and every "
        "Power were lowered. Scaling them down together must never lower a DEP, and at 0 nothing "
        "may be detected"
    )
    return refusal(system, "at_warden", cause)


def why_unfinished(problem: Problem, nearest: Iterate) -> str:
    """The message for an iterate that was valid only under the search's cheaper constraint."""
    if not problem.shortfall(nearest):
        return (
            "no plan was found that keeps the system's constraints and is covert at every point of "
            "the wardens' discs, though one may exist; raise solver.starts, or loosen a constraint"
        )
    minimums = problem.objective.min_rates
    ratios = np.where(minimums > 0, nearest.average_rates / np.maximum(minimums, 1e-300), np.inf)
    user = int(ratios.argmin())
    reason = "; users who share a slot must send at lower powers, so shorter slots may help"
    return (
        "no plan was found that meets the minimum rates, though one may exist: the nearest plan "
        f"gives user {user + 1} {nearest.average_rates[user]:.6g} of its {minimums[user]:.6g} "
        f"bit/s/Hz; lower users.{user + 1}.min_rate_bps_hz"
        + (reason if problem.network.splits_epsilon else "")
    )
