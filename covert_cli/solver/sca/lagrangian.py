"""The quadratic cost of a convex step: the Hessian of the Lagrangian, made convex and damped.

The step's rows are linear, so their curvature goes into its cost, weighted by the last step's
multipliers. This is sequential quadratic programming (Nocedal and Wright, Numerical Optimization,
chapter 18). The slots do not depend on each other, so the Hessian has small blocks for each slot.
"""

import numpy as np

from covert_cli.arrays import TINY, Floats
from covert_cli.solver.cone.program import FIXED
from covert_cli.solver.sca.subproblem import Subproblem
from covert_cli.solver.slot_model.differences import Expansion

# The damping of a jammer's power or of a System's variable over that of a move, for each unit of
# the gradients' size. It is about the curvature that the quadratic model leaves out.
_VARIABLE_DAMPING = 0.3
_LEAST_SIZE = 1e-3  # of those gradients, so that a coordinate without effect stays where it is
# A gain can have a cone-shaped peak: where a jammer is above the centre of a warden's disc, or a
# UAV is above a user among high-rises. At a distance d from the tip, the curvature is gradient/d
# across the way to it and 0 along it, so Newton's step would swing past. Within this many units of
# a tip, both directions get the higher curvature, as in Weiszfeld's method.
_PEAK_RANGE = 0.5


class Lagrangian:
    """The sum of the step's functions, each times its multiplier. It is to be minimised."""

    def __init__(self, subproblem: Subproblem) -> None:
        self.subproblem, problem = subproblem, subproblem.problem
        self.coordinates = coordinates = problem.model.coordinates
        self.hessian = np.zeros((coordinates.hessian_index.max() + 1, problem.slots))
        self.gradient = np.zeros((coordinates.count, problem.slots))
        self.gradient_size = np.zeros_like(self.gradient)  # the same sum without the signs
        self.columns = subproblem.slot_columns.copy()

    def add(self, expansion: Expansion, weights: Floats) -> None:
        """Add Σ weights·values. The weights have the values' shape."""
        stencil, instants = expansion.stencil, expansion.function.instants
        if instants:  # a row between two slots curves both
            later = weights * next(iter(instants.values()))
            later[..., -1] = 0
            self.hessian[stencil.stored_at, 1:] += expansion.hessian(later)[:, :-1]
            self.hessian[stencil.stored_at] += expansion.hessian(weights - later)
        else:
            self.hessian[stencil.stored_at] += expansion.hessian(weights)
        terms = expansion.gradient * weights
        if self.subproblem.problem.powers.budgets_w:  # nothing else needs the gradient
            self.gradient[stencil.shifted] += terms.sum(axis=(1, 2))
        self.gradient_size[stencil.shifted] += np.abs(terms).sum(axis=(1, 2))

    def add_outer_products(self, expansion: Expansion, weights: Floats) -> None:
        """Add Σ weights·gradient·gradientᵀ to the Hessian."""
        self.hessian[expansion.stencil.stored_at] += expansion.outer_products(weights)

    def separate_senders(self, curvature: Floats, gradient: Floats) -> None:
        """On the uplink, give each sender's power its own cost. Arrays are (senders, slots)."""
        subproblem = self.subproblem
        damping = 2 * subproblem.problem.model.power_damping * subproblem.memory.damping
        squares = np.maximum(curvature, 0) + damping * (np.abs(gradient) + _LEAST_SIZE)
        subproblem.program.add_squares(subproblem.moves.power[: len(squares)], squares)
        self.columns[self.coordinates.sender_power] = FIXED

    def add_to_cost(self) -> None:
        """Add the Hessian without its negative eigenvalues, and the damping, to the step's cost."""
        coordinates, problem = self.coordinates, self.subproblem.problem
        # Where a power's variable is ΔP/P: P²·∂²/∂P² = ∂²/∂(ln P)² − ∂/∂(ln P).
        if problem.powers.budgets_w:
            is_linear = problem.powers.linear[problem.network.senders - 1 :]
            linear = coordinates.sender_power + np.flatnonzero(is_linear)
            self.hessian[linear] -= self.gradient[linear]

        damping = self._damping()
        for blocks in coordinates.blocks_by_size:
            size = blocks.shape[1]
            if size == 1:
                single = blocks[:, 0]  # the diagonal is stored in the coordinates' order
                squares = np.maximum(self.hessian[single], 0) + damping[single]
                self.subproblem.program.add_squares(self.columns[single], squares)
                continue
            entries = coordinates.hessian_index[blocks[:, :, None], blocks[:, None]]
            matrices = self.hessian[entries].transpose(0, 3, 1, 2)  # (blocks, slots, size, size)
            if size == 2:
                gradient = np.hypot(*self.gradient_size[blocks.T])
                matrices = convex_part(matrices, round_above=gradient / _PEAK_RANGE)
            else:
                matrices = convex_part(matrices)
            diagonals = np.einsum("bnii->bin", matrices)  # a view
            diagonals += damping[blocks]
            columns = self.columns[blocks].swapaxes(1, 2).reshape(-1, size)
            self.subproblem.program.add_curvature(columns, matrices.reshape(-1, size, size))

    def _damping(self) -> Floats:
        """(coordinates, slots): what is added to the Hessian's diagonal."""
        subproblem, power = self.subproblem, self.coordinates.sender_power
        problem, damping = subproblem.problem, subproblem.memory.damping
        weights = _VARIABLE_DAMPING * (self.gradient_size + _LEAST_SIZE)
        weights[:power] = 1
        if problem.powers.linear[0]:
            power_w = subproblem.at.power_w[0]
            weights[power] = (power_w / power_w.max()) ** 2 + 1e-9 / damping
        else:
            weights[power] *= problem.model.power_damping / _VARIABLE_DAMPING
        return np.asarray(damping * weights)


def convex_part(matrices: Floats, round_above: Floats | float = np.inf) -> Floats:
    """The symmetric (..., size, size) matrices with their negative eigenvalues set to 0.

    If the higher eigenvalue of a 2×2 matrix is above `round_above`, the lower is raised to it.
    """
    size = matrices.shape[-1]
    if size > 2:
        values, vectors = np.linalg.eigh(matrices)
        kept = vectors * np.maximum(values, 0)[..., None, :]
        return np.asarray(kept @ vectors.swapaxes(-1, -2))
    # The closed form is ten times as fast. The eigenvalues are mean ± spread.
    first, mixed, last = matrices[..., 0, 0], matrices[..., 0, 1], matrices[..., 1, 1]
    mean, half_difference = (first + last) / 2, (first - last) / 2
    spread = np.hypot(half_difference, mixed)
    high, low = np.maximum(mean + spread, 0), np.maximum(mean - spread, 0)
    low = np.where(high > round_above, high, low)
    mean, shrinking = (high + low) / 2, (high - low) / (2 * spread + TINY)
    result = np.empty(matrices.shape)
    result[..., 0, 0] = mean + shrinking * half_difference
    result[..., 1, 1] = mean - shrinking * half_difference
    result[..., 0, 1] = result[..., 1, 0] = shrinking * mixed
    return result
