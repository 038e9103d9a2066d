"""A sweep's table, sweep.parquet. It is an index of the points' runs, which are the real record."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyarrow as pa

from covert_cli import version
from covert_cli.errors import DamagedError
from covert_cli.plan import RECORD_FIELDS, Record
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.schemes import SCHEMES, rank
from covert_cli.store import atomic, formats
from covert_cli.store.layout import (
    POINTS,
    SWEEP_FILE,
    SWEEP_TABLE,
    PhysicsKey,
    is_run_name,
    runs_in,
)
from covert_cli.store.runs import finished_record, save_scenario, stored_provenance, stored_scenario
from covert_cli.store.tables import SINCE_FORMAT_3, SINCE_FORMAT_4

SWEPT = "swept"  # the key in a run's provenance that holds its point's swept values
# Windows cannot replace a file that another program has open. The table then goes here instead.
NEWER_TABLE = "sweep.newer.parquet"

_STATUSES_OF_METHODS = ("scored", "violating", "infeasible", "failed")


@dataclass(frozen=True)
class StoredSweep:
    """A sweep as it is stored. `table` has a column for each of the `keys`, then the summary's."""

    base: Scenario
    keys: list[str]
    table: pa.Table
    physics: str | None = None
    physics_hash: str | None = None
    release: str | None = None
    baselines: Mapping[str, str] = field(default_factory=dict)  # each label's built-in scheme


def load_sweep(folder: Path) -> StoredSweep:
    """Read the sweep in `folder`. A table of an earlier format gains today's columns."""
    note = formats.read_note(folder / SWEEP_FILE)
    keys, baselines = note.get("keys"), _baselines_in(note)
    if not isinstance(keys, list) or not keys:
        raise formats.damaged(folder, f"{SWEEP_FILE} names no swept key")
    file = table_file(folder)
    if not os.path.lexists(file) and (rows := _rows_from_runs(folder, keys)):
        # The command was killed between its first run and its first table.
        table = sweep_table(rows, {key: _column_type(rows, key) for key in keys})
    else:
        table = formats.read_parquet(file)
    if note["format_version"] < 3:
        table = _with_columns_of_format_3(table, folder)
    if note["format_version"] < 4:
        table = _with_columns_of_format_4(table)
    for column in (*keys, *RECORD_FIELDS):
        if column not in table.column_names:
            raise formats.damaged(folder, f"{file.name} has no column {column}")
    if not _has_only_known_schemes(table, baselines):
        raise formats.damaged(folder, f"{file.name} has no rows, or rows of an unknown scheme")

    def text(name: str) -> str | None:
        value = note.get(name)
        return value if isinstance(value, str) else None

    return StoredSweep(
        base=stored_scenario(folder, folder),
        keys=keys,
        table=table,
        physics=text("physics"),
        physics_hash=text("physics_hash"),
        release=text("package_version"),
        baselines=baselines,
    )


def table_file(folder: Path) -> Path:
    """The file that holds the sweep's latest table."""
    newer = folder / NEWER_TABLE
    return newer if os.path.lexists(newer) else folder / SWEEP_TABLE


def point_runs(folder: Path) -> Iterator[tuple[Path, Record]]:
    """The folder and the summary record of each finished run of the sweep in `folder`."""
    points = folder / POINTS
    with formats.reading(points):
        point_folders = sorted(points.iterdir()) if points.is_dir() else []
    for point_folder in filter(Path.is_dir, point_folders):
        for run in runs_in(point_folder):
            record = finished_record(run)
            if record and is_run_name(run.name, record["scheme"]):
                yield run, record


def row_order(row: Record, columns: Iterable[str]) -> tuple[Any, ...]:
    """The key that identifies a row and sorts the table: the swept values, then the scheme.

    Null values come last, and lists of jammers are in the order of their lengths.
    """
    order: list[Any] = []
    for key in columns:
        value = row[key]
        jammer_count = str(value).count("{") if key == "jammers" else 0
        order.append((value is None, jammer_count, value or 0))
    return (*order, rank(row["scheme"]))


def sweep_table(rows: Iterable[Record], columns: Mapping[str, type]) -> pa.Table:
    """The rows as a sorted table. Of two rows for the same run, the later one is kept.

    `columns` gives the type of each swept key.
    """
    latest = {row_order(row, columns): row for row in rows}
    in_order = [latest[order] for order in sorted(latest)]
    return formats.records_table(in_order, {**columns, **RECORD_FIELDS})


def check_extendable(folder: Path) -> None:
    """Refuse a folder that a later release wrote, or whose files we may not read."""
    _read_unless_damaged(formats.read_note, folder / SWEEP_FILE)
    _read_unless_damaged(formats.read_parquet, table_file(folder))


def start_sweep(
    folder: Path,
    base: Scenario,
    keys: Sequence[str],
    physics: PhysicsKey | None = None,
    baselines: Mapping[str, str] | None = None,
) -> None:
    """Record what the folder is a sweep of. `baselines` are added to those of earlier commands."""
    save_scenario(folder, base)
    name, digest = physics or (None, None)
    recorded = _read_unless_damaged(formats.read_note, folder / SWEEP_FILE) or {}
    facts = {
        "package_version": version.__version__,
        "keys": list(keys),
        "physics": name,
        "physics_hash": digest,
        "baselines": _baselines_in(recorded) | dict(baselines or {}),
    }
    if any(recorded.get(fact) != value for fact, value in facts.items()):
        atomic.write_file(folder / SWEEP_FILE, formats.note(facts))


def extend_sweep(
    folder: Path,
    rows: Sequence[Record],
    columns: Mapping[str, type],
    *,
    without: Iterable[Path] = (),
) -> None:
    """Merge rows into the table, after taking out the earlier rows of the runs in `without`.

    Hold the folder's lock meanwhile, so that two commands do not lose each other's rows. A table
    that is missing or damaged is rebuilt from the runs.
    """
    removed = set()
    if removed_runs := set(without):
        removed = {
            row_order(row, columns) for row in _rows_from_runs(folder, columns, removed_runs)
        }

    def merged_with(earlier: list[Record]) -> pa.Table:
        kept = [row for row in earlier if row_order(row, columns) not in removed]
        return sweep_table([*kept, *rows], columns)

    file = table_file(folder)
    note = _read_unless_damaged(formats.read_note, folder / SWEEP_FILE) or {}
    before, table = _read_unless_damaged(formats.read_parquet, file), None
    is_whole = before is not None and set(RECORD_FIELDS) <= set(before.column_names)
    if is_whole and _has_only_known_schemes(before, _baselines_in(note)):
        with suppress(KeyError, TypeError, ValueError):  # another program has changed its values
            table = merged_with(before.to_pylist())
    if table is None:
        table = merged_with(_rows_from_runs(folder, columns))
    if before is None or not table.equals(before) or file.name == NEWER_TABLE:
        _write_table(folder, formats.to_parquet(table))


def _write_table(folder: Path, data: bytes) -> None:
    """Replace sweep.parquet, or write the table beside it if another program holds it open."""
    newer = folder / NEWER_TABLE
    if os.path.lexists(newer):  # readers prefer it, so it must never be the older of the two
        atomic.write_file(newer, data)
    try:
        atomic.write_file(folder / SWEEP_TABLE, data)
    except atomic.FileInUseError:
        atomic.write_file(newer, data)
    else:
        with suppress(OSError):
            newer.unlink()


def _read_unless_damaged(read: Callable[[Path], Any], path: Path) -> Any:
    """What `read` gives, or None for a file that is missing or damaged."""
    try:
        return read(path)
    except DamagedError:
        return None


def _baselines_in(note: Mapping[str, Any]) -> dict[str, str]:
    baselines = note.get("baselines")
    return baselines if isinstance(baselines, dict) else {}


def _has_only_known_schemes(table: pa.Table, baselines: Mapping[str, str]) -> bool:
    """Whether the table has rows, each of a built-in scheme, a baseline or a method."""
    pairs = set(zip(table["scheme"].to_pylist(), table["status"].to_pylist(), strict=True))
    for scheme, status in pairs:
        is_method = isinstance(scheme, str) and status in _STATUSES_OF_METHODS
        if not (scheme in SCHEMES or scheme in baselines or is_method):
            return False
    return bool(pairs)


def _rows_from_runs(
    folder: Path, keys: Iterable[str], only: set[Path] | None = None
) -> list[Record]:
    """Rebuild the rows of the finished runs, or of `only` those runs."""
    rows = []
    for run, record in point_runs(folder):
        if only is not None and run not in only:
            continue
        swept = stored_provenance(run).get(SWEPT)
        if isinstance(swept, dict) and swept.keys() == set(keys):
            rows.append(swept | record)
    return rows


def _column_type(rows: Sequence[Record], key: str) -> type:
    """The type of the key's first value that is not null."""
    return next((type(row[key]) for row in rows if row[key] is not None), float)


def _with_columns_of_format_3(table: pa.Table, folder: Path) -> pa.Table:
    """Add the objective and the sum rate, which comes from the points' runs."""
    # Format 1 did not note a run's swept values, so these columns match a run to its row.
    names = ("scheme", "min_rate_bps_hz", "solve_time_s")
    if "objective" in table.column_names or not set(names) <= set(table.column_names):
        return table
    sum_rates = {}
    for _, record in point_runs(folder):
        sum_rates[tuple(record[name] for name in names)] = record["sum_rate_bps_hz"]
    rows = [
        {
            "objective": "min-rate",
            "objective_value": row["min_rate_bps_hz"],
            "sum_rate_bps_hz": sum_rates.get(tuple(row[name] for name in names)),
        }
        for row in table.to_pylist()
    ]
    return _with_columns(table, rows, SINCE_FORMAT_3)


def _with_columns_of_format_4(table: pa.Table) -> pa.Table:
    """Add the names of the violated constraints. Earlier formats held only valid plans."""
    missing = [name for name in SINCE_FORMAT_4 if name not in table.column_names]
    return _with_columns(table, [SINCE_FORMAT_4] * len(table), missing)


def _with_columns(table: pa.Table, rows: Sequence[Record], names: Iterable[str]) -> pa.Table:
    """The table with further summary fields, whose values are in `rows`."""
    added = formats.records_table(rows, {name: RECORD_FIELDS[name] for name in names})
    return pa.Table.from_arrays(
        table.columns + added.columns, names=table.column_names + added.column_names
    )
