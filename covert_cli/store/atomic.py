"""Writes that a crash, a full disk or a second writer cannot leave half done.

Everything is written under a hidden name first and then renamed, which is atomic. A folder that
exists is never moved, because it may hold the user's files. Its new files arrive all at once in a
hidden subfolder, `PENDING`, and from there replace the old ones one by one. `read_member` looks
in `PENDING` first, so a reader sees all the old files or all the new ones at every instant.

No lock is needed: a folder cannot be renamed onto one that holds files, so a second writer must
first finish the moves of the first.
"""

import errno
import os
import re
import shutil
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from covert_cli.errors import StoreError

PENDING = ".covert-pending"

_PARTIAL = re.compile(r"\.covert-partial-[0-9a-f]{32}(\.\w+)?")
_ABANDONED_AFTER_S = 3600  # longer than any write, and than a cluster's clocks differ
_ATTEMPTS = 1000  # each one that is lost is another writer's finished replacement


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


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A hidden file to write, with the suffix of `path`, which it becomes if all goes well."""
    with writing(path), _partial(path.parent, path.suffix) as partial:
        yield partial
        if os.path.lexists(path):
            _sync(partial)
        partial.replace(path)


def write_file(path: Path, data: bytes) -> None:
    """Make or replace one file."""
    with replacing(path) as partial:
        partial.write_bytes(data)


def create_file(path: Path, data: bytes) -> bool:
    """Make one file. False if the name is taken, and then nothing is changed."""
    if os.path.lexists(path):
        return False
    with writing(path), _partial(path.parent) as partial:
        partial.write_bytes(data)
        try:
            os.link(partial, path)  # unlike a rename, it never replaces
        except OSError:  # taken meanwhile, or a disk without hard links
            if os.path.lexists(path):
                return False
            partial.rename(path)
    return True


def write_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """Make or replace these files of a folder, all or none. Nothing else in it is touched."""
    with writing(folder):
        if not os.path.lexists(folder):
            with _staged(folder.parent, files) as staged:
                if _renamed(staged, folder):
                    return
        with _staged(folder, files) as staged:
            for name in files:
                _sync(staged / name)  # or a power cut could lose both the old and the new
            try:
                _commit(staged, folder)
                finish(folder)
            except KeyboardInterrupt:
                with suppress(OSError):
                    finish(folder)
                raise


def finish(folder: Path) -> None:
    """Move into place the files of a replacement that is under way, or was cut short."""
    pending = folder / PENDING
    try:
        waiting = sorted(pending.iterdir())
    except FileNotFoundError:
        return
    for file in waiting:
        with suppress(FileNotFoundError):  # another writer moved it
            file.replace(folder / file.name)
    with suppress(OSError):  # it is gone, or holds the next writer's files
        pending.rmdir()


def read_member(folder: Path, name: str) -> bytes:
    """A file that `write_folder` wrote. Nothing is changed, so the folder may be read-only."""
    try:
        return (folder / PENDING / name).read_bytes()
    except FileNotFoundError:
        return (folder / name).read_bytes()


def _commit(staged: Path, folder: Path) -> None:
    for _ in range(_ATTEMPTS):
        finish(folder)
        if _renamed(staged, folder / PENDING):
            return
    raise OSError(errno.EBUSY, "other commands keep writing to it")


def _renamed(staged: Path, target: Path) -> bool:
    """Whether the folder took the name before another writer did."""
    try:
        staged.rename(target)
    except OSError as error:
        if error.errno in (errno.ENOTEMPTY, errno.EEXIST):
            return False
        raise
    return True


def _sync(file: Path) -> None:
    with file.open("r+b") as stream:
        try:
            os.fsync(stream.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):  # some disks cannot
                raise


@contextmanager
def _staged(parent: Path, files: Mapping[str, bytes]) -> Iterator[Path]:
    with _partial(parent) as partial:
        partial.mkdir()
        for name, data in files.items():
            (partial / name).write_bytes(data)
        yield partial


@contextmanager
def _partial(parent: Path, suffix: str = "") -> Iterator[Path]:
    """A hidden name to work under, cleared afterwards along with what killed writers left."""
    parent.mkdir(parents=True, exist_ok=True)
    suffix = suffix if re.fullmatch(r"\.\w{1,16}", suffix) else ""
    path = parent / f".covert-partial-{os.urandom(16).hex()}{suffix}"
    try:
        yield path
    finally:
        _remove(path)
    with suppress(OSError):
        for left in (entry for entry in parent.iterdir() if _PARTIAL.fullmatch(entry.name)):
            if time.time() - left.lstat().st_ctime > _ABANDONED_AFTER_S:
                _remove(left)


def _remove(partial: Path) -> None:
    with suppress(OSError):
        if partial.is_dir():
            shutil.rmtree(partial, ignore_errors=True)
        else:
            partial.unlink()
