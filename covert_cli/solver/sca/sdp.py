"""The paper's form, problems P1.2 and P1.4, with one 3×3 LMI for each slot and warden.

It is here to be read beside the paper and to cross-check the default step, so it has its own
formulas. The letters are the paper's. P, b, c, d and v are each divided by their value at the
iterate, so all are near 1. Lengths are in units.
"""

import cvxpy as cp
import numpy as np
from scipy import sparse

from covert_cli.arrays import dot, length
from covert_cli.solver.constraints.custom import Step
from covert_cli.solver.problem import Problem
from covert_cli.solver.sca.subproblem import Memory, Proposal, Subproblem
from covert_cli.solver.variables.iterate import Iterate

_LEAST_RADIUS = 1e-3  # in units; at radius 0 the S-procedure needs an infinite θ


def propose(
    problem: Problem, at: Iterate, memory: Memory, *, restoring: bool = False, precise: bool = False
) -> Proposal:
    """The optimum of the paper's inner approximation round `at`. It needs no damping."""
    subproblem = Subproblem(problem, at, memory, restoring=restoring)
    eta = subproblem.program.variables(1)
    subproblem.program.add_cost(eta, -1.0)
    scale = min(at.score * np.log(2), 1.0)  # the rate that counts as 1, in nats

    def rows(step: Step, x: cp.Variable) -> list[cp.Constraint]:
        return rate_rows(at, step, scale * x[eta[0]]) + covert_rows(problem, at, step)

    return subproblem.solve(scale / problem.slots / np.log(2), precise=precise, more=rows)[1]


def rate_rows(at: Iterate, step: Step, gain: cp.Expression) -> list[cp.Constraint]:
    """The worst user's summed rate rises by `gain` nats, by the bound R^L.

    In R^L, ln(γ0·P + d) stays, and −ln d gives way to its tangent.
    """
    scenario, unit = at.scenario, at.unit_m
    to_user = (at.paths[0, :, None, :2] - np.array(scenario.users)) / unit
    height_sq = (scenario.source.altitude_m / unit) ** 2
    d0 = dot(to_user, to_user) + height_sq
    snr = _gamma0(at) * at.power_w[0, :, None] / d0
    totals, d = np.log1p(snr).sum(axis=0), cp.Variable(d0.size)
    power = _repeated(step.power, d.size)
    change = cp.log(d + cp.multiply((snr / (1 + snr)).ravel(), power - d)) - (d - 1)
    moved = to_user.reshape(-1, 2) + _repeated(step.source, d.size)
    return [
        gain <= totals - totals.min() + cp.sum(cp.reshape(change, d0.shape, order="C"), axis=0),
        cp.multiply(d0.ravel(), d) >= cp.sum(cp.square(moved), axis=1) + height_sq,
    ]


def covert_rows(problem: Problem, at: Iterate, step: Step) -> list[cp.Constraint]:
    """P ≤ γ_max·b·v for each slot and warden, with the S-procedure's LMI for v."""
    scenario, unit, limit = at.scenario, at.unit_m, problem.network.horizon.limit
    if not scenario.wardens:
        return []
    source_sq = (scenario.source.altitude_m / unit) ** 2
    jammer_sq = (scenario.jammer.altitude_m / unit) ** 2
    centres = np.array([warden.position for warden in scenario.wardens])
    radii = np.array([warden.radius_m for warden in scenario.wardens])
    from_source, from_jammer = ((at.paths[:, :, None, :2] - centres) / unit).reshape(2, -1, 2)
    r, count = np.tile(radii / unit, problem.slots), len(from_source)
    v0 = np.maximum(length(from_source) - r, 0) ** 2 + source_sq
    c0 = (length(from_jammer) + r) ** 2 + jammer_sq
    b0 = scenario.jammer.power_w / c0 + 1 / (scenario.covertness.antennas * _gamma0(at))
    room = np.log(limit * b0 * v0 / at.power_w[0].repeat(len(radii)))

    b, c, v = cp.Variable(count), cp.Variable(count), cp.Variable(count)
    theta = cp.Variable(count, nonneg=True)
    move = _repeated(step.source, count)
    to_source, to_jammer = from_source + move, from_jammer + _repeated(step.jammer, count)
    tangent = dot(from_source, from_source) + 2 * cp.sum(cp.multiply(from_source, move), axis=1)
    corner = tangent + source_sq - cp.multiply(v0, v) - cp.multiply(r**2, theta)
    # The LMI, with its first two rows and columns scaled by √r to keep θ·r near 1.
    root = np.sqrt(np.clip(r, _LEAST_RADIUS, 1))
    diagonal, zero = cp.multiply(root**2, 1 + theta), np.zeros(count)
    x, y = (-cp.multiply(root, to_source[:, axis]) for axis in (0, 1))
    entries = cp.vstack([diagonal, zero, x, zero, diagonal, y, x, y, corner]).T
    return [
        _repeated(step.power, count) - 1 <= room + cp.log(b) + cp.log(v),  # the tangent A
        b <= 1 - cp.multiply(scenario.jammer.power_w / c0 / b0, c - 1),  # the tangent B
        cp.multiply(c0, c) >= cp.square(cp.norm(to_jammer, axis=1) + r) + jammer_sq,
        cp.PSD(cp.reshape(entries, (count, 3, 3), order="C")),
    ]


def _gamma0(at: Iterate) -> float:
    """ρ0/σ², for a distance of one unit."""
    channel = at.scenario.channel
    return float(10 ** ((channel.reference_gain_db - channel.noise_dbm + 30) / 10) / at.unit_m**2)


def _repeated(rows: cp.Expression, count: int) -> cp.Expression:
    """Each row repeated in place until there are `count`: one for each slot and warden, say."""
    every = np.arange(count)
    return sparse.csr_array((np.ones(count), (every, every // (count // rows.shape[0])))) @ rows
