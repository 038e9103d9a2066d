"""A nonlinear program that is built once, and solved from any guess."""

from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from benchmarks.formulas import Array

UNIT_M = 100.0
SMOOTHING = 1e-4  # under each square root, which has no derivative at 0
MARGIN = 1e-5  # kept inside each limit, so that IPOPT's tolerance does not violate it
OPTIONS = {  # of those tried, these converge from the most starts, and soonest
    **{"mu_init": 3e-4, "tol": 1e-6, "constr_viol_tol": 1e-7, "bound_relax_factor": 0},
    **{"max_soc": 0, "watchdog_shortened_iter_trigger": 0, "theta_max_fact": 10},
    **{"mumps_permuting_scaling": 0, "mumps_scaling": 0, "mumps_pivot_order": 0},
    **{"min_refinement_steps": 0, "mumps_mem_percent": 100},
}


class Program:
    """Each variable has an initial value, as a function of the guess and of earlier variables."""

    def __init__(self, max_iterations: int) -> None:
        self.max_iterations = max_iterations
        self.inputs: dict[str, ca.MX] = {}
        self.variables: list[ca.MX] = []
        self.initial_values: list[ca.MX] = []
        self.bounds: list[Array] = []
        self.constants: list[int] = []
        self.constraints: list[ca.MX] = []
        self.lower_limits: list[Array] = []
        self.softness = ca.MX.sym("softness")  # the metres over which kinks are smoothed

    def guess_input(self, name: str, rows: int, columns: int) -> ca.MX:
        """A symbol for one array of the guess."""
        return self.inputs.setdefault(name, ca.MX.sym(name, rows, columns))

    def variable(self, first: Any, low: Any = -np.inf, high: Any = np.inf) -> ca.MX:
        """A new array of variables with these initial values and bounds."""
        first = ca.MX(first)
        self.variables.append(ca.MX.sym("x", first.numel()))
        self.initial_values.append(ca.vec(ca.densify(first)))
        self.bounds.append(
            np.array([np.broadcast_to(b, first.shape).T.ravel() for b in (low, high)])
        )
        return ca.reshape(self.variables[-1], first.shape)

    def constant(self, first: ca.MX) -> ca.MX:
        """A scalar that is fixed at its initial value."""
        self.constants.append(sum(variable.numel() for variable in self.variables))
        return self.variable(first)

    def at_most(self, value: ca.MX, limit: Any) -> None:
        self.constraints.append(ca.vec(value - limit))
        self.lower_limits.append(np.full(self.constraints[-1].numel(), -np.inf))

    def equal(self, value: ca.MX, other: Any) -> None:
        self.at_most(value, other)
        self.lower_limits[-1][:] = 0

    def maximise(self, goal: ca.MX, outputs: dict[str, ca.MX]) -> None:
        x = ca.vertcat(*self.variables)
        self.problem = {"x": x, "p": self.softness, "f": -goal, "g": ca.vertcat(*self.constraints)}
        known = [x, self.softness, *self.inputs.values()]
        self.initial = [ca.Function("first", known, [first]) for first in self.initial_values]
        self.outputs = ca.Function("out", known[:2], [*outputs.values()], ["x", "p"], [*outputs])

    @cached_property
    def solver(self) -> ca.Function:
        options = {
            "expand": True,  # without it, IPOPT cycles short of the optimum
            "print_time": False,
            "show_eval_warnings": False,
            "ipopt": OPTIONS | {"max_iter": self.max_iterations, "print_level": 0, "sb": "yes"},
        }
        return ca.nlpsol("peer", "ipopt", self.problem, options)

    def start(self, guess: dict[str, Any], softness: float) -> Array:
        """The initial point for a guess."""
        low, high = np.hstack(self.bounds)
        x, filled = np.zeros(len(low)), 0
        for first in self.initial:
            values = first(x, softness, *(guess[name] for name in self.inputs)).full().ravel()
            x[filled : filled + len(values)] = values
            x, filled = x.clip(low, high), filled + len(values)
        return x

    def read(self, x: Array, softness: float) -> dict[str, Array]:
        """The named outputs at a point."""
        return {name: value.full() for name, value in self.outputs(x=x, p=softness).items()}

    def solve(self, x: Array, softness: float) -> dict[str, Array]:
        """The outputs where IPOPT stops, and `violation`, the largest constraint violation."""
        low, high = np.hstack(self.bounds)
        low[self.constants] = high[self.constants] = x[self.constants]
        lower_limits = np.concatenate(self.lower_limits)
        found = self.solver(x0=x, p=softness, lbx=low, ubx=high, lbg=lower_limits, ubg=0)
        return self.read(found["x"], softness) | {"violation": found["g"].full().max()}
