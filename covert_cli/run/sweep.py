"""Runs a sweep: solves what is missing, stores each run as it finishes, and keeps the table."""

from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from itertools import chain, islice
from pathlib import Path

from covert_cli import progress
from covert_cli.errors import InfeasibleError, Mistake, PhysicsError, StoreError
from covert_cli.plan import Record
from covert_cli.plugins import checked, identify
from covert_cli.run import executor as executors
from covert_cli.run.dispatch import solve_all
from covert_cli.run.executor import Executor
from covert_cli.run.grid import Grid
from covert_cli.run.request import Request
from covert_cli.run.storing import PlannedRun, RunStore
from covert_cli.run.table_writer import TableWriter
from covert_cli.run.task import Notify
from covert_cli.run.worker import WorkerContext
from covert_cli.scenario.text import shown
from covert_cli.store import layout, sweeps


class Sweep:
    """The work of one sweep. Making it refuses what it can; `run` solves and stores."""

    def __init__(self, grid: Grid, request: Request, out: Path) -> None:
        self.grid, self.request = grid, request
        self.rows: list[Record] = []  # each with its swept values, and in order after `run`
        self._identity = None
        if request.physics is not None:
            self._identity = identify(checked(request.physics), grid.base)
        self._refuse_if_all_impossible()
        self.folder = layout.sweep_folder(out, grid.base, grid.axis_names, self._identity)
        sweeps.check_extendable(self.folder)
        self._store = RunStore(request, self._identity, self.folder.glob(f"{layout.POINTS}/*/*"))
        self._table = TableWriter(self.folder, grid, request, self._identity, self._store.outdated)
        self._on_row: Callable[[Record], None] | None = None

        # The stored runs are looked at as the sweep goes; for now only up to the first missing one.
        self._known: list[tuple[PlannedRun, Record]] = []
        missing = self._missing_runs()
        first = list(islice(missing, 1))
        self._has_work, self._missing = bool(first), chain(first, missing)
        if self._has_work:
            layout.check_writable(self.folder / layout.POINTS)
            self._check_physics()

    @property
    def run_count(self) -> int:
        return len(self.grid) * len(self.request.labels)

    @property
    def table_file(self) -> Path:
        return sweeps.table_file(self.folder)

    @property
    def warnings(self) -> list[str]:
        """What the user should know about the runs and the table, once `run` has ended."""
        return [*self._table.warnings(), *self._store.warnings]

    def open_executor(self, jobs: int | None, scheduler: str | None, notify: Notify) -> Executor:
        """Where the missing runs will be solved. If none is missing, no worker is started."""
        executors.check_choice(jobs, scheduler)
        context = WorkerContext.of(self.request, self.grid.base)
        if not self._has_work:
            return executors.InlineExecutor(context)
        if self._identity and self._store.outdated:
            notify(
                f"{self._identity.name} no longer gives the numbers of {len(self._store.outdated)} "
                "stored runs; they are solved again if asked for, and otherwise leave the table"
            )
        return executors.open_executor(jobs, scheduler, context, notify)

    def run(self, executor: Executor, on_row: Callable[[Record], None] | None = None) -> None:
        """Fill `rows`, calling `on_row` with each, and close the executor."""
        self._on_row = on_row
        try:
            with closing(executor):
                if self._has_work:
                    self._table.mark_pending()
                for run, outcome in solve_all(self._missing, executor, self._catch_up):
                    if outcome.plan:
                        self._table.start()
                    command = self._table.command_of(run)
                    self._add_row(run, self._store.store(run, outcome, command=command))
                    self._catch_up()
                self._add_known_rows()
        except BaseException:
            with suppress(StoreError):
                self._add_known_rows()
                self._table.write()
            raise
        if self._has_work or _is_writable(self.folder):
            self._table.write()
        self.rows.sort(key=lambda row: sweeps.row_order(row, self.grid.columns))

    def _missing_runs(self) -> Iterator[PlannedRun]:
        """Each run that must be solved. The others, with their records, go into `_known`."""
        for swept, scenario in self.grid.points():
            point = layout.scenario_folder(self.folder / layout.POINTS, scenario, self._identity)
            for task in self.request.tasks_at(scenario):
                run = PlannedRun(task, point / layout.run_name(task.label), swept)
                since_command = self._table.pending_since(run)
                if record := self._store.known_record(run, since_command=since_command):
                    self._known.append((run, record))
                else:
                    yield run

    def _refuse_if_all_impossible(self) -> None:
        """Raise `InfeasibleError` unless at least one run of the sweep may have a plan."""
        first_obstacles = None
        for _, scenario in self.grid.points():
            for task in self.request.tasks_at(scenario):
                obstacles = task.obstacles(self.request.physics)
                if not obstacles:
                    return
                first_obstacles = first_obstacles or obstacles
        heading = Mistake("", "no point of the sweep is possible")
        raise InfeasibleError([heading, *(first_obstacles or ())])

    def _check_physics(self) -> None:
        """Refuse a physics that does not fit some point."""
        if self.request.physics is None and not self.grid.needs_custom_physics:
            return
        for number, (swept, scenario) in enumerate(self.grid.points()):
            progress.report(f"checking the physics at point {number + 1:,} of {len(self.grid):,}")
            try:
                self.request.check_physics(self.request.tasks_at(scenario))
            except PhysicsError as error:
                if number == 0:  # then the point is probably not the cause
                    raise
                point = ", ".join(f"{key}={shown(value)}" for key, value in swept.items())
                raise PhysicsError(f"at {point}: {error}") from error

    def _catch_up(self) -> None:
        self._add_known_rows()
        self._table.write_if_due()

    def _add_known_rows(self) -> None:
        known, self._known = self._known, []
        for run, record in known:
            if not record["path"]:
                self._store.retire(run)
            self._add_row(run, record)

    def _add_row(self, run: PlannedRun, record: Record) -> None:
        self.rows.append(run.swept | record)
        self._table.add(run, record)
        if self._on_row:
            self._on_row(self.rows[-1])


def _is_writable(folder: Path) -> bool:
    try:
        layout.check_writable(folder)
    except StoreError:
        return False
    return True
