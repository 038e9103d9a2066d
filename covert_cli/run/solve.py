"""Runs a request at one scenario, in this process: each run is reused, or solved and stored."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from covert_cli.errors import InfeasibleError, Mistake
from covert_cli.plan import Record
from covert_cli.plugins import identify
from covert_cli.run.methods.running import check_loaded
from covert_cli.run.request import Request, baseline_scenarios
from covert_cli.run.storing import PlannedRun, RunStore, located
from covert_cli.run.task import Task
from covert_cli.run.worker import Progress, Worker
from covert_cli.scenario.schema import Scenario
from covert_cli.store import layout, runs


class Solve:
    """The work of one `covert solve`. Making it refuses bad input, and solves nothing.

    Then call `read_stored`, `check_writable`, and `record_of` for each of the `runs`.
    """

    def __init__(
        self, scenario: Scenario, request: Request, worker: Worker, out: Path, *, certify: bool
    ) -> None:
        self._request, self._worker, self._certify = request, worker, certify
        baseline_scenarios(request.baselines.values(), scenario)  # to refuse all their mistakes
        tasks = request.tasks_at(scenario)
        request.check_physics(tasks)
        check_loaded(worker.methods.values())
        self.physics = request.physics
        self.identity = identify(request.physics, scenario) if request.physics else None
        self.folder = layout.scenario_folder(out, scenario, self.identity)
        self.runs = [PlannedRun(task, self.folder / layout.run_name(task.label)) for task in tasks]

        # A stored plan shows that the scenario is possible, without loading the solver.
        if not any(os.path.exists(run.folder) for run in self.runs):  # noqa: PTH110 (never raises)
            _refuse_if_all_impossible(tasks, request)
        if not os.access(self.folder, os.X_OK):
            layout.check_writable(self.folder)
        self._store = RunStore(request, self.identity, self.folder.glob("*"))
        self._warn_of_baselines(scenario)
        self._warn_of_outdated_runs()
        self._known: dict[PlannedRun, Record | None] = {}
        for run in self.runs:
            if request.force or run.task.is_method:
                runs.check_replaceable(run.folder)

    def read_stored(self) -> None:
        """Find out which runs need no solving."""
        self._known = {run: self._store.known_record(run) for run in self.runs}

    def check_writable(self) -> None:
        """Refuse, before any solve, a run that could not be stored. Stored runs are only read."""
        for run, record in self._known.items():
            if record is None or self._needs_bound(run, record):
                layout.check_writable(run.folder)

    def record_of(self, run: PlannedRun, progress: Progress | None = None) -> Record:
        """Solve one of `runs` unless it is stored, and give its record."""
        record = self._known[run]
        if record is None and run.task.is_method:
            record = self._store.store(run, self._worker.attempt(run.task))
        elif record is None:
            record = self._store.store(run, self._worker.solve(run.task, progress))
        elif not record["path"]:
            self._store.retire(run)
        # The plan is stored by now, so that Ctrl-C during the proof does not lose it.
        if self._needs_bound(run, record):
            return self._with_bound(run, record)
        return record

    def certifies(self, task: Task) -> bool:
        """Whether an upper bound is asked for this task. Only the solver's own plans get one."""
        return self._certify and not task.is_method and task.assumed is None

    def take_warnings(self) -> list[str]:
        """The warnings that have come up since the last call."""
        warnings = list(self._store.warnings)
        self._store.warnings.clear()
        return warnings

    def _needs_bound(self, run: PlannedRun, record: Record) -> bool:
        lacks_bound = bool(record["path"]) and record["upper_bound_bps_hz"] is None
        return lacks_bound and self.certifies(run.task)

    def _with_bound(self, run: PlannedRun, record: Record) -> Record:
        from covert_cli.solver.planning import certified

        plan = certified(runs.load_run(run.folder), self.physics)
        if plan.upper_bound_bps_hz is None:
            return record
        plan = runs.save_run(run.folder, plan, runs.stored_provenance(run.folder))
        return located(plan.summary(), run.folder, cached=record["cached"])

    def _warn_of_baselines(self, scenario: Scenario) -> None:
        for baseline in self._request.baselines.values():
            for warning in baseline.warnings(scenario):
                self._store.warnings[str(warning)] = None

    def _warn_of_outdated_runs(self) -> None:
        asked_for = {run.folder for run in self.runs}
        for folder in sorted(self._store.outdated):
            hint = "it is solved again" if folder in asked_for else "solve or score it again"
            warning = f"{folder.name}: your class no longer gives its numbers; {hint}"
            self._store.warnings[warning] = None


def _refuse_if_all_impossible(tasks: Sequence[Task], request: Request) -> None:
    """Raise `InfeasibleError` unless at least one of the tasks may have a plan."""
    labels_by_obstacle: dict[Mistake, list[str]] = {}
    for task in tasks:
        obstacles = task.obstacles(request.physics)
        if not obstacles:
            return
        for obstacle in obstacles:
            labels_by_obstacle.setdefault(obstacle, []).append(task.label)
    mistakes = []
    for obstacle, labels in labels_by_obstacle.items():
        only_under = f" (under {', '.join(labels)})" if len(labels) < len(tasks) else ""
        mistakes.append(replace(obstacle, cause=obstacle.cause + only_under))
    raise InfeasibleError(mistakes)
