"""The default step, `socp`: a quadratic model of the rate, from the values of any physics.

The users' and the wardens' rows are linear. Their curvature goes into the objective, as the convex
part of the Lagrangian's Hessian under the last multipliers, plus a damping term.
"""

from dataclasses import replace

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.solver.problem.iterate import Iterate
from covert_cli.solver.problem.mission import Mission
from covert_cli.solver.sca.covertness import Covertness
from covert_cli.solver.sca.derivatives import convex_part
from covert_cli.solver.sca.rates import Rates
from covert_cli.solver.sca.subproblem import Memory, Proposal, Subproblem

_POWER_DAMPING = 0.03  # over that of a move: enough to bound a power that nothing else does


def propose(
    mission: Mission, at: Iterate, memory: Memory, *, restoring: bool = False, precise: bool = False
) -> Proposal:
    """The optimum of the convex model round `at`."""
    subproblem = Subproblem(mission, at, memory, restoring=restoring)
    moves, program = subproblem.moves, subproblem.program
    rates = Rates(mission, at, memory.users)
    user_rows = rates.constrain(moves, memory.damping)
    covert = Covertness(mission, at) if mission.scenario.wardens else None
    duals: Floats = np.zeros((mission.slots, 0, 0))
    if covert:
        duals = covert.multipliers(memory.wardens, rates.worth)
        warden_rows = covert.constrain(moves, duals)
    for uav, kind in mission.paths.items():
        if kind.movable:
            hessians = rates.curvature(uav) + (covert.curvature(uav, duals) if covert else 0)
            blocks = convex_part(hessians) + memory.damping * np.eye(kind.dimensions)
            program.add_curvature(moves.paths[uav][:, : kind.dimensions], blocks)
    program.add_squares(moves.power, _power_curvature(mission, rates, duals, memory.damping))

    solution, proposal = subproblem.solve(rates.scale / mission.slots, precise=precise)
    if covert:
        duals = np.zeros(covert.kept.shape)
        duals[covert.kept] = solution.duals[warden_rows]
    memory = replace(proposal.memory, users=solution.duals[user_rows] + 1e-12, wardens=duals)
    return replace(proposal, memory=memory, reshare=solution[rates.reshares])


def _power_curvature(mission: Mission, rates: Rates, duals: Floats, damping: float) -> Floats:
    """Minus the Lagrangian's second derivative in ln P. A mean budget adds the price of a slot."""
    bend = rates.bend @ rates.weights
    if not mission.budgeted:
        return np.asarray(np.maximum(-bend, 0) + _POWER_DAMPING * damping * (rates.worth + 1e-3))
    price = rates.worth - duals.sum(axis=(1, 2))
    spent = rates.at.power_w / rates.at.power_w.max()
    return np.asarray(np.maximum(price - bend, 0) + damping * spent**2 + 1e-9)
