"""Which kind of table this is. A file is known by its content, and not by its name."""

import os
from pathlib import Path
from typing import Any

from covert_cli.readers.formats import packed
from covert_cli.readers.formats.delimited import read_delimited
from covert_cli.readers.formats.objects import of_object, of_plan
from covert_cli.readers.formats.turning import upright
from covert_cli.readers.sheet import MAX_TABLE_BYTES, Expected, Sheet, refusal
from covert_cli.scenario.reading.encoding import decode
from covert_cli.scenario.text import user_path
from covert_cli.store.layout import is_run

MAX_TABLE_LINES = 100_000

_PACKED = "a workbook, .mat, .npy or .npz"
_TAIL_BYTES = 2**16  # of the empty end, which holds the last row's empty cells; whole characters
_READERS = {
    b"PAR1": packed.of_parquet,
    b"PK\x03\x04": packed.of_zip,
    b"\xd0\xcf\x11\xe0": packed.of_workbook,
    b"\x93NUMPY": packed.of_npy,
    b"MATLAB 5.0 MAT": packed.of_mat,
    b"MATLAB 7.0 MAT": packed.of_mat,
    b"MATLAB 7.3 MAT": packed.of_mat,
}
_OTHER_FORMATS = {
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): "compressed; unpack it first",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): (
        "a pickle, which can run code and is never opened; save it with numpy.savez or to_csv"
    ),
    (b"\x89HDF",): "HDF5; save the arrays with numpy.savez, or in MATLAB with save -v7",
    (b"# Created by Octave",): "Octave's own text; save it again with save -v7",
}


def open_sheet(table: Any, expected: Expected) -> Sheet:
    """The cells of a file, of a run's folder, or of a table in memory."""
    if not isinstance(table, str | os.PathLike):
        return of_object(table, expected)
    if folder := run_folder(table):
        from covert_cli.store.runs import load_run  # which loads PyArrow

        return of_plan(load_run(folder), str(folder), expected)
    return _of_file(user_path(table), expected)


def run_folder(table: Any) -> Path | None:
    """The path, if it is that of a stored run."""
    try:
        return folder if is_run(folder := user_path(table)) else None
    except (OSError, TypeError, ValueError):
        return None


def _of_file(path: Path, expected: Expected) -> Sheet:
    source, suffix = str(path), path.suffix.lower()
    data = _content(path)
    for start, reader in _READERS.items():
        if data.startswith(start):
            return reader(data, source, expected)
    for starts, what in _OTHER_FORMATS.items():
        if data.startswith(starts):
            raise refusal(source, f"this is {what}")
    if suffix == ".mat" and b"\x00" in data[:4]:  # version 4 has no mark
        return packed.of_mat(data, source, expected)
    if suffix in (".yaml", ".yml"):
        raise refusal(source, "this is a scenario; the table comes first: covert score FILE CONFIG")
    filled = data.rstrip(b",; \t\r\n\x00")  # a spreadsheet may add a million empty rows
    if (lines := 1 + (filled.count(b"\n") or filled.count(b"\r"))) > MAX_TABLE_LINES:
        cause = f"has {lines:,} lines and the limit is {MAX_TABLE_LINES:,}"
        raise refusal(source, f"{cause}; give one episode, with one row for each slot")
    if (text := decode(data[: len(filled) // 4 * 4 + _TAIL_BYTES])[0]) is None:
        raise refusal(source, f"is neither text nor Parquet, nor {_PACKED}; save it as CSV")
    return upright(read_delimited(text, source, expected), expected)


def _content(path: Path) -> bytes:
    source = str(path)
    if os.path.isdir(path):  # noqa: PTH112 (Path's own raises without permission)
        cause = (
            "this folder is no run; give a table, or a run such as results/<name>-<hash>/proposed"
        )
        raise refusal(source, cause)
    try:
        with path.open("rb") as file:
            data = file.read(MAX_TABLE_BYTES + 1)
    except FileNotFoundError:
        raise refusal(source, f"no such file; give CSV, Parquet, {_PACKED}") from None
    except (OSError, ValueError) as error:
        raise refusal(source, f"cannot be read ({getattr(error, 'strerror', error)})") from None
    if len(data) > MAX_TABLE_BYTES:
        limit = f"{MAX_TABLE_BYTES / 1e6:g} MB"
        raise refusal(source, f"is larger than the limit of {limit}; save only the plan")
    return data
