"""Keeps a running sweep's table, and the record of where its rows came from, up to date."""

import math
import time
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from covert_cli.errors import StoreError
from covert_cli.plan import Record
from covert_cli.plugins import Identity
from covert_cli.run.grid import Grid
from covert_cli.run.request import Request
from covert_cli.run.storing import COMMAND, METHOD_CODE, PlannedRun
from covert_cli.scenario.schemes import SCHEMES
from covert_cli.scenario.text import text_hash
from covert_cli.store import atomic, runs, sweeps
from covert_cli.store.layout import SWEEP_TABLE
from covert_cli.store.lock import locked
from covert_cli.store.origins import (
    NO_COMMAND,
    RowOrigin,
    RowOrigins,
    point_key,
    read_origins,
    record_origins,
)

_CODE_DIGITS = 12  # of a hash, in the record of origins
_WRITE_EVERY_S = 2.0
_SHARE_OF_TIME = 0.02  # the most that is spent on rewriting a large table


class _UnwrittenRow(NamedTuple):
    run: PlannedRun
    record: Record


class TableWriter:
    """One command's changes to the table in a sweep's `folder`, which other commands may share.

    The rows of the `outdated` run folders leave the table at the first write.
    """

    def __init__(
        self,
        folder: Path,
        grid: Grid,
        request: Request,
        identity: Identity | None,
        outdated: Collection[Path],
    ) -> None:
        self._folder, self._grid, self._request, self._identity = folder, grid, request, identity
        self._to_remove = outdated
        self._unwritten: list[_UnwrittenRow] = []
        self._started = False
        self._next_write_at = -math.inf
        self._origins = read_origins(folder)  # as they were when this command began
        self._commands = {label: self._command_number(label) for label in request.methods}

    def _command_number(self, label: str) -> int:
        """The number of this command for one method. `--resume` continues the last command."""
        last = max((origin.command for origin in self._origins.get(label, {}).values()), default=0)
        if self._request.resume and last:
            return last
        return max(time.time_ns() // 1000, last + 1)

    def command_of(self, run: PlannedRun) -> int:
        """The number under which this command stores a method's run."""
        return self._commands.get(run.task.label, 0)

    def pending_since(self, run: PlannedRun) -> int:
        """The number of an interrupted command that was to replace this run; 0 if there is none."""
        origin = self._origins.get(run.task.label, {}).get(point_key(run.swept.values()))
        return origin.command if origin and origin.pending else 0

    def mark_pending(self) -> None:
        """Note which rows this command will replace, in case it is interrupted before it has."""
        if self._request.resume or not self._commands or not self._folder.is_dir():
            return
        points = [point_key(values) for values in self._grid.swept_values()]
        pending = {
            label: dict.fromkeys(points, RowOrigin(command, "", pending=True))
            for label, command in self._commands.items()
        }
        with atomic.writing(self._folder), locked(self._folder):
            record_origins(self._folder, pending)

    def start(self) -> None:
        """Make the sweep's folder. This must come before its first run is stored."""
        if self._started:
            return
        baselines = {
            label: baseline.scheme
            for label, baseline in self._request.baselines.items()
            if label in self._request.labels
        }
        base, keys = self._grid.base, list(self._grid.columns)
        with atomic.writing(self._folder):
            self._folder.mkdir(parents=True, exist_ok=True)
            with locked(self._folder):
                sweeps.start_sweep(self._folder, base, keys, self._identity, baselines)
        self._started = True

    def add(self, run: PlannedRun, record: Record) -> None:
        """Take a row for the next write."""
        self._unwritten.append(_UnwrittenRow(run, record))

    def write_if_due(self) -> None:
        """Write now and then. A failure does not stop the solving, since the rows are kept."""
        if time.monotonic() >= self._next_write_at:
            try:
                self.write()
            except StoreError:
                self._next_write_at = time.monotonic() + 10 * _WRITE_EVERY_S

    def write(self) -> None:
        """Merge the new rows into the table."""
        if not self._unwritten:
            return
        self.start()
        with atomic.writing(self._folder / SWEEP_TABLE), locked(self._folder):
            rows, origins = self._rows_as_stored()
            began = time.monotonic()
            sweeps.extend_sweep(self._folder, rows, self._grid.columns, without=self._to_remove)
            if origins:
                record_origins(self._folder, origins)
        self._unwritten, self._to_remove = [], ()
        now = time.monotonic()
        self._next_write_at = now + max(_WRITE_EVERY_S, (now - began) / _SHARE_OF_TIME)

    def warnings(self) -> list[str]:
        """A warning if sweep.parquet could not be replaced."""
        latest = sweeps.table_file(self._folder)
        if latest.name == SWEEP_TABLE:
            return []
        return [
            f"another program has {SWEEP_TABLE} open, so the table is in {latest.name} beside it. "
            "`covert plot` and `covert table` read that, and the next sweep puts it in place"
        ]

    def _rows_as_stored(self) -> tuple[list[Record], RowOrigins]:
        """The new rows and their origins, as the runs' folders have them by now.

        Another command may have replaced a run since this one stored it. The table follows the run.
        """
        rows = []
        origins: RowOrigins = {}
        for run, record in self._unwritten:
            read = runs.stored_summary if record["path"] else runs.finished_record
            stored = read(run.folder)
            if record["path"] and not stored:
                continue  # the other command has set it aside, and writes that row itself
            rows.append(run.swept | (stored or record))
            if run.task.label not in SCHEMES:
                origin = self._origin(run, has_plan=bool(stored), was_kept=record["cached"])
                origins.setdefault(run.task.label, {})[point_key(run.swept.values())] = origin
        return rows, origins

    def _origin(self, run: PlannedRun, *, has_plan: bool, was_kept: bool) -> RowOrigin:
        """Where a label's row came from. A run that `--resume` kept joins this command."""
        if run.task.is_baseline:
            definition = self._request.baselines[run.task.label].definition
            return RowOrigin(NO_COMMAND, text_hash(definition)[:_CODE_DIGITS])
        command, code = self.command_of(run), self._request.methods[run.task.label].digest
        if has_plan:
            with suppress(StoreError, KeyError):
                provenance = runs.stored_provenance(run.folder)
                code = provenance[METHOD_CODE]
                if not was_kept or provenance[COMMAND] > command:
                    command = provenance[COMMAND]
        return RowOrigin(command, code[:_CODE_DIGITS])
