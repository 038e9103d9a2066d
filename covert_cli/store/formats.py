"""The two kinds of stored file: Parquet tables, and JSON notes that carry the format version.

Columns are built from their buffers, because `pa.array` and its relatives import pandas. That
would add about 0.2 s to every command, which is longer than a small solve.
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
from covert_cli.errors import DamagedError, NewerFormatError, StoreError
from covert_cli.plan import Record
from covert_cli.store import atomic

# 2 added the heights, wardens.parquet, the physics, and scored runs.
# 3 added the further jammers, the powers of jammers and users, and the objective.
# 4 added further UAVs, variables.parquet, violating plans, and baselines.
FORMAT_VERSION = 4

_TYPES = {str: pa.string(), int: pa.int64(), float: pa.float64(), bool: pa.bool_()}


def column(values: ArrayLike, kind: type, known: ArrayLike | None = None) -> pa.Array:
    """An Arrow column of type `kind`, which is null where `known` is false.

    Its buffers are those of Arrow's columnar format: a bitmap of the known values, then the data.
    """
    if kind is str:
        encoded = [text.encode(errors="backslashreplace") for text in np.asarray(values, object)]
        offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
        data = [offsets.tobytes(), b"".join(encoded)]
    elif kind is bool:
        data = [_bitmap(values)]
    else:
        data = [np.asarray(values, np.int64 if kind is int else np.float64).tobytes()]
    validity = None if known is None else pa.py_buffer(_bitmap(known))
    buffers = [validity, *map(pa.py_buffer, data)]
    return pa.Array.from_buffers(_TYPES[kind], len(np.asarray(values, object)), buffers)


def _bitmap(flags: ArrayLike) -> bytes:
    return np.packbits(np.asarray(flags, bool), bitorder="little").tobytes()


def table(columns: Mapping[str, pa.Array]) -> pa.Table:
    """A table of these columns, in their order."""
    return pa.Table.from_arrays(list(columns.values()), names=list(columns))


def records_table(records: Sequence[Record], fields: Mapping[str, type]) -> pa.Table:
    """A table with a row for each record. Its columns keep their types even if all are null."""
    columns = {}
    for name, kind in fields.items():
        cells = [record.get(name) for record in records]
        filled = [kind() if cell is None else kind(cell) for cell in cells]
        columns[name] = column(filled, kind, [cell is not None for cell in cells])
    return table(columns)


def to_parquet(table: pa.Table) -> bytes:
    """The bytes of a Parquet file, with checksums that reveal later damage."""
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, write_page_checksum=True)
    return bytes(sink.getvalue())


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn an OSError into a message: the folder is damaged, or the file may not be read."""
    try:
        yield
    except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
        raise damaged(path.parent, f"{path.name} is missing") from None
    except OSError as error:
        raise StoreError(f"cannot read {path}: {error.strerror or error}") from None


def read_parquet(path: Path) -> pa.Table:
    """The table in a file. Raises `StoreError` if it is missing, damaged or unreadable."""
    with reading(path):
        return parse_parquet(atomic.read_file(path), path)


def parse_parquet(data: bytes, path: Path) -> pa.Table:
    """The table in the bytes of the file `path`."""
    try:
        file = pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
        return file.read(use_threads=False)
    except (OSError, ValueError, pa.ArrowException):
        raise damaged(path.parent, f"{path.name} is not readable Parquet") from None


def damaged(folder: Path, cause: str) -> DamagedError:
    """The error to raise for a run or a sweep whose files are not as we wrote them."""
    return DamagedError(f"{folder} is damaged: {cause}; run the command that made it again")


def note(facts: Mapping[str, Any]) -> bytes:
    """A JSON note with the facts, the format version, and the time unless they have one."""
    now = datetime.now(UTC).isoformat(timespec="seconds")
    stamped = {"format_version": FORMAT_VERSION, "created": now, **facts}
    stamped["format_version"] = FORMAT_VERSION  # the facts may be those of an older note
    return (json.dumps(stamped, indent=2) + "\n").encode()


def read_note(path: Path) -> dict[str, Any]:
    """The facts in a JSON note. Raises `NewerFormatError` if a later release wrote it."""
    with reading(path):
        return parse_note(atomic.read_file(path), path)


def parse_note(data: bytes, path: Path) -> dict[str, Any]:
    """The facts in the bytes of the note `path`."""
    try:
        facts = dict(json.loads(data))
        is_newer = facts["format_version"] > FORMAT_VERSION
    except (ValueError, TypeError, KeyError, RecursionError):
        raise damaged(path.parent, f"{path.name} is not the note that covert wrote") from None
    if is_newer:
        raise NewerFormatError(
            f"{path.parent} is in format version {facts['format_version']}, newer than the version "
            f"{FORMAT_VERSION} that covert {version.__version__} reads; upgrade covert"
        )
    return facts
