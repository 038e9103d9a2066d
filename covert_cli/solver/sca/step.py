"""The default step, `socp`: a quadratic model of the score, from the values of any physics.

The users' and the wardens' rows are linear. Their curvature goes into the objective, as the convex
part of the Lagrangian's Hessian under the last multipliers, plus a damping term.
"""

from dataclasses import replace

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.solver.problem.iterate import Iterate
from covert_cli.solver.problem.mission import Mission
from covert_cli.solver.sca.listening import wardens_of
from covert_cli.solver.sca.rates import Rates
from covert_cli.solver.sca.subproblem import Memory, Proposal, Subproblem
from covert_cli.solver.slopes.hessians import convex_blocks

_POWER_DAMPING = 0.03  # over that of a move: enough to bound a power that nothing else does


def propose(
    mission: Mission, at: Iterate, memory: Memory, *, restoring: bool = False, precise: bool = False
) -> Proposal:
    """The optimum of the convex model round `at`."""
    subproblem = Subproblem(mission, at, memory, restoring=restoring)
    moves, program, size = subproblem.moves, subproblem.program, max(2, *mission.freedom.dimensions)
    hessians = np.zeros((2 * (size - 1), len(mission.paths), mission.slots), complex)
    rates = Rates(mission, at, memory.users)
    rates.constrain(moves, memory.damping)
    rates.add_curvature(hessians)
    price = worth = rates.of_senders(rates.slope)
    if wardens := wardens_of(mission, at) if mission.scenario.wardens else None:
        duals = wardens.multipliers(memory.wardens, worth)
        wardens.constrain(moves, duals)
        wardens.add_curvature(hessians, duals)
        price = worth - duals.sum(axis=(1, 2))
    blocks = convex_blocks(hessians, memory.damping).reshape(-1, size, size)
    program.add_curvature(moves.paths[..., :size].reshape(-1, size), blocks)
    curvature = _power_curvature(mission, rates, worth, price, memory.damping)
    program.add_squares(moves.power[: len(worth)], curvature)

    solution, proposal = subproblem.solve(rates.per_gain, precise=precise)
    heard = wardens.duals(solution) if wardens else None
    memory = replace(proposal.memory, users=rates.worths(solution), wardens=heard)
    return replace(proposal, memory=memory, reshare=solution[rates.reshares])


def _power_curvature(
    mission: Mission, rates: Rates, worth: Floats, price: Floats, damping: float
) -> Floats:
    """Minus the Lagrangian's second derivative in a sender's power. A budget adds its price."""
    bend = rates.of_senders(rates.bend)
    if not mission.powers.linear[0]:
        return np.asarray(np.maximum(-bend, 0) + _POWER_DAMPING * damping * (worth + 1e-3))
    spent = rates.at.power_w[0] / rates.at.power_w[0].max()
    return np.asarray(np.maximum(price - bend, 0) + damping * spent**2 + 1e-9)
