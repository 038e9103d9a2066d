"""Running a sweep: solve what is missing, store each run as it finishes, and keep the table."""

import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any

from covert_cli.errors import PhysicsError, StoreError
from covert_cli.plan import Record
from covert_cli.plugins import checked, identify
from covert_cli.run import executor as executors
from covert_cli.run.executor import Executor
from covert_cli.run.grid import Grid
from covert_cli.run.methods import storing
from covert_cli.run.methods.method import Methods
from covert_cli.run.single import known_record, outdated, stored
from covert_cli.run.worker import ATTEMPTS, Kit, Notify, Outcome, WorkerLostError, deadly
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.text import shown
from covert_cli.store import layout, sweeps
from covert_cli.store.lock import locked
from covert_cli.store.rounds import Round

if TYPE_CHECKING:
    from covert_cli.model.physics import Physics

_AT_ONCE = 50  # points sent before the next result is stored: a long backlog must not delay that
_TABLE_EVERY_S = 2.0


@dataclass
class _Task:
    cells: dict[str, Any]
    scenario: Scenario
    scheme: str
    folder: Path
    attempts: int = 0


class Sweep:
    """One command's work on a sweep's folder. Nothing is written before `run`."""

    def __init__(
        self,
        grid: Grid,
        out: Path,
        *,
        force: bool = False,
        physics: "type[Physics] | None" = None,
        methods: Methods | None = None,
    ) -> None:
        self.grid, self.force, self.physics = grid, force, physics
        self.methods = methods or Methods()
        self.identity = None if physics is None else identify(checked(physics), grid.base)
        self.folder = layout.sweep_folder(out, grid.base, list(grid.columns), self.identity)
        self.rows: list[Record] = []
        self.warning_texts: dict[str, None] = {}  # about the methods, each once
        self._tabled, self._tabled_at, self._tabling_s = 0, -math.inf, 0.0
        self._progress: Callable[[Record], None] | None = None
        self._running = self._begun = False
        sweeps.check_extendable(self.folder)
        self._outdated = set(outdated(self.folder.glob(f"{layout.POINTS}/*/*"), physics))
        self._round = Round(self.folder)
        self._tasks = self._missing()
        self._first = list(islice(self._tasks, 1))
        if self._first:
            layout.check_writable(self.folder / layout.POINTS)
            self._probe()

    def _probe(self) -> None:
        """Refuse a physics that is unfit for any point."""
        keys = self.grid.base.physics or any(k.startswith("physics.") for k in self.grid.columns)
        if self.physics is None and not keys:
            return
        from covert_cli.plugins.checking import check_physics

        for done, (cells, scenario) in enumerate(self.grid.points()):
            try:
                check_physics(scenario, self.physics)
            except PhysicsError as error:
                if not done:
                    raise
                at = ", ".join(f"{key}={shown(value)}" for key, value in cells.items())
                raise PhysicsError(f"at {at}: {error}") from error

    def open_executor(self, jobs: int | None, scheduler: str | None, notify: Notify) -> Executor:
        """Where the missing points will be solved. With none missing, no worker is started."""
        executors.check_choice(jobs, scheduler)
        if not self._first:
            return executors.InlineExecutor()
        if self.identity and self._outdated:
            notify(
                f"{self.identity.name} no longer gives the numbers of {len(self._outdated)} stored "
                "runs; they are solved again if asked for, and otherwise leave the table"
            )
        return executors.open_executor(jobs, scheduler, Kit(self.physics, self.methods), notify)

    def run(self, executor: Executor, progress: Callable[[Record], None] | None = None) -> None:
        """Fill `rows`, with one for each run, and close the executor."""
        self._progress, self._running = progress, True
        try:
            with closing(executor):
                if self._first and not self.methods.resume:
                    self._round.begin(list(self.methods.by_label), self.grid.cells())
                for row in self.rows:
                    self._report(row)
                tasks = chain(self._first, self._tasks)
                for task, outcome in _solved(tasks, executor, self._keep_table):
                    self._store(task, outcome)
        except BaseException:
            with suppress(StoreError):
                self._write_table()
            raise
        if self._first or _writable(self.folder):
            self._write_table()
        self.rows.sort(key=lambda row: sweeps.row_order(row, self.grid.columns))

    def _missing(self) -> Iterator[_Task]:
        for cells, scenario in self.grid.points():
            home = layout.scenario_folder(self.folder / layout.POINTS, scenario, self.identity)
            for scheme in self.grid.schemes:
                folder = home / layout.run_name(scheme)
                record, code = self._known(task := _Task(cells, scenario, scheme, folder))
                if record:
                    self._add(task, record, code)
                else:
                    yield task

    def _known(self, task: _Task) -> tuple[Record | None, str | None]:
        """Our own runs are reused unless forced, and a method's, with its digest, if resumed."""
        stale, cells = task.folder in self._outdated, task.cells.values()
        if not (method := self.methods.by_label.get(task.scheme)):
            force = self.force or stale
            return known_record(task.scenario, task.scheme, task.folder, force=force), None
        since = self._round.due_since(task.scheme, cells)
        code = None if stale else storing.kept_code(self.methods, task.scheme, task.folder, since)
        if code and (edited := storing.edited_since(method, code)):
            self.warning_texts[edited] = None
        return known_record(task.scenario, task.scheme, task.folder, force=code is None), code

    def _store(self, task: _Task, outcome: Outcome) -> None:
        facts: dict[str, Any] = {sweeps.SWEPT: task.cells}
        if method := self.methods.by_label.get(task.scheme):
            facts |= storing.facts_of(method, self._round.number)
            self.warning_texts |= dict.fromkeys(outcome.warning_texts)
        if outcome.plan:
            self._begin()
        elif (method or task.folder in self._outdated) and storing.set_aside(task.folder):
            self._tabled_at -= _TABLE_EVERY_S  # its earlier row must not outlast it
        record = stored(task.scenario, task.scheme, task.folder, outcome, self.identity, facts)
        self._add(task, record, method.digest if method else None)

    def _add(self, task: _Task, record: Record, code: str | None) -> None:
        self.rows.append(row := task.cells | record)
        if task.scheme in self.methods.by_label:
            self._round.settle(task.scheme, task.cells.values(), code or "")
        if self._running:
            self._report(row)
            self._keep_table()

    def _report(self, row: Record) -> None:
        if self._progress:
            self._progress(row)

    def _begin(self) -> None:
        if not self._begun:
            sweeps.start_sweep(self.folder, self.grid.base, list(self.grid.columns), self.identity)
            self._begun = True

    def _keep_table(self) -> None:
        """Bring the table up to date now and then, spending at most a fiftieth of the time."""
        if time.monotonic() > self._tabled_at + max(_TABLE_EVERY_S, 50 * self._tabling_s):
            self._write_table()

    def _write_table(self) -> None:
        began = time.monotonic()
        if self._tabled < len(self.rows):
            self._begin()
            gone = () if self._tabled else self._outdated
            new = self.rows[self._tabled :]
            with locked(self.folder):
                sweeps.extend_sweep(self.folder, new, self.grid.columns, without=gone)
            self._round.note_settled()
            self._tabled = len(self.rows)
            self._tabled_at = time.monotonic()
            self._tabling_s = self._tabled_at - began


def _writable(folder: Path) -> bool:
    try:
        layout.check_writable(folder)
    except StoreError:
        return False
    return True


def _solved(
    tasks: Iterator[_Task], executor: Executor, idle: Callable[[], None]
) -> Iterator[tuple[_Task, Outcome]]:
    """Each task with its outcome, as they finish. Workers get new work before that is stored."""
    flying: dict[Future[Outcome], _Task] = {}
    landed: SimpleQueue[Future[Outcome]] = SimpleQueue()
    waiting: list[_Task] = []
    finished: list[tuple[_Task, Outcome]] = []
    while True:
        try:
            room = min(executor.capacity() - len(flying), _AT_ONCE)
            waiting += islice(tasks, max(max(room, 0) + 1 - len(waiting), 0))  # one to spare
            for _ in range(min(room, len(waiting))):
                task = waiting.pop(0)
                future = executor.submit(task.scenario, task.scheme)
                flying[future] = task
                future.add_done_callback(landed.put)
        except Exception:
            yield from finished
            raise
        yield from finished
        if not flying and not waiting:
            return
        finished = []
        with suppress(Empty):
            future = landed.get(timeout=0.001 if room == _AT_ONCE and waiting else 0.25)
            task = flying.pop(future)
            try:
                finished.append((task, executor.outcome(future)))
            except WorkerLostError as loss:
                task.attempts += loss.while_solving
                if task.attempts < ATTEMPTS:
                    waiting.insert(0, task)
                else:
                    finished.append((task, deadly(loss.how)))
        if not finished:
            idle()
