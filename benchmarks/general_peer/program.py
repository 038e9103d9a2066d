"""A nonlinear program that is built once, and solved from any pair of paths."""

from typing import Any

import casadi as ca
import numpy as np

from benchmarks.formulas import Array

UNIT_M = 100.0
SMOOTHING = 1e-4  # under each square root, which has no derivative at 0
MARGIN = 1e-5  # kept inside each limit, so that IPOPT's tolerance does not break it


class Program:
    """Each variable comes with its first value, in terms of the start and of earlier variables."""

    def __init__(self, slots: int) -> None:
        self.start = ca.MX.sym("start", slots, 4)  # the source's x and y, then the jammer's
        self.variables: list[ca.MX] = []
        self.firsts: list[ca.MX] = []
        self.bounds: list[Array] = []
        self.held: list[int] = []
        self.rules: list[ca.MX] = []
        self.floors: list[Array] = []

    def variable(self, first: Any, low: Any = -np.inf, high: Any = np.inf) -> ca.MX:
        first = ca.MX(first)
        self.variables.append(ca.MX.sym("x", first.numel()))
        self.firsts.append(ca.vec(ca.densify(first)))
        self.bounds.append(
            np.array([np.broadcast_to(b, first.shape).T.ravel() for b in (low, high)])
        )
        return ca.reshape(self.variables[-1], first.shape)

    def constant(self, first: ca.MX) -> ca.MX:
        """A number that keeps its first value."""
        self.held.append(sum(variable.numel() for variable in self.variables))
        return self.variable(first)

    def at_most(self, value: ca.MX, limit: Any) -> None:
        self.rules.append(ca.vec(value - limit))
        self.floors.append(np.full(self.rules[-1].numel(), -np.inf))

    def equal(self, value: ca.MX, other: Any) -> None:
        self.at_most(value, other)
        self.floors[-1][:] = 0

    def maximise(self, goal: ca.MX, outputs: dict[str, ca.MX], max_iterations: int) -> None:
        x = ca.vertcat(*self.variables)
        options = {
            "mu_init": 1e-4,
            "tol": 1e-6,
            "constr_viol_tol": 1e-7,
            "max_iter": max_iterations,
        }
        self.solver = ca.nlpsol(
            "peer",
            "ipopt",
            {"x": x, "f": -goal, "g": ca.vertcat(*self.rules)},
            {
                "expand": True,  # without it, IPOPT cycles short of the optimum
                "print_time": False,
                "show_eval_warnings": False,
                "ipopt": options | {"print_level": 0, "sb": "yes", "bound_relax_factor": 0},
            },
        )
        self.initial = [ca.Function("first", [x, self.start], [first]) for first in self.firsts]
        self.outputs = ca.Function("outputs", [x], list(outputs.values()), ["x"], list(outputs))

    def solve(self, source: Array, jammer: Array) -> dict[str, Array]:
        """The outputs where IPOPT stops, and `breach`: by how much its worst rule is broken."""
        (low, high), start = np.hstack(self.bounds), np.hstack([source, jammer]) / UNIT_M
        x, filled = np.zeros(len(low)), 0
        for first in self.initial:
            values = first(x, start).full().ravel()
            x[filled : filled + len(values)] = values
            x, filled = x.clip(low, high), filled + len(values)
        low[self.held] = high[self.held] = x[self.held]
        found = self.solver(x0=x, lbx=low, ubx=high, lbg=np.concatenate(self.floors), ubg=0)
        outputs = {name: value.full() for name, value in self.outputs(x=found["x"]).items()}
        return outputs | {"breach": found["g"].full().max()}
