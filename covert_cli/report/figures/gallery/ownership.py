"""Which files in the output folder are ours. No other is ever replaced or deleted.

The page ends with its own checksum, and each folder of figures lists those of its files. So a file
that the user has edited is the user's. The first release left no such marks, and its files are
known by their names and first lines.
"""

import hashlib
import json
import os
import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from covert_cli.errors import StoreError
from covert_cli.store import atomic

LIST = ".covert-figures.json"

_SEAL = re.compile(rb"(.*)<!-- covert sha256 ([0-9a-f]{64}) -->\s*", re.DOTALL)
_FIRST_PAGE = re.compile(
    rb'<!doctype html>\s*<html lang="en">\s*<head>\s*<meta charset="utf-8">\s*'
    rb'<meta name="viewport"[^>]*>\s*<title>covert: figures</title>.*</body>\s*</html>\s*',
    re.DOTALL,
)
_FIRST_SUMMARY = b"name,scheme,status,message,min_rate_bps_hz,mean_power_w,min_dep,sinr_limit,"
_FIRST_NAMES = re.compile(
    r"(map|dep|convergence|schedule|overview|(rate|power)(-\d+)?)\.(png|pdf|svg|csv)"
    r"|summary\.csv|flight-(proposed|fixed-s|fixed-j|hover-j)\.gif"
)
_FIRST_MARKS = {".csv": rb"\A[^\n]*\bscheme,", ".gif": rb"\AGIF8"}


def _digest(data: bytes) -> str:
    """It ignores the kind of line end, which Git may change."""
    return hashlib.sha256(data.replace(b"\r\n", b"\n")).hexdigest()


def _content(file: Path) -> bytes:
    """Nothing, for all that we never write: a link, a folder, a file that we may not read."""
    with suppress(OSError):
        if file.is_file() and not file.is_symlink():
            return file.read_bytes()
    return b""


def refusal(theirs: Collection[Path]) -> StoreError:
    more = f" (and {len(theirs) - 1} more)" * (len(theirs) > 1)
    return StoreError(
        f"{next(iter(theirs))}{more} was not written by covert, or was edited since, so it is not "
        "replaced; move it, or give --out another folder"
    )


def check_page(file: Path) -> None:
    """Refuse a page that is not ours."""
    if os.path.lexists(file):
        page = _content(file)
        seal = _SEAL.fullmatch(page)
        if not (_digest(seal[1]) == seal[2].decode() if seal else _FIRST_PAGE.fullmatch(page)):
            raise refusal([file])


def write_page(file: Path, page: bytes) -> None:
    check_page(file)
    atomic.write_file(file, page + f"<!-- covert sha256 {_digest(page)} -->\n".encode())


class Folder:
    """One folder of figures. `ours` has the checksum of each file in it that we wrote."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.source: Path | None = None  # the results that it was drawn from
        self.shows = ""  # stands for what they were then
        try:
            listed = json.loads(_content(path / LIST))
            self.ours = self._unchanged(listed["sha256"])
            self.source = Path(os.path.normpath(path.resolve() / listed["source"]))
            self.shows = listed["shows"]
        except (ValueError, KeyError, TypeError, AttributeError):
            self.ours = self._of_the_first_release()

    def _files(self) -> list[Path]:
        try:
            return sorted(self.path.iterdir())
        except OSError:
            return []

    def _unchanged(self, listed: Mapping[str, list[str]]) -> dict[str, str]:
        now = {file.name: _digest(_content(file)) for file in self._files() if file.name in listed}
        return {name: digest for name, digest in now.items() if digest in listed[name]}

    def _of_the_first_release(self) -> dict[str, str]:
        if _FIRST_SUMMARY not in _content(self.path / "summary.csv").partition(b"\n")[0]:
            return {}
        named = {f: _content(f) for f in self._files() if _FIRST_NAMES.fullmatch(f.name)}
        return {
            file.name: _digest(data)
            for file, data in named.items()
            if re.search(_FIRST_MARKS.get(file.suffix, rb"https://matplotlib\.org"), data)
        }

    def in_the_way(self, names: Iterable[str]) -> list[Path]:
        """The user's files that have any of these names."""
        if os.path.lexists(self.path) and not os.path.isdir(self.path):  # noqa: PTH112
            return [self.path]
        wanted = (self.path / name for name in names if name not in self.ours)
        return [file for file in wanted if os.path.lexists(file)]

    def write(self, files: Mapping[str, bytes], source: Path, shows: str) -> None:
        """Our other files stay only if they show the same as these.

        The list is written first, with the old and the new checksums, so that whatever a failure
        leaves is still known as ours.
        """
        if theirs := self.in_the_way(files):
            raise refusal(theirs)
        new = {name: _digest(data) for name, data in files.items()}
        both = {n: [d[n] for d in (self.ours, new) if n in d] for n in {**self.ours, **new}}
        self._list(both, source, shows if shows == self.shows else "")
        if shows != self.shows:
            self._remove([name for name in self.ours if name not in files])
        for name, data in files.items():
            atomic.write_file(self.path / name, data)
        self.ours |= new
        self._list({name: [digest] for name, digest in self.ours.items()}, source, shows)

    def clear(self) -> None:
        """Delete our files, and the folder if that empties it."""
        self._remove(sorted(self.ours, key=lambda name: name == "summary.csv"))  # it marks the rest
        with suppress(OSError):
            (self.path / LIST).unlink(missing_ok=True)
            self.path.rmdir()

    def _remove(self, names: Iterable[str]) -> None:
        for name in names:
            with atomic.writing(self.path / name):
                (self.path / name).unlink(missing_ok=True)
            del self.ours[name]

    def _list(self, checksums: Mapping[str, list[str]], source: Path, shows: str) -> None:
        where = str(source.resolve())
        with suppress(ValueError):  # on another drive
            where = os.path.relpath(where, self.path.resolve())
        listed = {"source": where, "shows": shows, "sha256": checksums}
        atomic.write_file(self.path / LIST, json.dumps(listed, indent=1).encode())
