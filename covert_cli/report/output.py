"""Writing tables and CSV files in an encoding that other programs read correctly."""

import codecs
import io
import os
import stat
import sys
from contextlib import suppress
from pathlib import Path

from covert_cli.errors import StoreError
from covert_cli.store import atomic
from covert_cli.store.layout import check_writable

_STORED_BESIDE = ("scenario.yaml", "provenance.json")  # a folder with either holds results
_STORED_SUFFIXES = (".json", ".yaml", ".parquet")


def csv_bytes(text: str) -> bytes:
    """A CSV file in UTF-8. Unless it is ASCII, Excel needs a byte-order mark to read it."""
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="backslashreplace")


def check_table_file(file: Path) -> None:
    """Refuse a path that cannot be written, or whose contents were surely never a table."""
    check_writable(file.absolute().parent)
    if not file.exists():
        return
    if not file.is_file():
        raise StoreError(f"{file} is not a file; give --out a file's name, such as table.tex")
    is_among_results = any((file.parent / name).exists() for name in _STORED_BESIDE)
    with atomic.writing(file), file.open("rb") as stream:
        beginning = stream.read(65_536)
    if is_among_results and file.suffix in _STORED_SUFFIXES and not beginning.startswith(b"[\n"):
        raise StoreError(f"{file} is part of the stored results; give --out another file")
    if rb"\documentclass" in beginning:
        raise StoreError(
            f"{file} is a whole LaTeX document, so it is not replaced; give --out another file, "
            r"and \input that one"
        )


def write_table(text: str, file: Path, *, is_csv: bool) -> None:
    """Replace the file in one step, so that a failure leaves the earlier one whole."""
    data = csv_bytes(text) if is_csv else text.encode(errors="backslashreplace")
    atomic.write_file(file.resolve(), data)


def print_table(text: str, *, is_csv: bool) -> None:
    """Print to standard output, in UTF-8 unless that is a terminal."""
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
        if is_csv and not text.isascii() and _is_redirected_to_a_new_file():
            text = codecs.BOM_UTF8.decode() + text
    print(text, end="", flush=True)


def _is_redirected_to_a_new_file() -> bool:
    """A program at the other end of a pipe would take a byte-order mark for part of a heading."""
    with suppress(OSError, ValueError):
        status = os.fstat(sys.stdout.fileno())
        return stat.S_ISREG(status.st_mode) and status.st_size == 0
    return False
