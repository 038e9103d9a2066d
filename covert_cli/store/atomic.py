"""Writes that a crash, a full disk or a second writer cannot leave half done.

Everything is written under a hidden name first and then renamed, which is atomic. Nothing is
synced to the disk: a run that a power cut tears fails its checksums, and is solved again.
"""

import shutil
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from covert_cli.errors import StoreError

_PARTIAL = ".partial-"
_ABANDONED_AFTER_S = 600


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure of the disk into a message."""
    try:
        yield
    except OSError as error:
        raise StoreError(
            f"cannot write {path}: {error.strerror or error}. What was finished is kept; put that "
            "right and run the same command again"
        ) from error


def write_file(path: Path, data: bytes) -> None:
    """Make or replace one file."""
    with writing(path), _partial(path.parent) as partial:
        partial.write_bytes(data)
        partial.replace(path)


def write_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """Make or replace a folder of files. Anything else that the old one held moves across."""
    with writing(folder), _partial(folder.parent) as partial:
        partial.mkdir()
        for name, data in files.items():
            (partial / name).write_bytes(data)
        for attempts_left in range(20, -1, -1):  # another writer may get in between two renames
            with _partial(folder.parent) as old:
                with suppress(FileNotFoundError):
                    folder.rename(old)
                for entry in old.iterdir() if old.is_dir() else ():
                    if not (partial / entry.name).exists():
                        entry.rename(partial / entry.name)
                try:
                    partial.rename(folder)
                    return
                except OSError:
                    if not attempts_left:
                        raise


@contextmanager
def _partial(parent: Path) -> Iterator[Path]:
    """A hidden name to work under, cleared afterwards along with what killed writers left."""
    parent.mkdir(parents=True, exist_ok=True)
    path = parent / f"{_PARTIAL}{uuid.uuid4().hex}"
    try:
        yield path
    finally:
        _remove(path)
    for left in parent.glob(f"{_PARTIAL}*"):
        with suppress(OSError):
            if time.time() - left.stat().st_ctime > _ABANDONED_AFTER_S:
                _remove(left)


def _remove(path: Path) -> None:
    shutil.rmtree(path, ignore_errors=True)
    with suppress(OSError):
        path.unlink()
