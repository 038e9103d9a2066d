"""Parquet bytes, and the JSON note that says which format and which software wrote them."""

import json
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from covert_cli import version
from covert_cli.errors import NewerFormatError, StoreError
from covert_cli.plan import Record

FORMAT_VERSION = 1

_TYPES = {str: pa.string(), int: pa.int64(), float: pa.float64()}


def records_table(records: Sequence[Record], fields: Mapping[str, type]) -> pa.Table:
    """A table whose columns keep their types even where every value is null."""
    schema = pa.schema([(name, _TYPES[kind]) for name, kind in fields.items()])
    return pa.Table.from_pylist(list(records), schema=schema)


def to_parquet(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink, write_page_checksum=True)
    return bytes(sink.getvalue())


def read_parquet(path: Path) -> pa.Table:
    try:
        file = pq.ParquetFile(pa.BufferReader(path.read_bytes()), page_checksum_verification=True)
        return file.read(use_threads=False)
    except FileNotFoundError:
        raise damaged(path.parent, f"{path.name} is missing") from None
    except (OSError, ValueError, pa.ArrowException):
        raise damaged(path.parent, f"{path.name} is not readable Parquet") from None


def damaged(folder: Path, cause: str) -> StoreError:
    return StoreError(f"{folder} is damaged: {cause}; run the command that made it again")


def note(facts: Mapping[str, Any]) -> bytes:
    """The facts as JSON, with the format version and the time."""
    now = datetime.now(UTC).isoformat(timespec="seconds")
    stamped = {"format_version": FORMAT_VERSION, "created": now} | dict(facts)
    return (json.dumps(stamped, indent=2) + "\n").encode()


def read_note(path: Path) -> dict[str, Any]:
    """A note in a format that this release understands."""
    try:
        facts = dict(json.loads(path.read_bytes()))
        newer = facts["format_version"] > FORMAT_VERSION
    except (OSError, ValueError, TypeError, KeyError):
        raise damaged(path.parent, f"{path.name} is missing or unreadable") from None
    if newer:
        raise NewerFormatError(
            f"{path.parent} is in format version {facts['format_version']}, newer than the version "
            f"{FORMAT_VERSION} that covert {version.__version__} reads; upgrade covert"
        )
    return facts
