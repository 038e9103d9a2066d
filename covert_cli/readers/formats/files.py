"""Opens any kind of table. A file's format is known by its content, and not by its name."""

import os
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

from covert_cli.errors import refusal
from covert_cli.readers.formats.matlab import read_mat, read_mat_version_4
from covert_cli.readers.formats.numpy_files import PICKLED, read_npy, read_npz
from covert_cli.readers.formats.objects import read_object, read_plan
from covert_cli.readers.formats.parquet import read_parquet
from covert_cli.readers.formats.text import read_text
from covert_cli.readers.formats.workbook import read_workbook
from covert_cli.readers.hints import Caller
from covert_cli.readers.names import CLOCKS, VARIABLE_PREFIX
from covert_cli.readers.raw import MAX_BYTES, Cells, Expected, RawTable, refusing_damage
from covert_cli.scenario.text import user_path
from covert_cli.store.layout import is_run

# The first bytes of each format that is not read, and what to do about it.
_REFUSED_FORMATS = {
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): "this is compressed; unpack it first",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): (
        "this is a pickle, which can run code and is never opened; save it with numpy.savez or "
        "to_csv"
    ),
    (b"\x89HDF",): "this is HDF5; save the arrays with numpy.savez, or in MATLAB with save -v7",
    (b"MATLAB 7.0 MAT", b"MATLAB 7.3 MAT"): (
        "is a -v7.3 MAT-file; save it again with save('plan.mat', '-v7')"
    ),
    (b"# Created by Octave",): "this is Octave's own text; save it again with save -v7",
}


@contextmanager
def open_table(table: Any, expected: Expected, caller: Caller) -> Iterator[RawTable]:
    """A file, a run's folder or a table in memory. A file stays open, to be read on demand."""
    if not isinstance(table, str | os.PathLike):
        yield read_object(table, expected, caller)
    elif folder := run_folder(table):
        from covert_cli.store.runs import load_run  # This loads PyArrow, which is slow.

        yield read_plan(load_run(folder), str(folder), expected)
    else:
        path = user_path(table)
        with _opened(path) as file:
            raw = _read_file(file, path, expected)
            yield _with_stored_variables(raw, path, expected)


def run_folder(table: Any) -> Path | None:
    """The table's path if it is the folder of a stored run, and otherwise None."""
    try:
        folder = user_path(table)
        return folder if is_run(folder) else None
    except (OSError, TypeError, ValueError):
        return None


@contextmanager
def _opened(path: Path) -> Iterator[IO[bytes]]:
    """The file, open for reading at any position. A pipe is first copied to a file."""
    origin = str(path)
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises where there is no permission)
        example = "results/<name>-<hash>/proposed"
        raise refusal(origin, f"this folder is no run; give a table, or a run such as {example}")
    with ExitStack() as stack:
        try:
            file: IO[bytes] = stack.enter_context(path.open("rb"))
        except FileNotFoundError:
            formats = "CSV, Parquet, a workbook, .mat, .npy or .npz"
            raise refusal(origin, f"no such file; give {formats}") from None
        except (OSError, ValueError) as error:
            raise refusal(origin, f"cannot be read ({getattr(error, 'strerror', error)})") from None
        if not path.is_file():
            content = file.read(MAX_BYTES + 1)
            file = stack.enter_context(tempfile.TemporaryFile())
            file.write(content)
            file.seek(0)
        yield file


def _read_file(file: IO[bytes], path: Path, expected: Expected) -> RawTable:
    origin, suffix = str(path), path.suffix.lower()
    start = file.read(32)
    file.seek(0)
    readers = {
        b"PAR1": read_parquet,
        b"PK\x03\x04": _read_zip,
        b"\xd0\xcf\x11\xe0": read_workbook,  # .xls
        b"\x93NUMPY": read_npy,
        b"MATLAB 5.0 MAT": read_mat,
    }
    for signature, reader in readers.items():
        if start.startswith(signature):
            return reader(file, origin, expected)
    for signatures, cause in _REFUSED_FORMATS.items():
        if start.startswith(signatures):
            raise refusal(origin, cause)
    if suffix == ".mat" and b"\x00" in start[:4]:  # Version 4 has no signature.
        return read_mat_version_4(file, origin, expected)
    if suffix in (".yaml", ".yml"):
        raise refusal(origin, "this is a scenario; the table comes first: covert score FILE CONFIG")
    return read_text(file, origin, expected)


def _with_stored_variables(raw: RawTable, path: Path, expected: Expected) -> RawTable:
    """A run's trajectory.parquet comes with the variables.parquet beside it, if there is one."""
    beside = path.with_name("variables.parquet")
    if path.name != "trajectory.parquet" or not beside.is_file():
        return raw
    with _opened(beside) as file:
        stored = read_parquet(file, str(beside), expected)
        variables = {
            VARIABLE_PREFIX + heading: stored.cells(index)
            for index, heading in enumerate(stored.headings)
            if heading not in CLOCKS
        }
    headings = [*raw.headings, *variables]

    def cells(index: int) -> Cells:
        return raw.cells(index) if index < len(raw.headings) else variables[headings[index]]

    return replace(raw, headings=headings, cells=cells)


def _read_zip(file: IO[bytes], origin: str, expected: Expected) -> RawTable:
    """Most workbooks are zip archives, and so is NumPy's .npz."""
    with refusing_damage(origin, "a readable zip archive or workbook"):
        archive = zipfile.ZipFile(file)
    names = archive.namelist()
    if any(name.startswith("xl/") or name == "content.xml" for name in names):
        return read_workbook(file, origin, expected)
    if any(name.endswith(".pkl") for name in names):  # as PyTorch saves
        raise refusal(origin, PICKLED)
    if not all(name.endswith(".npy") for name in names):
        raise refusal(origin, "this is a zip archive; unpack it, and give the table in it")
    return read_npz(archive, origin, expected)
