"""Algorithm 1 in CVXPY and SCS as the paper prints it, with one constraint at a time.

Only the units differ. Lengths are in units of 100 m and powers in milliwatts, because in metres and
watts the coefficients span twenty orders of magnitude.
"""

import warnings

import cvxpy as cp
import numpy as np

from benchmarks.formulas import (
    Array,
    covert_power,
    discs,
    min_rate,
    noise_floor,
    reference_snr,
    sinr_limit,
)
from covert_cli import Scenario

UNIT_M, UNIT_W = 100.0, 1e-3


def algorithm_1(scenario: Scenario, source: Array, jammer: Array) -> tuple[Array, Array, Array]:
    """Both paths and the source's power, as SCS returns them in the last iteration."""
    power, reached = covert_power(scenario, source, jammer), -np.inf
    for _ in range(scenario.solver.max_iterations):
        source, jammer, power = _solve_p12(
            scenario, source / UNIT_M, jammer / UNIT_M, power / UNIT_W
        )
        before, reached = reached, min_rate(scenario, source, power)
        if reached - before <= scenario.solver.tolerance:
            break
    return source, jammer, power


def _solve_p12(scenario: Scenario, qs0: Array, qj0: Array, p0: Array) -> tuple[Array, Array, Array]:
    """Solve the convex problem P1.2 around the last iterate. The names are the paper's symbols."""
    slots, users = len(qs0), np.array(scenario.users) / UNIT_M
    wardens, radii = (part / UNIT_M for part in discs(scenario))
    hs, hj = scenario.source.altitude_m / UNIT_M, scenario.jammer.altitude_m / UNIT_M
    gain = reference_snr(scenario) * UNIT_W / UNIT_M**2
    noise, pj = noise_floor(scenario) * UNIT_M**2 / UNIT_W, scenario.jammer.power_w / UNIT_W
    limit = sinr_limit(scenario)

    qs, qj, p, eta = (
        cp.Variable((slots, 2)),
        cp.Variable((slots, 2)),
        cp.Variable(slots),
        cp.Variable(),
    )
    b, c, v, theta = (cp.Variable((slots, len(wardens))) for _ in range(4))
    d = cp.Variable((slots, len(users)))
    constraints = [p >= 0, p <= scenario.source.max_power_w / UNIT_W]
    for q, uav in ((qs, scenario.source), (qj, scenario.jammer)):
        constraints += [q[0] == np.array(uav.start) / UNIT_M, q[-1] == np.array(uav.end) / UNIT_M]
        step = uav.max_speed_mps * scenario.flight.slot_s / UNIT_M
        constraints += [cp.norm(q[n + 1] - q[n]) <= step for n in range(slots - 1)]
    for k, user in enumerate(users):
        rates = []
        for n in range(slots):
            d0 = np.sum((qs0[n] - user) ** 2) + hs**2
            constraints.append(d[n, k] >= cp.sum_squares(qs[n] - user) + hs**2)
            rates.append(cp.log(p[n] + d[n, k] / gain) + np.log(gain / d0) - (d[n, k] - d0) / d0)
        constraints.append(eta <= sum(rates) / slots / np.log(2))
    for m, (w, r) in enumerate(zip(wardens, radii, strict=True)):
        for n in range(slots):
            c0 = (np.linalg.norm(qj0[n] - w) + r) ** 2 + hj**2
            tangent = np.sum((qs0[n] - w) ** 2) + 2 * (qs0[n] - w) @ (qs[n] - qs0[n])
            x, y = qs[n, 0] - w[0], qs[n, 1] - w[1]
            corner = tangent + hs**2 - v[n, m] - theta[n, m] * r**2
            constraints += [
                np.log(p0[n]) + (p[n] - p0[n]) / p0[n] <= cp.log(limit * b[n, m]) + cp.log(v[n, m]),
                b[n, m] <= pj * (1 / c0 - (c[n, m] - c0) / c0**2) + noise,
                c[n, m] >= cp.square(cp.norm(qj[n] - w) + r) + hj**2,
                theta[n, m] >= 0,
                cp.bmat([[1 + theta[n, m], 0, -x], [0, 1 + theta[n, m], -y], [-x, -y, corner]])
                >> 0,
            ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # CVXPY advises against exactly this style
        cp.Problem(cp.Maximize(eta), constraints).solve(solver=cp.SCS)
    return qs.value * UNIT_M, qj.value * UNIT_M, p.value * UNIT_W
