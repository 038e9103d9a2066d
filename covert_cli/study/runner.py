"""Running a sweep: solve what is missing, store each run as it finishes, and keep the table."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from covert_cli.errors import ScenarioError, StoreError
from covert_cli.plan import Record, planless_record
from covert_cli.scenario.schema import Scenario
from covert_cli.store import layout, sweeps
from covert_cli.store.runs import save_run
from covert_cli.study.executor import Executor, LocalExecutor, WorkerLostError
from covert_cli.study.grid import Grid
from covert_cli.study.single import known_record, located
from covert_cli.study.worker import Outcome

ATTEMPTS = 3  # a point whose worker dies this often is taken to be the cause


def open_executor(jobs: int | None, scheduler: str | None) -> Executor:
    """Local processes, or the Dask cluster at `scheduler`."""
    if jobs is not None and jobs < 1:
        raise ScenarioError(f"jobs must be at least 1, not {jobs}")
    if scheduler is None:
        return LocalExecutor(jobs)
    if not scheduler.strip():  # Dask would start a cluster of its own
        raise ScenarioError("the scheduler's address is empty; write tcp://HOST:8786")
    from covert_cli.study.cluster import DaskExecutor

    return DaskExecutor(scheduler, jobs)


@dataclass
class _Task:
    cells: dict[str, Any]
    scenario: Scenario
    scheme: str
    folder: Path
    attempts: int = 0


class Sweep:
    """One command's work on a sweep's folder."""

    def __init__(self, grid: Grid, out: Path, *, force: bool = False) -> None:
        layout.check_writable(out)
        self.grid, self.force = grid, force
        self.folder = layout.sweep_folder(out, grid.base, list(grid.columns))
        self.rows: list[Record] = []
        self._tabled, self._next_table = 0, 0.0
        self._progress: Callable[[Record], None] | None = None

    def run(self, executor: Executor, progress: Callable[[Record], None] | None = None) -> None:
        """Fill `rows`, with one for each run, and close the executor."""
        self._progress = progress
        try:
            with closing(executor):
                sweeps.start_sweep(self.folder, self.grid.base, list(self.grid.columns))
                for task, outcome in _solved(self._missing(), executor):
                    self._store(task, outcome)
        except BaseException:
            with suppress(StoreError):
                self._write_table()
            raise
        self._write_table()
        self.rows.sort(key=lambda row: sweeps.place(row, self.grid.columns))

    def _missing(self) -> Iterator[_Task]:
        for cells, scenario in self.grid.points():
            home = layout.scenario_folder(self.folder / layout.POINTS, scenario)
            for scheme in self.grid.schemes:
                if record := known_record(scenario, scheme, home / scheme, force=self.force):
                    self._add(cells | record)
                else:
                    yield _Task(cells, scenario, scheme, home / scheme)

    def _store(self, task: _Task, outcome: Outcome) -> None:
        if outcome.plan is None:
            failed = planless_record(task.scenario, task.scheme, "failed", outcome.reason)
            self._add(task.cells | located(failed, None))
        else:
            save_run(task.folder, outcome.plan, outcome.software)
            self._add(task.cells | located(outcome.plan.summary(), task.folder))

    def _add(self, row: Record) -> None:
        self.rows.append(row)
        if self._progress:
            self._progress(row)
        if time.monotonic() > self._next_table:
            self._write_table()

    def _write_table(self) -> None:
        """Bring the table up to date, spending at most a fiftieth of the time on that."""
        began = time.monotonic()
        if self._tabled < len(self.rows):
            sweeps.extend_sweep(self.folder, self.rows[self._tabled :], self.grid.columns)
            self._tabled = len(self.rows)
        self._next_table = time.monotonic() + max(2.0, 50 * (time.monotonic() - began))


def _solved(tasks: Iterator[_Task], executor: Executor) -> Iterator[tuple[_Task, Outcome]]:
    """Each task with its outcome, as they finish. Workers get new work before that is stored."""
    flying: dict[Future[Outcome], _Task] = {}
    again: list[_Task] = []
    finished: list[tuple[_Task, Outcome]] = []
    while True:
        try:
            capacity = executor.capacity()
            while len(flying) < capacity and (task := again.pop() if again else next(tasks, None)):
                flying[executor.submit(task.scenario, task.scheme)] = task
        except Exception:
            yield from finished
            raise
        yield from finished
        if not flying:
            return
        finished = []
        for future in wait(flying, timeout=0.5, return_when=FIRST_COMPLETED).done:
            task = flying.pop(future)
            try:
                finished.append((task, executor.outcome(future)))
            except WorkerLostError as loss:
                task.attempts += loss.while_solving
                if task.attempts < ATTEMPTS:
                    again.append(task)
                else:
                    reason = f"its worker died {ATTEMPTS} times; it may need more memory"
                    finished.append((task, Outcome(reason=reason)))
