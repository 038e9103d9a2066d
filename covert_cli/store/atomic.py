"""Atomic writes, which a crash, a full disk or a second writer cannot leave half done.

Everything is written under a hidden temporary name first and then renamed, which is atomic. A
folder that exists is never moved, because it may hold the user's files. Its new files arrive all at
once in a hidden subfolder, `PENDING`, and from there they replace the old ones one by one.
`read_member` looks in `PENDING` first, so a reader always sees all the old files or all the new.

No lock is needed: a folder cannot be renamed onto one that holds files, so a second writer must
first finish the moves of the first.
"""

import errno
import os
import re
import shutil
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from covert_cli.errors import StoreError

PENDING = ".covert-pending"

_TEMPORARY_NAME = re.compile(r"\.covert-partial-([0-9a-f]{10}|[0-9a-f]{32})(\.\w+)?")
_ABANDONED_AFTER_S = 3600  # longer than any write, and than a cluster's clocks differ
_MAX_COMMIT_ATTEMPTS = 1000  # an attempt fails only when another writer's succeeded
_RETRY_PAUSES_S = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5)

Result = TypeVar("Result")


class FileInUseError(StoreError):
    """A file cannot be replaced. On Windows this means that another program has it open."""


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn an OSError while writing `path` into a `StoreError` with a message for the user."""
    try:
        yield
    except OSError as error:
        raise StoreError(
            f"cannot write {path}: {error.strerror or error}. What was finished is kept; correct "
            "that and run the same command again"
        ) from error


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary file with the suffix of `path`. It becomes `path` if the block succeeds."""
    with writing(path), _temporary(path.parent, path.suffix) as temporary:
        yield temporary
        if os.path.lexists(path):
            _flush_to_disk(temporary)
        _replace(temporary, path)


def write_file(path: Path, data: bytes) -> None:
    """Create or replace one file."""
    with replacing(path) as temporary:
        temporary.write_bytes(data)


def create_file(path: Path, data: bytes) -> bool:
    """Create one file. Returns False, and changes nothing, if the name is taken."""
    if os.path.lexists(path):
        return False
    with writing(path), _temporary(path.parent) as temporary:
        temporary.write_bytes(data)
        try:
            os.link(temporary, path)  # unlike a rename, this never replaces a file
        except OSError:  # the name was taken meanwhile, or the disk has no hard links
            if os.path.lexists(path):
                return False
            return _rename_unless_taken(temporary, path)
    return True


def write_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """Create or replace these files of a folder, all or none. Nothing else in it is touched."""
    with writing(folder):
        if not os.path.lexists(folder):
            with _staged(folder.parent, files) as staged:
                if _rename_unless_taken(staged, folder):
                    return
        with _staged(folder, files) as staged:
            for name in files:
                _flush_to_disk(staged / name)  # or a power cut could lose the old and the new
            try:
                _commit(staged, folder)
                finish(folder)
            except KeyboardInterrupt:
                with suppress(OSError, FileInUseError):
                    finish(folder)
                raise


def finish(folder: Path) -> None:
    """Move into place the files of a replacement that is under way, or that was interrupted."""
    pending = folder / PENDING
    try:
        files = _read_with_retries(lambda: sorted(pending.iterdir()))
    except FileNotFoundError:
        return
    for file in files:
        with suppress(FileNotFoundError):  # another writer moved it
            _replace(file, folder / file.name)
    with suppress(OSError):  # it is gone, or it holds the next writer's files
        pending.rmdir()


def read_member(folder: Path, name: str) -> bytes:
    """Read a file that `write_folder` wrote. Nothing is changed, so the folder may be read-only."""
    try:
        return read_file(folder / PENDING / name)
    except FileNotFoundError:
        return read_file(folder / name)


def read_file(path: Path) -> bytes:
    """Read a file that another command may be replacing at this moment."""
    return _read_with_retries(path.read_bytes)


def _with_retries(operation: Callable[[], Result]) -> Result:
    """Repeat a file operation for about a second while access is denied.

    Windows denies access to a file that any program has open. A virus scanner, a search indexer or
    a cloud drive opens each new file for a moment.
    """
    for pause_s in _RETRY_PAUSES_S:
        try:
            return operation()
        except PermissionError:
            time.sleep(pause_s)
    return operation()


def _read_with_retries(read: Callable[[], Result]) -> Result:
    """Windows also denies reading a file while it is replaced. Elsewhere a denial is final."""
    return _with_retries(read) if sys.platform == "win32" else read()


def _replace(source: Path, target: Path) -> None:
    """Rename a file over `target`. Raises `FileInUseError` if that is denied for too long."""
    try:
        _with_retries(lambda: source.replace(target))
    except PermissionError as error:
        raise FileInUseError(
            f"cannot replace {target}: {error.strerror or error}. If another program has it open, "
            "close it there. What was finished is kept; run the same command again"
        ) from error


def _rename_unless_taken(source: Path, target: Path) -> bool:
    """Rename `source`. Returns False if another writer took the name first."""
    try:
        _with_retries(lambda: source.rename(target))
    except OSError as error:
        if error.errno in (errno.ENOTEMPTY, errno.EEXIST):
            return False
        raise
    return True


def _commit(staged: Path, folder: Path) -> None:
    """Make the staged files the pending ones of `folder`. From then on, readers see them."""
    for _ in range(_MAX_COMMIT_ATTEMPTS):
        finish(folder)
        if _rename_unless_taken(staged, folder / PENDING):
            return
    raise OSError(errno.EBUSY, "other commands keep writing to it")


def _flush_to_disk(file: Path) -> None:
    with file.open("r+b") as stream:
        try:
            os.fsync(stream.fileno())
        except OSError as error:
            if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):  # some disks cannot
                raise


@contextmanager
def _staged(parent: Path, files: Mapping[str, bytes]) -> Iterator[Path]:
    """Yield a temporary folder in `parent` that holds the files."""
    with _temporary(parent) as folder:
        folder.mkdir()
        for name, data in files.items():
            (folder / name).write_bytes(data)
        yield folder


@contextmanager
def _temporary(parent: Path, suffix: str = "") -> Iterator[Path]:
    """Yield an unused hidden path in `parent`, and remove whatever is there afterwards.

    Old temporary files in `parent`, which killed commands left behind, are removed too.
    """
    parent.mkdir(parents=True, exist_ok=True)
    if not re.fullmatch(r"\.\w{1,16}", suffix):
        suffix = ""
    path = parent / f".covert-partial-{os.urandom(5).hex()}{suffix}"
    try:
        yield path
    finally:
        _remove(path)
    with suppress(OSError):
        for entry in parent.iterdir():
            is_ours = _TEMPORARY_NAME.fullmatch(entry.name)
            if is_ours and time.time() - entry.lstat().st_ctime > _ABANDONED_AFTER_S:
                _remove(entry)


def _remove(path: Path) -> None:
    with suppress(OSError):
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink()
