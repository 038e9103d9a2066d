"""The paper's own convex step, `sdp`: problem P1.2 (Lei et al., eq. 42), or P1.4 for K antennas.

It is here to be read beside the paper and to cross-check the default step, so it has its own
formulas, in the paper's letters. Each of P, b, c, d and v is divided by its value at the iterate
(P0, b0 and so on), so that all variables are near 1. Lengths are in units of `unit_m`.
"""

import cvxpy as cp
import numpy as np
from scipy import sparse

from covert_cli.arrays import Floats, dot, length
from covert_cli.solver.constraints.custom import Step
from covert_cli.solver.problem import Problem
from covert_cli.solver.sca.subproblem import Memory, Proposal, Subproblem
from covert_cli.solver.variables.iterate import Iterate

_LEAST_RADIUS = 1e-3  # in units; at radius 0, the S-procedure needs an infinite θ


def propose(
    problem: Problem, at: Iterate, memory: Memory, *, restoring: bool = False, precise: bool = False
) -> Proposal:
    """The optimum of the paper's inner approximation round `at`. It needs no damping."""
    subproblem = Subproblem(problem, at, memory, restoring=restoring)
    eta = subproblem.program.variables(1)  # the gain in the worst user's summed rate
    subproblem.program.add_cost(eta, -1.0)
    unit_nats = min(at.score * np.log(2), 1.0)  # the rate that counts as 1

    def rows(step: Step, x: cp.Variable) -> list[cp.Constraint]:
        return rate_rows(at, step, unit_nats * x[eta[0]]) + covertness_rows(problem, at, step)

    score_per_unit = unit_nats / problem.slots / np.log(2)
    _, proposal = subproblem.solve(score_per_unit, precise=precise, more=rows)
    return proposal


def rate_rows(at: Iterate, step: Step, gain: cp.Expression) -> list[cp.Constraint]:
    """Every user's summed rate must exceed the present minimum by `gain` nats (eq. 28).

    The rate is ln(γ0·P + d) − ln d, where d bounds the squared distance (eq. 27). Its lower bound
    replaces −ln d by the tangent (eq. 26). Arrays are (slots, users), or that flattened.
    """
    scenario = at.scenario
    to_user = (at.paths[0, :, None, :2] - np.array(scenario.users)) / at.unit_m
    height_squared = (scenario.source.altitude_m / at.unit_m) ** 2
    d0 = dot(to_user, to_user) + height_squared
    snr = _gamma0(at) * at.power_w[0, :, None] / d0
    summed_rates = np.log1p(snr).sum(axis=0)

    d = cp.Variable(d0.size)
    power = _repeated(step.power, d.size)
    change = cp.log(d + cp.multiply((snr / (1 + snr)).ravel(), power - d)) - (d - 1)
    summed_change = cp.sum(cp.reshape(change, d0.shape, order="C"), axis=0)
    moved = to_user.reshape(-1, 2) + _repeated(step.source, d.size)
    return [
        gain <= summed_rates - summed_rates.min() + summed_change,
        cp.multiply(d0.ravel(), d) >= cp.sum(cp.square(moved), axis=1) + height_squared,
    ]


def covertness_rows(problem: Problem, at: Iterate, step: Step) -> list[cp.Constraint]:
    """P ≤ γ_max·b·v for each slot and warden (eq. 31). Arrays are (slots × wardens, ...).

    v is at most the squared distance from the source to the disc, and c is at least that from the
    jammer. b is at most the jamming plus noise.
    """
    scenario, unit_m = at.scenario, at.unit_m
    if not scenario.wardens:
        return []
    source_height_squared = (scenario.source.altitude_m / unit_m) ** 2
    jammer_height_squared = (scenario.jammer.altitude_m / unit_m) ** 2
    centres = np.array([warden.position for warden in scenario.wardens])
    radii_m = np.array([warden.radius_m for warden in scenario.wardens])
    source, jammer = ((at.paths[:, :, None, :2] - centres) / unit_m).reshape(2, -1, 2)
    r, count = np.tile(radii_m / unit_m, problem.slots), len(source)

    v0 = np.maximum(length(source) - r, 0) ** 2 + source_height_squared
    c0 = (length(jammer) + r) ** 2 + jammer_height_squared
    jamming = scenario.jammer.power_w / c0
    b0 = jamming + 1 / (scenario.covertness.antennas * _gamma0(at))
    room = np.log(problem.network.horizon.limit * b0 * v0 / at.power_w[0].repeat(len(radii_m)))

    b, c, v = cp.Variable(count), cp.Variable(count), cp.Variable(count)
    to_jammer = cp.norm(jammer + _repeated(step.jammer, count), axis=1)
    least_ground_squared = cp.multiply(v0, v) - source_height_squared
    return [
        _repeated(step.power, count) - 1 <= room + cp.log(b) + cp.log(v),  # eq. 35
        b <= 1 - cp.multiply(jamming / b0, c - 1),  # eq. 36
        cp.multiply(c0, c) >= cp.square(to_jammer + r) + jammer_height_squared,  # eq. 38
        _s_procedure(source, _repeated(step.source, count), r, least_ground_squared),
    ]


def _s_procedure(
    offset: Floats, move: cp.Expression, r: Floats, least_squared: cp.Expression
) -> cp.Constraint:
    """‖offset + move − w‖² ≥ `least_squared` for every ‖w‖ ≤ r, as a 3×3 LMI (eq. 41).

    The LMI's corner takes the tangent of ‖offset + move‖² (eq. 40). Its first two rows and columns
    are scaled by √r, which keeps their entries near 1.
    """
    count = len(offset)
    theta = cp.Variable(count, nonneg=True)
    tangent = dot(offset, offset) + 2 * cp.sum(cp.multiply(offset, move), axis=1)
    corner = tangent - least_squared - cp.multiply(r**2, theta)
    scale = np.sqrt(np.clip(r, _LEAST_RADIUS, 1))
    diagonal, zero = cp.multiply(scale**2, 1 + theta), np.zeros(count)
    x = -cp.multiply(scale, offset[:, 0] + move[:, 0])
    y = -cp.multiply(scale, offset[:, 1] + move[:, 1])
    entries = cp.vstack([diagonal, zero, x, zero, diagonal, y, x, y, corner]).T
    return cp.PSD(cp.reshape(entries, (count, 3, 3), order="C"))


def _gamma0(at: Iterate) -> float:
    """γ0 = ρ0/σ², the SNR for each watt at a distance of one unit."""
    channel = at.scenario.channel
    return float(10 ** ((channel.reference_gain_db - channel.noise_dbm + 30) / 10) / at.unit_m**2)


def _repeated(rows: cp.Expression, count: int) -> cp.Expression:
    """Each row repeated in place until there are `count`, as `numpy.repeat` does."""
    targets = np.arange(count)
    sources = targets // (count // rows.shape[0])
    return sparse.csr_array((np.ones(count), (targets, sources))) @ rows
