"""Where a table comes from: a text file, a Parquet file, a DataFrame or a mapping of columns."""

import os
from collections.abc import Mapping, Sized
from pathlib import Path
from typing import Any

from covert_cli.scenario.reading.encoding import decode
from covert_cli.scenario.text import shown
from covert_cli.scenario.values import unwrap
from covert_cli.scoring.delimited import read_delimited
from covert_cli.scoring.sheet import Sheet, refusal
from covert_cli.store.layout import user_path

MAX_TABLE_BYTES = 32_000_000  # twice the largest scenario's table, with every digit written
MAX_TABLE_LINES = 100_000

_TAIL_BYTES = 2**16  # of the empty end, which holds the last row's empty cells; whole characters
_OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook or a zip archive; save the table as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook; save the table as CSV",
    b"MATLAB ": "a MAT-file; write the table with writetable",
    b"\x93NUMPY": "a NumPy array; write it with numpy.savetxt, and a header",
    b"\x1f\x8b": "compressed; unpack it first",
}


def open_sheet(table: Any, most_rows: int) -> Sheet:
    """The cells of a table. Those of more than `most_rows` rows are left unread."""
    if isinstance(table, str | os.PathLike):
        return _of_file(user_path(table), most_rows)
    if isinstance(table, Mapping):
        return _of_mapping(table)
    if hasattr(table, "iloc") and hasattr(table, "columns"):
        headings = list(table.columns)
        return Sheet("the table", headings, len(table), lambda at: table.iloc[:, at].tolist())
    raise TypeError(f"score takes a file's path or a DataFrame, not {type(table).__name__}")


def _of_mapping(table: Mapping[Any, Any]) -> Sheet:
    columns = [unwrap(column) for column in table.values()]
    lengths = {len(column) if isinstance(column, Sized) else -1 for column in columns}
    if len(lengths) != 1 or -1 in lengths:
        raise refusal("the table", "needs columns of one length, with a value for each slot")
    return Sheet("the table", list(table), lengths.pop(), lambda at: list(columns[at]))


def _of_file(path: Path, most_rows: int) -> Sheet:
    source = str(path)
    try:
        with path.open("rb") as file:
            data = file.read(MAX_TABLE_BYTES + 1)
    except FileNotFoundError:
        raise refusal(source, "no such file; give a CSV or Parquet table") from None
    except IsADirectoryError:
        cause = "this is a folder; give a table, such as a run's trajectory.parquet"
        raise refusal(source, cause) from None
    except (OSError, ValueError) as error:
        raise refusal(source, f"cannot be read ({getattr(error, 'strerror', error)})") from None
    if len(data) > MAX_TABLE_BYTES:
        limit = f"{MAX_TABLE_BYTES / 1e6:g} MB"
        raise refusal(source, f"is larger than the limit of {limit}; give one row for each slot")
    if data.startswith(b"PAR1"):
        return _of_parquet(data, source)
    for start, what in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise refusal(source, f"this is {what}")
    if path.suffix.lower() in (".yaml", ".yml"):
        raise refusal(source, "this is a scenario; the table comes first: covert score FILE CONFIG")
    filled = data.rstrip(b",; \t\r\n\x00")  # a spreadsheet may add a million empty rows
    if (lines := 1 + (filled.count(b"\n") or filled.count(b"\r"))) > MAX_TABLE_LINES:
        cause = f"has {lines:,} lines and the limit is {MAX_TABLE_LINES:,}"
        raise refusal(source, f"{cause}; give one row for each slot")
    if (text := decode(data[: len(filled) // 4 * 4 + _TAIL_BYTES])[0]) is None:
        raise refusal(source, "is neither text nor Parquet; save the table as CSV")
    return read_delimited(text, source, most_rows)


def _of_parquet(data: bytes, source: str) -> Sheet:
    import pyarrow as pa
    import pyarrow.parquet as pq

    damage = (OSError, ValueError, OverflowError, pa.ArrowException)
    try:
        file = pq.ParquetFile(pa.BufferReader(data))
        fields, facts = list(file.schema_arrow), file.metadata
        groups = [facts.row_group(at) for at in range(facts.num_row_groups)]
    except damage as error:
        raise refusal(source, f"is not readable Parquet ({shown(error, 100)})") from None
    if sum(group.total_byte_size for group in groups) > 10 * MAX_TABLE_BYTES:
        raise refusal(source, "is too large once unpacked; give one row for each slot")

    def column(at: int) -> list[Any]:
        name = fields[at].name
        if pa.types.is_nested(fields[at].type):
            raise refusal(source, "holds lists; give one number in each row", shown(name))
        try:
            return list(file.read([name], use_threads=False)[name].to_pylist())
        except damage as error:
            raise refusal(source, f"is not readable Parquet ({shown(error, 100)})") from None

    return Sheet(source, [field.name for field in fields], facts.num_rows, column)
