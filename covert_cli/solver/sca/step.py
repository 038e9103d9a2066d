"""The default step, `socp`: a quadratic model of the score, from the values of any physics.

The users' and the listeners' rows are linear. Their curvature goes into the objective, as the
convex part of the Lagrangian's Hessian under the last multipliers, plus a damping term.
"""

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.solver.constraints.base import Moves
from covert_cli.solver.problem import Problem
from covert_cli.solver.sca.listening import Leaking, Listening, wardens_of
from covert_cli.solver.sca.rates import Rates
from covert_cli.solver.sca.subproblem import Memory, Proposal, Subproblem
from covert_cli.solver.slopes.energy import effort
from covert_cli.solver.slopes.hessians import Curvature, convex_blocks
from covert_cli.solver.variables.iterate import Iterate

# Over that of a move: enough to bound a sender's power that nothing else does, and for a jammer's
# about the curvature that the model leaves out.
_POWER_DAMPING, _JAMMING_DAMPING = 0.03, 0.3
# The energy as a cost needs no bound, so its parabolas are tighter than a budget's.
_AROUND_MPS, _EXTRA_CURVATURE = 1.0, 0.01


def propose(
    problem: Problem, at: Iterate, memory: Memory, *, restoring: bool = False, precise: bool = False
) -> Proposal:
    """The optimum of the convex model round `at`."""
    subproblem = Subproblem(problem, at, memory, restoring=restoring)
    moves, size, slots = subproblem.moves, max(2, *problem.freedom.dimensions), problem.slots
    positions = np.zeros((2 * (size - 1), len(problem.paths), slots), complex)
    curvature = Curvature(positions, np.zeros((3, len(problem.network.on), slots)))
    rates, heard = Rates(problem, at, memory.users), dict[str, Listening]()
    rates.constrain(moves, memory.damping)
    rates.add_curvature(curvature)
    price = worth = rates.of_senders(rates.slope)
    if problem.scenario.wardens:
        heard["wardens"] = wardens = wardens_of(problem, at)
        duals = wardens.multipliers(memory.heard.get("wardens"), worth)
        wardens.constrain(moves, duals)
        wardens.add_curvature(curvature, duals)
        price = worth - duals.sum(axis=(1, 2))
    if eavesdropper_links := rates.service.eavesdropper_links:
        heard["leaks"] = leaks = Leaking(problem, at, eavesdropper_links, np.asarray)
        duals = leaks.multipliers(memory.heard.get("leaks"), rates.of_senders(rates.own) - worth)
        leaks.constrain(moves, duals, rates)
        leaks.add_curvature(curvature, duals)
    blocks = convex_blocks(curvature.positions, memory.damping).reshape(-1, size, size)
    moves.program.add_curvature(moves.paths[..., :size].reshape(-1, size), blocks)
    sending = _sending(problem, rates, worth, price, memory.damping)
    moves.program.add_squares(moves.power[: len(worth)], sending)
    if problem.freedom.controlled_jammers:
        jamming = _jamming(problem, curvature.jamming, memory.damping)
        moves.program.add_squares(moves.power[len(worth) :], jamming)
    for node in problem.flying if rates.per_joule else ():
        _charge(moves, at, node, rates.per_joule / rates.per_gain)

    def solved() -> Proposal:
        solution, proposal = subproblem.solve(rates.per_gain, precise=precise)

        def corrected(trial: Iterate) -> Proposal:
            rates.tighten(trial, subproblem.matrices.slack(solution.x))
            return solved()

        duals = {name: rows.duals(solution) for name, rows in heard.items()}
        memory, reshare = proposal.memory, solution[rates.reshares]
        known = Memory(memory.damping, memory.reach, rates.worths(solution), duals)
        return proposal._replace(memory=known, reshare=reshare, corrected=corrected)

    return solved()


def _sending(
    problem: Problem, rates: Rates, worth: Floats, price: Floats, damping: float
) -> Floats:
    """Minus the Lagrangian's second derivative in a sender's power. A budget adds its price."""
    bend = rates.of_senders(rates.bend)
    if not problem.powers.linear[0]:
        return np.asarray(np.maximum(-bend, 0) + _POWER_DAMPING * damping * (np.abs(worth) + 1e-3))
    spent = rates.at.power_w[0] / rates.at.power_w[0].max()
    return np.asarray(np.maximum(price - bend, 0) + damping * spent**2 + 1e-9)


def _jamming(problem: Problem, derivatives: Floats, damping: float) -> Floats:
    """The same in a jammer's."""
    (first, second, pulls), linear = derivatives, problem.powers.linear[problem.network.senders :]
    return np.asarray(
        np.maximum(second - linear * first, 0) + _JAMMING_DAMPING * damping * (pulls + 1e-3)
    )


def _charge(moves: Moves, at: Iterate, node: int, per_joule: float) -> None:
    """Adds one node's energy to the cost."""
    if own := effort(moves.program, moves.paths, at, node, _AROUND_MPS, _EXTRA_CURVATURE):
        moves.program.add_cost(own.columns, per_joule * own.values)
        moves.program.add_curvature(own.ends, per_joule * (own.roots.swapaxes(1, 2) @ own.roots))
