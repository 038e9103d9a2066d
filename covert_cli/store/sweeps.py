"""A sweep's table. It is an index of the points' own runs, which are the real record."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from covert_cli import version
from covert_cli.errors import NewerFormatError, StoreError
from covert_cli.plan import RECORD_FIELDS, Record
from covert_cli.scenario.schema import Scenario
from covert_cli.schemes import SCHEMES, rank
from covert_cli.store import atomic, formats
from covert_cli.store.formats import UnreadableError
from covert_cli.store.layout import POINTS, SWEEP_FILE, SWEEP_TABLE, PhysicsKey, run_name, runs_in
from covert_cli.store.runs import finished_record, save_scenario, stored_provenance, stored_scenario
from covert_cli.store.tables import SINCE_FORMAT_3

SWEPT = "swept"  # in a point's provenance: its values, by which a lost table is rebuilt
_OF_METHODS = ("scored", "infeasible", "failed")


@dataclass(frozen=True)
class StoredSweep:
    """A sweep as it lies on disk."""

    base: Scenario
    keys: list[str]
    table: pa.Table
    physics: str | None = None
    physics_hash: str | None = None
    release: str | None = None


def check_extendable(folder: Path) -> None:
    """Refuse a folder whose note or table is a later release's, or may not be read."""
    _unless_damaged(formats.read_note, folder / SWEEP_FILE)
    _unless_damaged(formats.read_parquet, folder / SWEEP_TABLE)


def _unless_damaged(read: Callable[[Path], Any], path: Path) -> Any:
    try:
        return read(path)
    except (NewerFormatError, UnreadableError):
        raise
    except StoreError:
        return None


def start_sweep(
    folder: Path, base: Scenario, keys: Sequence[str], physics: PhysicsKey | None = None
) -> None:
    """Record what the folder is a sweep of."""
    save_scenario(folder, base)
    name, digest = physics or (None, None)
    facts = {"package_version": version.__version__, "keys": list(keys)}
    wanted = facts | {"physics": name, "physics_hash": digest}
    there = _unless_damaged(formats.read_note, folder / SWEEP_FILE) or {}
    if any(there.get(fact) != value for fact, value in wanted.items()):
        atomic.write_file(folder / SWEEP_FILE, formats.note(wanted))


def place(row: Record, columns: Iterable[str]) -> tuple[Any, ...]:
    """What identifies a row and orders the table: its values, nulls last, then its scheme.

    Fleets stand in the order of their sizes.
    """
    values = (
        (row[key] is None, key == "jammers" and str(row[key]).count("{"), row[key] or 0)
        for key in columns
    )
    return (*values, rank(row["scheme"]))


def sweep_table(rows: Iterable[Record], columns: Mapping[str, type]) -> pa.Table:
    """The rows in order. Of two rows for one run, the later stays."""
    latest = {place(row, columns): row for row in rows}
    return formats.records_table(
        [latest[at] for at in sorted(latest)], {**columns, **RECORD_FIELDS}
    )


def extend_sweep(
    folder: Path,
    rows: Sequence[Record],
    columns: Mapping[str, type],
    *,
    without: Iterable[Path] = (),
) -> None:
    """Merge rows into the table, once the earlier rows of the runs `without` are taken out.

    The lock keeps two commands from losing each other's rows.
    """
    from covert_cli.store.lock import locked

    file, runs = folder / SWEEP_TABLE, set(without)
    gone = {place(row, columns) for row in _rows_of_points(folder, columns, runs)} if runs else ()

    def merged(earlier: list[Record]) -> pa.Table:
        kept = (row for row in earlier if place(row, columns) not in gone)
        return sweep_table([*kept, *rows], columns)

    with atomic.writing(file), locked(folder):
        there, table = _unless_damaged(formats.read_parquet, file), None
        if there is not None and set(RECORD_FIELDS) <= set(there.column_names) and _has_runs(there):
            with suppress(KeyError, TypeError, ValueError):  # it is not the table that we wrote
                table = merged(there.to_pylist())
        if table is None:
            table = merged(_rows_of_points(folder, columns))
        if there is None or not table.equals(there):
            atomic.write_file(file, formats.to_parquet(table))


def _has_runs(table: pa.Table) -> bool:
    """Whether it has rows, each of one of our schemes or else of a method."""
    kinds = set(zip(table["scheme"].to_pylist(), table["status"].to_pylist(), strict=True))
    return bool(kinds) and all(
        scheme in SCHEMES or (isinstance(scheme, str) and status in _OF_METHODS)
        for scheme, status in kinds
    )


def _rows_of_points(
    folder: Path, keys: Iterable[str], only: set[Path] | None = None
) -> list[Record]:
    """The row of each run that is stored whole, or of `only` these."""
    rows = []
    for run, record in _finished_points(folder):
        cells = stored_provenance(run).get(SWEPT)
        if isinstance(cells, dict) and cells.keys() == set(keys) and (not only or run in only):
            rows.append(cells | record)
    return rows


def _finished_points(folder: Path) -> Iterator[tuple[Path, Record]]:
    points = folder / POINTS
    with formats.reading(points):
        homes = sorted(points.iterdir()) if points.is_dir() else []
    for run in (run for home in homes if home.is_dir() for run in runs_in(home)):
        if (record := finished_record(run)) and run.name == run_name(record["scheme"]):
            yield run, record


def _with_objective(table: pa.Table, folder: Path) -> pa.Table:
    """A table from before format 3, with its columns. The sum rates come from the points' runs."""
    names = ("scheme", "min_rate_bps_hz", "solve_time_s")  # format 1 notes no swept values
    if "objective" in table.column_names or not set(names) <= set(table.column_names):
        return table
    runs = (record for _, record in _finished_points(folder))
    sums = {tuple(run[name] for name in names): run["sum_rate_bps_hz"] for run in runs}
    rows = [
        {
            "objective": "min-rate",
            "objective_value": row["min_rate_bps_hz"],
            "sum_rate_bps_hz": sums.get(tuple(row[name] for name in names)),
        }
        for row in table.to_pylist()
    ]
    added = formats.records_table(rows, {name: RECORD_FIELDS[name] for name in SINCE_FORMAT_3})
    return pa.Table.from_arrays(
        table.columns + added.columns, names=table.column_names + added.column_names
    )


def load_sweep(folder: Path) -> StoredSweep:
    note = formats.read_note(folder / SWEEP_FILE)
    keys = note.get("keys")
    if not isinstance(keys, list) or not keys:
        raise formats.damaged(folder, f"{SWEEP_FILE} names no swept key")
    if not os.path.lexists(folder / SWEEP_TABLE) and (rows := _rows_of_points(folder, keys)):
        # The command was killed between its first run and its first table.
        kinds = ([type(row[key]) for row in rows if row[key] is not None] for key in keys)
        table = sweep_table(rows, {k: (*ts, float)[0] for k, ts in zip(keys, kinds, strict=True)})
    else:
        table = formats.read_parquet(folder / SWEEP_TABLE)
    if note["format_version"] < 3:
        table = _with_objective(table, folder)
    for column in (*keys, *RECORD_FIELDS):
        if column not in table.column_names:
            raise formats.damaged(folder, f"{SWEEP_TABLE} has no column {column}")
    if not _has_runs(table):
        raise formats.damaged(folder, f"{SWEEP_TABLE} has no rows, or rows of an unknown scheme")
    made_by = (note.get(fact) for fact in ("physics", "physics_hash", "package_version"))
    texts = (fact if isinstance(fact, str) else None for fact in made_by)
    return StoredSweep(stored_scenario(folder, folder), keys, table, *texts)
