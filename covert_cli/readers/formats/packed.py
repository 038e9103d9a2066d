"""Files that are packed: none is unpacked beyond the size limit, and none through pickle."""

import io
import json
import math
import re
import subprocess
import sys
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from covert_cli.errors import Mistake, ScenarioError
from covert_cli.readers.formats import unpacker
from covert_cli.readers.formats.arrays import Unreadable, of_arrays
from covert_cli.readers.formats.delimited import read_delimited
from covert_cli.readers.formats.turning import upright
from covert_cli.readers.sheet import (
    MAX_COLUMNS,
    MAX_TABLE_BYTES,
    Cells,
    Expected,
    Sheet,
    column_of,
    refusal,
    too_large,
    too_wide,
)
from covert_cli.scenario.text import shown

_WATCH_S = 0.02  # between looks at the unpacker's memory
_OUT_OF_MEMORY = re.compile(rb"memory allocation|limit exceeded|bad_alloc")  # as readers say it
_PICKLED = Unreadable(
    "holds Python objects, which only pickle reads; save arrays of numbers, as in "
    "numpy.savez(file, source=source, jammer=jammer)"
)


def of_zip(data: bytes, source: str, expected: Expected) -> Sheet:
    """NumPy's .npz, or a workbook."""
    with _reading(source, "zip archive or workbook"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if sum(member.file_size for member in members) > MAX_TABLE_BYTES:
            raise too_large(source)
        names = [member.filename for member in members]
        if any(name.startswith("xl/") or name == "content.xml" for name in names):
            return of_workbook(data, source, expected)
        if any(name.endswith(".pkl") for name in names):
            raise refusal(source, _PICKLED)
        if not all(name.endswith(".npy") for name in names):
            raise refusal(source, "this is a zip archive; unpack it, and give the table in it")
        if len(members) > MAX_COLUMNS:
            raise too_wide(source, len(members), expected)
        arrays = {}
        for member in members:
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise ValueError("NumPy does not pack it so")  # others ignore the stated size
            with archive.open(member) as file:
                content = file.read(member.file_size)
            arrays[member.filename.removesuffix(".npy")] = _array(content, source)
    return of_arrays(source, arrays, expected)


def of_npy(data: bytes, source: str, expected: Expected) -> Sheet:
    """The array is named after its file."""
    if isinstance(array := _array(data, source), Unreadable):
        raise refusal(source, array)
    return of_arrays(source, {"" if array.dtype.names else Path(source).stem: array}, expected)


def _array(data: bytes, source: str) -> Cells | Unreadable:
    with _reading(source, "NumPy file"), warnings.catch_warnings(action="ignore"):
        file = io.BytesIO(data)
        first = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)
        if dtype.hasobject:
            return _PICKLED
        # An axis of length 0, or items of no size, must not hide the other axes.
        if math.prod(max(abs(n), 1) for n in shape) * max(dtype.itemsize, 1) > MAX_TABLE_BYTES:
            raise too_large(source)
        return np.asarray(np.load(io.BytesIO(data), allow_pickle=False))


@contextmanager
def _reading(source: str, kind: str) -> Iterator[None]:
    try:
        yield
    except ScenarioError:
        raise
    except Exception as error:  # zipfile and NumPy raise a dozen kinds for a damaged file
        raise _damaged(source, kind, str(error)) from None


def _damaged(source: str, kind: str, cause: str) -> ScenarioError:
    what = f"readable {kind}" if kind == "Parquet" else f"a readable {kind}"
    again = "with save -v7, or writetable" if kind == "MAT-file" else "or as CSV"
    return refusal(source, f"is not {what} ({shown(cause, 100)}); save it again, {again}")


def of_mat(data: bytes, source: str, expected: Expected) -> Sheet:
    if data.startswith(b"MATLAB 7."):
        raise refusal(source, "is a -v7.3 MAT-file; save it again with save('plan.mat', '-v7')")
    stream = io.BytesIO(_unpacked("MAT-file", data, source, expected))
    names = json.loads(stream.readline())
    arrays = {
        name: Unreadable(cause) if cause else np.load(stream, allow_pickle=False)
        for name, cause in names
    }
    if names and all(cause for _, cause in names):
        raise refusal(source, names[0][1])
    return of_arrays(source, arrays, expected)


def of_workbook(data: bytes, source: str, expected: Expected) -> Sheet:
    """The first worksheet among those that name most of our columns."""
    texts = json.loads(_unpacked("workbook", data, source, expected))
    sheets, refusals = {}, []
    for name, text in texts.items():
        where = f"{source}, sheet {shown(name)}" if len(texts) > 1 else source
        try:
            sheets[name] = upright(read_delimited(text, where, expected, cells=True), expected)
        except ScenarioError as error:
            refusals.append(error)
    if not sheets:
        raise refusals[0] if refusals else refusal(source, "is empty")

    def promise(name: str) -> tuple[int, bool]:
        sheet = sheets[name]
        return expected.known(sheet.headings), len(sheet.peek(0)) == expected.slots

    best = max(sheets, key=promise)
    if others := [shown(name) for name in texts if name != best]:
        cause = f"only this sheet is read, and not {shown(', '.join(others), 200)}"
        warning = Mistake("", cause, sheets[best].source)
        beside = tuple(f"sheet {name}" for name in others)
        return replace(
            sheets[best], warning_texts=(*sheets[best].warning_texts, warning), beside=beside
        )
    return sheets[best]


def of_parquet(data: bytes, source: str, expected: Expected) -> Sheet:
    table = json.loads(_unpacked("Parquet", data, source, expected))
    names, columns = table["names"], table["columns"]
    if len(names) > expected.most_columns:
        raise too_wide(source, len(names), expected)

    def column(at: int) -> Cells:
        if isinstance(columns[at], str):
            raise refusal(source, columns[at], shown(names[at]))
        return column_of(columns[at])

    return upright(Sheet(source, names, column, table["unread"]), expected)


def _unpacked(kind: str, data: bytes, source: str, expected: Expected) -> bytes:
    """What the unpacker makes of a file. Not every system holds it to its cap, so it is watched."""
    import psutil

    limits = map(str, (MAX_TABLE_BYTES, expected.most_rows, expected.most_columns))
    command = [sys.executable, "-P", unpacker.__file__, kind, *limits]
    with tempfile.TemporaryFile() as file:
        file.write(data)
        file.seek(0)
        pipes: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        with subprocess.Popen(command, stdin=file, **pipes) as child:
            try:
                while True:
                    with suppress(subprocess.TimeoutExpired):
                        content, complaint = child.communicate(timeout=_WATCH_S)
                        break
                    with suppress(psutil.Error):
                        if psutil.Process(child.pid).memory_info().rss > 2 * unpacker.MEMORY_BYTES:
                            raise too_large(source)
            finally:
                child.kill()
    if child.returncode == unpacker.TOO_LARGE or _OUT_OF_MEMORY.search(complaint):
        stray = "save only the plan, with no stray cell far from it"
        raise too_large(source, stray) if kind == "workbook" else too_large(source)
    if child.returncode:
        said = complaint.decode(errors="replace").strip().rpartition("\n")[2]
        raise _damaged(source, kind, said or "its reader crashed")
    return bytes(content)
