"""The paper's non-convex problem P1 in IPOPT, through CasADi.

It is set up to be a strong peer: logarithms of the powers, lengths in units of 100 m, whole-array
expressions, and a small initial barrier parameter. These were the fastest of the scalings and
smoothings that were tried. For example, dividing the speed limits by the step length makes it a
hundred times slower at 500 slots.
"""

import casadi as ca
import numpy as np

from benchmarks.formulas import (
    Array,
    covert_power,
    min_rate,
    noise_floor,
    reference_snr,
    sinr_limit,
)
from covert_cli import Scenario

UNIT_M = 100.0
SMOOTHING = 1e-4  # under each square root, which has no derivative at 0


class Ipopt:
    """The model is built once, and solved from any start."""

    def __init__(self, scenario: Scenario, max_iterations: int = 3000) -> None:
        self.scenario = scenario
        slots = scenario.flight.slots
        source, jammer = ca.MX.sym("source", slots, 2), ca.MX.sym("jammer", slots, 2)
        log_power, worst = ca.MX.sym("log_power", slots), ca.MX.sym("worst")

        def squared_distances(path: ca.MX, point: tuple[float, float]) -> ca.MX:
            return (path[:, 0] - point[0] / UNIT_M) ** 2 + (path[:, 1] - point[1] / UNIT_M) ** 2

        source_sq = (scenario.source.altitude_m / UNIT_M) ** 2
        jammer_sq = (scenario.jammer.altitude_m / UNIT_M) ** 2
        signal = reference_snr(scenario) / UNIT_M**2 * ca.exp(log_power)
        constraints = [  # each is at most 0
            worst
            - ca.sum1(ca.log(1 + signal / (squared_distances(source, user) + source_sq))) / slots
            for user in scenario.users
        ]
        for warden in scenario.wardens:
            radius = warden.radius_m / UNIT_M
            near = ca.fmax(
                ca.sqrt(squared_distances(source, warden.position) + SMOOTHING) - radius, 0
            )
            far = ca.sqrt(squared_distances(jammer, warden.position) + SMOOTHING) + radius
            floor = (
                scenario.jammer.power_w / (far**2 + jammer_sq) + noise_floor(scenario) * UNIT_M**2
            )
            allowed = np.log(sinr_limit(scenario)) + ca.log(near**2 + source_sq)
            constraints.append(log_power - allowed - ca.log(floor))
        for path, uav in ((source, scenario.source), (jammer, scenario.jammer)):
            step = uav.max_speed_mps * scenario.flight.slot_s / UNIT_M
            constraints.append(ca.sum2((path[1:, :] - path[:-1, :]) ** 2) - step**2)
        options = {"mu_init": 1e-4, "tol": 1e-6, "max_iter": max_iterations}
        self.solver = ca.nlpsol(
            "peer",
            "ipopt",
            {
                "x": ca.vertcat(ca.vec(source), ca.vec(jammer), log_power, worst),
                "f": -worst,
                "g": ca.vertcat(*constraints),
            },
            {"print_time": False, "ipopt": options | {"print_level": 0, "sb": "yes"}},
        )

    def solve(self, source: Array, jammer: Array) -> tuple[Array, Array, Array]:
        """Both paths and the source's power at the point where IPOPT stops."""
        scenario, slots = self.scenario, len(source)
        power = covert_power(scenario, source, jammer)
        worst = min_rate(scenario, source, power) * np.log(2)
        positions = np.concatenate([*source.T, *jammer.T]) / UNIT_M
        start = np.concatenate([positions, np.log(power), [worst]])
        low, high = np.full(len(start), -np.inf), np.full(len(start), np.inf)
        high[4 * slots : -1] = np.log(scenario.source.max_power_w)
        ends = (np.arange(4)[:, None] * slots + [0, slots - 1]).ravel()
        low[ends] = high[ends] = start[ends]
        found = self.solver(x0=start, lbx=low, ubx=high, ubg=0)["x"].full().ravel()
        positions = found[: 4 * slots].reshape(2, 2, slots).swapaxes(1, 2) * UNIT_M
        return positions[0], positions[1], np.exp(found[4 * slots : -1])
