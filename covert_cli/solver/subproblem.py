"""One convex subproblem: a formulation, the speed limits and the constraints, on a cone solver."""

import warnings
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from covert_cli.arrays import Floats
from covert_cli.solver.backends import SAFETY, solver_options
from covert_cli.solver.iterate import Iterate
from covert_cli.solver.mission import Mission
from covert_cli.solver.sdp import Sdp
from covert_cli.solver.socp import Socp
from covert_cli.solver.step import Bound, Coefficients

# Compiling once pays only while the problem is small: its memory grows with the square of this.
_MAX_PARAMETERS = 6_000


class BackendError(Exception):
    """The cone solver gave no usable point."""


class Subproblem:
    """Solves the approximation around any iterate of one mission.

    With `restoring`, the constraints may be broken, and the aim is to break them least.
    """

    def __init__(self, mission: Mission, *, restoring: bool = False) -> None:
        self.mission, self.restoring = mission, restoring
        self.form = Sdp(mission) if mission.scenario.solver.formulation == "sdp" else Socp(mission)
        self.weights = np.ones(len(mission.scenario.users))  # the rate constraints' last duals
        self.hoped_gain = 0.0  # of the last solve, in bit/s/Hz
        self._parameters: list[dict[str, cp.Parameter]] = []
        self._compiled: cp.Problem | None = None

    def solve(self, at: Iterate, *, caution: float = 1.0, precise: bool = False) -> Iterate:
        """The approximation's optimum: a guess, still to be settled."""
        problem = self._problem(self._coefficients(at, caution))
        try:
            with warnings.catch_warnings():
                # Accuracy is judged by the true rate of the point, not by the solver's word.
                warnings.filterwarnings("ignore", "Solution may be inaccurate")
                problem.solve(**self._options(precise))
        except (cp.SolverError, ArithmeticError, RuntimeError, ValueError) as error:
            raise BackendError(str(error).partition(" Try another")[0]) from error
        values = [variable.value for variable in problem.variables()]
        if any(value is None or not np.isfinite(value).all() for value in values):
            raise BackendError(f"it returned no point, with status {problem.status}")
        self.hoped_gain = float(problem.value) * _rate_unit(at) / self.mission.slots / np.log(2)
        duals = problem.constraints[0].dual_value
        if duals is not None and np.maximum(duals, 0).sum() > 0:
            self.weights = np.maximum(duals, 0)
        return replace(
            self.form.read(at),
            source=at.source + at.unit_m * self.form.step.source.value,
            jammer=at.jammer + at.unit_m * self.form.step.jammer.value,
        )

    def _coefficients(self, at: Iterate, caution: float) -> list[Coefficients]:
        """The numbers of the formulation, then of the limits, then of each constraint."""
        mission = self.mission
        safety = SAFETY[mission.scenario.solver.backend]
        limits: dict[str, Floats] = {
            uav: np.diff(getattr(at, uav), axis=0) / kind.step_m
            for uav, kind in mission.free_paths().items()
        }
        for number, rule in enumerate(mission.constraints):
            # A margin that is below the safety already need only not shrink.
            lowest = safety if self.restoring else 0
            limits[f"floor {number}"] = np.clip(rule.margin(at), lowest, safety)
        return [
            self.form.coefficients(at, _rate_unit(at), caution),
            limits,
            *(rule.coefficients(at) for rule in mission.constraints),
        ]

    def _problem(self, numbers: list[Coefficients]) -> cp.Problem:
        size = sum(np.size(value) for group in numbers for value in group.values())
        if size > _MAX_PARAMETERS or isinstance(self.form, Sdp):
            return self._build([{k: cp.Constant(v) for k, v in g.items()} for g in numbers])
        if self._compiled is None:
            self._parameters = [
                {name: cp.Parameter(np.shape(value)) for name, value in group.items()}
                for group in numbers
            ]
            self._compiled = self._build(list(self._parameters))
        for parameters, group in zip(self._parameters, numbers, strict=True):
            for name, parameter in parameters.items():
                parameter.save_value(np.asarray(group[name], float))  # skips a slow check
        return self._compiled

    def _build(self, bound: list[Bound]) -> cp.Problem:
        mission, step = self.mission, self.form.step
        own, limits, *others = bound
        gain = cp.Variable()  # η
        rules = [gain <= self.form.gains(own), *self.form.constraints(own)]
        steps = mission.slots - 1
        difference = sparse.diags_array([-1.0, 1.0], offsets=(0, 1), shape=(steps, steps + 1))
        for uav, kind in mission.free_paths().items():
            stretch = (difference * (mission.unit_m / kind.step_m)).tocsr() @ getattr(step, uav)
            rules.append(cp.SOC(np.ones(steps), limits[uav] + stretch, axis=1))
        objective = gain * (1e-3 / mission.slots) if self.restoring else gain
        for number, (rule, c) in enumerate(zip(mission.constraints, others, strict=True)):
            floor = limits[f"floor {number}"]
            if self.restoring:
                shortfall = cp.Variable(floor.shape, nonneg=True)
                floor, objective = floor - shortfall, objective - cp.sum(shortfall)
            rules += rule.approximate(step, c, floor)
        return cp.Problem(cp.Maximize(objective), _merge_cones(rules))

    def _options(self, precise: bool) -> dict[str, Any]:
        options = solver_options(self.mission, precise or self.restoring)
        plain = self._compiled is None and isinstance(self.form, Socp)
        return options | {"canon_backend": "CPP" if plain else "COO"}  # the faster for each


def _rate_unit(at: Iterate) -> float:
    """The rate that counts as 1, in nats. Low rates are scaled up, so gains are always near 1."""
    return float(min(at.rate * np.log(2), 1.0))


def _merge_cones(rules: list[cp.Constraint]) -> list[cp.Constraint]:
    """Row-wise cones of equal width as one constraint: compiling costs per constraint."""
    merged: list[cp.Constraint] = []
    cones: dict[int, list[cp.SOC]] = {}
    for rule in rules:
        if isinstance(rule, cp.SOC) and rule.axis == 1:
            cones.setdefault(rule.args[1].shape[1], []).append(rule)
        else:
            merged.append(rule)
    for alike in cones.values():
        limits, rows = zip(*(cone.args for cone in alike), strict=True)
        merged.append(cp.SOC(cp.hstack(limits), cp.vstack(rows), axis=1))
    return merged
