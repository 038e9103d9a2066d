"""Parquet bytes, and the JSON note that says which format and which software wrote them.

Columns are made from buffers, because `pa.array` and its relatives import pandas, which takes
longer than a small solve.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import ArrayLike

from covert_cli import version
from covert_cli.errors import NewerFormatError, StoreError
from covert_cli.plan import Record

# 2 added the heights, wardens.parquet, the physics, and scored runs.
# 3 added the further jammers, the powers of jammers and users, and the objective.
# 4 added further UAVs, variables.parquet, violating plans, and baselines.
FORMAT_VERSION = 4

_TYPES = {str: pa.string(), int: pa.int64(), float: pa.float64(), bool: pa.bool_()}


class UnreadableError(StoreError):
    """A file may well be whole, but the system will not let us read it. It is never replaced."""


def column(values: ArrayLike, kind: type, known: ArrayLike | None = None) -> pa.Array:
    """Values of one type as a column, which is null where `known` is false."""
    if kind is str:
        encoded = [text.encode(errors="backslashreplace") for text in np.asarray(values, object)]
        data = [np.cumsum([0, *map(len, encoded)], dtype=np.int32).tobytes(), b"".join(encoded)]
    elif kind is bool:
        data = [_bits(values)]
    else:
        data = [np.asarray(values, np.int64 if kind is int else np.float64).tobytes()]
    buffers = [None if known is None else pa.py_buffer(_bits(known)), *map(pa.py_buffer, data)]
    return pa.Array.from_buffers(_TYPES[kind], len(np.asarray(values, object)), buffers)


def _bits(flags: ArrayLike) -> bytes:
    return np.packbits(np.asarray(flags, bool), bitorder="little").tobytes()


def table(columns: Mapping[str, pa.Array]) -> pa.Table:
    return pa.Table.from_arrays(list(columns.values()), names=list(columns))


def records_table(records: Sequence[Record], fields: Mapping[str, type]) -> pa.Table:
    """A table whose columns keep their types even where every value is null."""
    columns = {}
    for name, kind in fields.items():
        cells = [record.get(name) for record in records]
        filled = [kind() if cell is None else kind(cell) for cell in cells]
        columns[name] = column(filled, kind, [cell is not None for cell in cells])
    return table(columns)


def to_parquet(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, write_page_checksum=True)
    return bytes(sink.getvalue())


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Tell a file that is missing from one that we may not read."""
    try:
        yield
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        raise damaged(path.parent, f"{path.name} is missing") from None
    except OSError as error:
        raise UnreadableError(f"cannot read {path}: {error.strerror or error}") from None


def read_parquet(path: Path) -> pa.Table:
    with reading(path):
        return parse_parquet(path.read_bytes(), path)


def parse_parquet(data: bytes, path: Path) -> pa.Table:
    try:
        file = pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
        return file.read(use_threads=False)
    except (OSError, ValueError, pa.ArrowException):
        raise damaged(path.parent, f"{path.name} is not readable Parquet") from None


def damaged(folder: Path, cause: str) -> StoreError:
    return StoreError(f"{folder} is damaged: {cause}; run the command that made it again")


def note(facts: Mapping[str, Any]) -> bytes:
    """The facts as JSON, with the format version, and the time unless they have one."""
    now = datetime.now(UTC).isoformat(timespec="seconds")
    stamped = {"format_version": FORMAT_VERSION, "created": now} | dict(facts)
    return (json.dumps(stamped | {"format_version": FORMAT_VERSION}, indent=2) + "\n").encode()


def read_note(path: Path) -> dict[str, Any]:
    """A note in a format that this release understands."""
    with reading(path):
        return parse_note(path.read_bytes(), path)


def parse_note(data: bytes, path: Path) -> dict[str, Any]:
    try:
        facts = dict(json.loads(data))
        newer = facts["format_version"] > FORMAT_VERSION
    except (ValueError, TypeError, KeyError, RecursionError):
        raise damaged(path.parent, f"{path.name} is not the note that covert wrote") from None
    if newer:
        raise NewerFormatError(
            f"{path.parent} is in format version {facts['format_version']}, newer than the version "
            f"{FORMAT_VERSION} that covert {version.__version__} reads; upgrade covert"
        )
    return facts
