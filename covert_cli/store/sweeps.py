"""A sweep's table. It is an index of the points' own runs, which are the real record."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa
from filelock import FileLock

from covert_cli import version
from covert_cli.errors import StoreError
from covert_cli.plan import RECORD_FIELDS, Record
from covert_cli.scenario.schema import Scenario
from covert_cli.schemes import SCHEMES
from covert_cli.store import atomic, formats
from covert_cli.store.layout import SWEEP_FILE, SWEEP_TABLE
from covert_cli.store.runs import save_scenario, stored_scenario


@dataclass(frozen=True)
class StoredSweep:
    """A sweep as it lies on disk."""

    base: Scenario
    keys: list[str]
    table: pa.Table


def start_sweep(folder: Path, base: Scenario, keys: Sequence[str]) -> None:
    """Record what the folder is a sweep of."""
    save_scenario(folder, base)
    facts = {"package_version": version.__version__, "keys": list(keys)}
    atomic.write_file(folder / SWEEP_FILE, formats.note(facts))


def place(row: Record, columns: Iterable[str]) -> tuple[Any, ...]:
    """What identifies a row and orders the table: its values, nulls last, then its scheme."""
    values = ((row[key] is None, row[key] or 0) for key in columns)
    return (*values, list(SCHEMES).index(row["scheme"]))


def sweep_table(rows: Iterable[Record], columns: Mapping[str, type]) -> pa.Table:
    """The rows in order. Of two rows for one run, the later stays."""
    latest = {place(row, columns): row for row in rows}
    return formats.records_table(
        [latest[at] for at in sorted(latest)], {**columns, **RECORD_FIELDS}
    )


def extend_sweep(folder: Path, rows: Sequence[Record], columns: Mapping[str, type]) -> None:
    """Merge rows into the table. The lock keeps two commands from losing each other's rows."""
    with atomic.writing(folder / SWEEP_TABLE), FileLock(folder / ".lock"):
        table = sweep_table(rows, columns)
        with suppress(StoreError, KeyError, TypeError, ValueError):  # damaged: start it afresh
            earlier = formats.read_parquet(folder / SWEEP_TABLE).to_pylist()
            table = sweep_table([*earlier, *rows], columns)
        atomic.write_file(folder / SWEEP_TABLE, formats.to_parquet(table))


def load_sweep(folder: Path) -> StoredSweep:
    keys = formats.read_note(folder / SWEEP_FILE).get("keys")
    table = formats.read_parquet(folder / SWEEP_TABLE)
    if not isinstance(keys, list) or not keys:
        raise formats.damaged(folder, f"{SWEEP_FILE} names no swept key")
    for column in (*keys, *RECORD_FIELDS):
        if column not in table.column_names:
            raise formats.damaged(folder, f"{SWEEP_TABLE} has no column {column}")
    if not table.num_rows or not set(table["scheme"].to_pylist()) <= set(SCHEMES):
        raise formats.damaged(folder, f"{SWEEP_TABLE} has no rows, or rows of an unknown scheme")
    return StoredSweep(stored_scenario(folder, folder), keys, table)
