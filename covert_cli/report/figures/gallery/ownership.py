"""Which files in the output folder covert wrote. No other file is ever replaced or deleted.

The page ends with its own checksum, and each folder of figures has a list of its files' checksums.
So a file that the user has edited counts as the user's. Release 0.1 left no checksums, and its
files are recognised by their names and their first lines.
"""

import hashlib
import json
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from covert_cli.errors import StoreError
from covert_cli.store import atomic

CHECKSUM_FILE = ".covert-figures.json"

_PAGE_WITH_CHECKSUM = re.compile(rb"(.*)<!-- covert sha256 ([0-9a-f]{64}) -->\s*", re.DOTALL)
# What release 0.1 wrote.
_OLD_PAGE = re.compile(
    rb'<!doctype html>\s*<html lang="en">\s*<head>\s*<meta charset="utf-8">\s*'
    rb'<meta name="viewport"[^>]*>\s*<title>covert: figures</title>.*</body>\s*</html>\s*',
    re.DOTALL,
)
_OLD_SUMMARY = b"name,scheme,status,message,min_rate_bps_hz,mean_power_w,min_dep,sinr_limit,"
_OLD_NAMES = re.compile(
    r"(map|dep|convergence|schedule|overview|(rate|power)(-\d+)?)\.(png|pdf|svg|csv)"
    r"|summary\.csv|flight-(proposed|fixed-s|fixed-j|hover-j)\.gif"
)
_OLD_CONTENTS = {".csv": rb"\A[^\n]*\bscheme,", ".gif": rb"\AGIF8"}
_OLD_PICTURE = rb"https://matplotlib\.org"


def refusal(users_files: Sequence[Path]) -> StoreError:
    """The error for files of the user's that have names which we need."""
    more = f" (and {len(users_files) - 1} more)" if len(users_files) > 1 else ""
    return StoreError(
        f"{users_files[0]}{more} was not written by covert, or was edited since, so it is not "
        "replaced; move it, or give --out another folder"
    )


def check_page(file: Path) -> None:
    """Refuse to replace a page that we did not write."""
    if not os.path.lexists(file):
        return
    page = _content(file)
    if found := _PAGE_WITH_CHECKSUM.fullmatch(page):
        is_ours = _checksum(found[1]) == found[2].decode()
    else:
        is_ours = _OLD_PAGE.fullmatch(page) is not None
    if not is_ours:
        raise refusal([file])


def write_page(file: Path, page: bytes) -> None:
    check_page(file)
    atomic.write_file(file, page + f"<!-- covert sha256 {_checksum(page)} -->\n".encode())


class FigureFolder:
    """One folder of figures."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.ours: dict[str, str] = {}  # the checksum of each file in it that we wrote
        self.source: Path | None = None  # the results that it was drawn from
        self._data_digest = ""  # a digest of what the figures show
        try:
            listed = json.loads(_content(path / CHECKSUM_FILE))
            self.ours = self._unchanged_files(listed["sha256"])
            self.source = Path(os.path.normpath(path.resolve() / listed["source"]))
            self._data_digest = listed["shows"]
        except (ValueError, KeyError, TypeError, AttributeError):
            self.ours = self._files_of_the_first_release()

    def in_the_way(self, names: Iterable[str]) -> list[Path]:
        """The user's files that have any of these names."""
        if os.path.lexists(self.path) and not os.path.isdir(self.path):  # noqa: PTH112
            return [self.path]
        wanted = (self.path / name for name in names if name not in self.ours)
        return [file for file in wanted if os.path.lexists(file)]

    def write(self, files: Mapping[str, bytes], source: Path, data_digest: str) -> None:
        """Write these files. Our other files stay only if `data_digest` says that they agree.

        The list of checksums is written first, with both the old and the new ones. So whatever a
        failure leaves behind is still recognised as ours.
        """
        if users_files := self.in_the_way(files):
            raise refusal(users_files)
        new = {name: _checksum(data) for name, data in files.items()}
        old_and_new: dict[str, list[str]] = {}
        for name, checksum in [*self.ours.items(), *new.items()]:
            old_and_new.setdefault(name, []).append(checksum)
        if data_digest == self._data_digest:
            self._write_list(old_and_new, source, data_digest)
        else:
            self._write_list(old_and_new, source, "")
            self._remove([name for name in self.ours if name not in files])
        for name, data in files.items():
            atomic.write_file(self.path / name, data)
        self.ours |= new
        self._write_list({name: [one] for name, one in self.ours.items()}, source, data_digest)

    def clear(self) -> None:
        """Delete our files, and the folder if that empties it."""
        # summary.csv goes last, because the files of release 0.1 are recognised only beside it.
        self._remove(sorted(self.ours, key=lambda name: name == "summary.csv"))
        with suppress(OSError):
            (self.path / CHECKSUM_FILE).unlink(missing_ok=True)
            self.path.rmdir()

    def _files(self) -> list[Path]:
        try:
            return sorted(self.path.iterdir())
        except OSError:
            return []

    def _unchanged_files(self, listed: Mapping[str, list[str]]) -> dict[str, str]:
        unchanged = {}
        for file in self._files():
            if file.name in listed and (checksum := _checksum(_content(file))) in listed[file.name]:
                unchanged[file.name] = checksum
        return unchanged

    def _files_of_the_first_release(self) -> dict[str, str]:
        first_line = _content(self.path / "summary.csv").partition(b"\n")[0]
        if _OLD_SUMMARY not in first_line:
            return {}
        found = {}
        for file in self._files():
            if _OLD_NAMES.fullmatch(file.name):
                data = _content(file)
                if re.search(_OLD_CONTENTS.get(file.suffix, _OLD_PICTURE), data):
                    found[file.name] = _checksum(data)
        return found

    def _remove(self, names: Iterable[str]) -> None:
        for name in names:
            with atomic.writing(self.path / name):
                (self.path / name).unlink(missing_ok=True)
            del self.ours[name]

    def _write_list(self, checksums: Mapping[str, list[str]], source: Path, digest: str) -> None:
        where = str(source.resolve())
        with suppress(ValueError):  # there is no relative path to another drive
            where = os.path.relpath(where, self.path.resolve())
        listed = {"source": where, "shows": digest, "sha256": checksums}
        atomic.write_file(self.path / CHECKSUM_FILE, json.dumps(listed, indent=1).encode())


def _checksum(data: bytes) -> str:
    """It ignores the kind of line end, which Git may change."""
    return hashlib.sha256(data.replace(b"\r\n", b"\n")).hexdigest()


def _content(file: Path) -> bytes:
    """A file's bytes, or none for what we never write: a link, a folder or an unreadable file."""
    with suppress(OSError):
        if file.is_file() and not file.is_symlink():
            return file.read_bytes()
    return b""
