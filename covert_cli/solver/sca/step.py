"""The default convex step, `socp`. It needs only the values of the slot model, so it serves any.

In the changes Δ of all decision variables, the step solves

    maximise    gain − ½·ΔᵀHΔ − the energy's cost
    subject to  gain ≤ what each user's linearised rate allows      (rate_rows.py)
                linearised covertness                               (covertness_rows.py)
                a System's linearised constraints                   (constraint_rows.py)
                the limits of flight and power, zones and budgets   (subproblem.py)

where H is the convex part of the Lagrangian's Hessian plus a damping (lagrangian.py).
"""

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.solver.constraints.energy_model import energy_model
from covert_cli.solver.problem import Problem
from covert_cli.solver.sca.constraint_rows import ConstraintRows
from covert_cli.solver.sca.covertness_rows import CovertnessRows
from covert_cli.solver.sca.lagrangian import Lagrangian
from covert_cli.solver.sca.rate_rows import RateRows
from covert_cli.solver.sca.subproblem import Memory, Proposal, Subproblem
from covert_cli.solver.variables.iterate import Iterate

# As a cost, the energy needs no upper bound, so its parabolas are tighter than those of a budget.
_SPEED_RANGE_MPS, _EXTRA_CURVATURE = 1.0, 0.01
_DISTANCE_COST = 0.5  # of a squared unit in `shortest_step`; small beside the price of a violation


def propose(
    problem: Problem, at: Iterate, memory: Memory, *, restoring: bool = False, precise: bool = False
) -> Proposal:
    """The optimum of the convex model round `at`.

    With `restoring`, `at` need not be valid, and violations have a price. With `precise`, the cone
    solver works to its full accuracy. Raises `BackendError` if that solver gives no usable point.
    """
    subproblem = Subproblem(problem, at, memory, restoring=restoring)
    rates = RateRows(subproblem)
    constraints = []
    if problem.has_slot_constraints:
        constraints = [ConstraintRows(subproblem, of_means=of_means) for of_means in (False, True)]
    all_rows: list[RateRows | CovertnessRows | ConstraintRows] = [rates, *constraints]
    if problem.scenario.wardens:
        all_rows.append(CovertnessRows(subproblem, rates.power_values()))

    lagrangian = Lagrangian(subproblem)
    for rows in all_rows:
        rows.add_curvature(lagrangian)
    lagrangian.add_to_cost()
    if rates.score_per_joule:
        _add_energy_cost(subproblem, rates.score_per_joule / rates.score_per_unit)

    def solved() -> Proposal:
        solution, proposal = subproblem.solve(rates.score_per_unit, precise=precise)

        def corrected(trial: Iterate) -> Proposal:
            slack = subproblem.matrices.slack(solution.x)
            rates.tighten(trial, slack)
            for rows in constraints:
                rows.tighten(trial, slack)
            return solved()

        multipliers: dict[str, Floats] = {}
        for rows in all_rows:
            multipliers |= rows.multipliers(solution)
        reach, dual_weights = proposal.memory.reach, rates.dual_weights(solution)
        return proposal._replace(
            memory=Memory(memory.damping, reach, dual_weights, multipliers),
            share_change=solution[rates.share_columns],
            corrected=corrected,
        )

    return solved()


def shortest_step(
    problem: Problem, at: Iterate, memory: Memory, wanted: Iterate | None = None
) -> Proposal:
    """The step that keeps the linearised constraints and ends nearest to `wanted`'s paths.

    It ignores the objective. Without `wanted` it ends nearest to `at`, which need not be valid.
    """
    subproblem = Subproblem(problem, at, memory, restoring=wanted is None)
    program, moves = subproblem.program, subproblem.moves
    if problem.has_slot_constraints:
        ConstraintRows(subproblem, of_means=False)
        ConstraintRows(subproblem, of_means=True)
    if problem.is_system and problem.scenario.wardens:  # its constraints may depend on the powers
        CovertnessRows(subproblem, np.zeros((1, problem.slots)))
    for columns in (moves.paths, moves.power, subproblem.variable_columns):
        program.add_squares(columns, _DISTANCE_COST)
    if wanted is not None:
        program.add_cost(moves.paths, _DISTANCE_COST * (at.paths - wanted.paths) / at.unit_m)
    _, proposal = subproblem.solve(1.0, precise=True)
    return proposal


def _add_energy_cost(subproblem: Subproblem, cost_per_joule: float) -> None:
    """Add a convex model of each UAV's propulsion energy to the step's cost."""
    program, columns = subproblem.program, subproblem.moves.paths
    for node in subproblem.problem.flying:
        energy = energy_model(
            program, columns, subproblem.at, node, _SPEED_RANGE_MPS, _EXTRA_CURVATURE
        )
        if energy:
            program.add_cost(energy.columns, cost_per_joule * energy.values)
            curvature = energy.roots.swapaxes(1, 2) @ energy.roots
            program.add_curvature(energy.ends, cost_per_joule * curvature)
