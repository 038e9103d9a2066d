"""Turns a task into a plan, or into the reason why there is none. It touches no results folder.

The solver is imported inside the functions, so that a worker that cannot import it can say why.
"""

import gc
import pickle
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING, Any

import numpy as np

from covert_cli import version
from covert_cli.errors import CovertError, InfeasibleError, NoStartError, ScenarioWarning
from covert_cli.run.methods.method import Method
from covert_cli.run.methods.running import MethodRunner
from covert_cli.run.request import Request
from covert_cli.run.task import Outcome, Task
from covert_cli.scenario.schema import Scenario

if TYPE_CHECKING:
    from covert_cli.model.physics import Physics

Progress = Callable[[int, float], None]  # is given the count of iterations and the best objective


@dataclass(frozen=True)
class WorkerContext:
    """All that a worker needs besides its tasks. Nothing in it has a default, on purpose.

    A worker that had lost the user's physics would solve with the built-in one, and its plans would
    be stored as the user's. So a `Worker` can only be made from a whole context.
    """

    base: Scenario  # under which a class is compared, if it must travel as the text of its file
    physics: "type[Physics] | bytes | None"  # bytes once it is packed; None for the built-in one
    methods: Mapping[str, Method]
    repair: bool
    keep_violations: bool

    @classmethod
    def of(cls, request: Request, base: Scenario) -> "WorkerContext":
        return cls(base, request.physics, request.methods, request.repair, request.keep_violations)

    def to_bytes(self) -> bytes:
        """The context for another process. Raises `PackError` if the user's code cannot travel."""
        from covert_cli.plugins.packing import pack, pack_physics

        methods = dict(self.methods)
        for label, method in self.methods.items():
            if callable(method.code):
                methods[label] = replace(method, code=pack(method.code))
        physics = self.physics
        if isinstance(physics, type):
            physics = pack_physics(physics, self.base)
        return pickle.dumps(replace(self, physics=physics, methods=methods))


class Worker:
    """Solves tasks with the user's physics and methods."""

    def __init__(self, context: WorkerContext) -> None:
        self._context = context
        self.methods = {label: MethodRunner(method) for label, method in context.methods.items()}

    @classmethod
    def from_bytes(cls, context: bytes) -> "Worker":
        """Make the worker of a new process, and load the solver while its methods load."""
        gc.disable()  # the libraries are not searched for garbage, as they load or later
        worker = cls(pickle.loads(context))
        worker.load_error()
        gc.freeze()
        gc.enable()
        return worker

    def load_error(self) -> str:
        """Why this process cannot solve, as in `cannot import the solver`. Empty if it can."""
        step = "import the solver"
        try:
            import_module("covert_cli.solver.planning")
            step = "load your physics"
            self._physics()
        except (Exception, SystemExit) as error:
            return f"cannot {step} ({type(error).__name__}: {error})"
        return ""

    def attempt(self, task: Task) -> Outcome:
        """As `solve`, but any error of the task's is its outcome, so that a sweep goes on.

        Raises `CovertError` only if this process can solve no task at all.
        """
        if cause := self.load_error():
            raise CovertError(f"a worker process {cause}")
        try:
            return self.solve(task)
        except CovertError as error:
            return Outcome(reason=str(error))
        except (Exception, SystemExit) as error:
            return Outcome(reason=f"{type(error).__name__}: {error}")

    def solve(self, task: Task, progress: Progress | None = None) -> Outcome:
        """Make the task's plan. If none exists or none is found, the outcome says so."""
        try:
            # The warnings about the physics were given when the request was checked.
            with warnings.catch_warnings(action="ignore", category=ScenarioWarning):
                if task.scheme is None:
                    return self._run_method(task)
                return self._run_scheme(task, task.scheme, progress)
        except InfeasibleError as error:
            return Outcome.infeasible(error.mistakes)
        except NoStartError as error:
            return Outcome(reason=str(error))

    def close(self) -> None:
        """End the methods' processes."""
        for runner in self.methods.values():
            runner.close()

    def _physics(self) -> "type[Physics] | None":
        if not isinstance(self._context.physics, bytes):
            return self._context.physics
        from covert_cli.plugins.packing import unpack

        physics: type[Physics] = unpack(self._context.physics)
        return physics

    def _run_scheme(self, task: Task, scheme: str, progress: Progress | None) -> Outcome:
        from covert_cli.solver.planning import solve

        physics = self._physics()
        plan = solve(task.planned_scenario, scheme, progress=progress, physics=physics)
        if task.assumed is not None:
            from covert_cli.run.scoring.judging import judge_assumed

            plan = judge_assumed(task.scenario, plan, task.label, physics)
        if task.is_baseline:
            base = None if task.scenario == task.point else task.point
            plan = replace(plan, scheme=task.label, baseline_scheme=scheme, base_scenario=base)
        return Outcome(plan, version.software())

    def _run_method(self, task: Task) -> Outcome:
        """Call a method, and judge its table as `score` does. Only the call is timed."""
        from covert_cli.run.scoring.judging import assess, variable_names

        physics = self._physics()
        variables = variable_names(task.scenario, physics)
        table, reason, seconds = self.methods[task.label].call(task.scenario, variables)
        timing: dict[str, Any] = {"solve_time_s": seconds}
        if table is None:
            return Outcome(reason=reason, details=timing)

        verdict = assess(
            task.scenario,
            table,
            task.label,
            repair=self._context.repair,
            keep_violations=self._context.keep_violations,
            physics=physics,
        )
        notices = tuple(f"{task.label}: {replace(one, where='')}" for one in table.warnings)
        if verdict.plan is None:
            return Outcome(status="infeasible", details=verdict.record | timing, warnings=notices)
        elapsed_s = np.array(verdict.plan.elapsed_s)
        elapsed_s[-1] = seconds  # the times of a method's earlier iterations are unknown
        plan = replace(verdict.plan, elapsed_s=elapsed_s, **timing)
        provenance = version.software() | {"table_sha256": table.digest}
        return Outcome(plan, provenance, warnings=notices)
