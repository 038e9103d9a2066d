"""A lock between commands, which also works on a network disk that has no `flock`."""

import errno
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, SoftFileLock, Timeout

ABANDONED_S = 15.0  # a soft lock that one holder keeps this long was left by a killed command
_ENOTSUPP = 524  # the kernel's own number, which NFS and Cray's DVS return
_NO_FLOCK = {errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL, _ENOTSUPP}


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder's lock. The block must be much shorter than `ABANDONED_S`."""
    with ExitStack() as stack:
        try:
            # FileLock's own fallback would wait for ever on a lock that another machine left.
            stack.enter_context(FileLock(folder / ".lock", fallback_to_soft=False))
        except (OSError, NotImplementedError) as error:
            if isinstance(error, OSError) and error.errno not in _NO_FLOCK:
                raise
            stack.callback(_soft_lock(folder / ".soft-lock").release)
        yield


def _soft_lock(file: Path) -> SoftFileLock:
    """Acquire a lock that is only a file's existence, and break one that was abandoned.

    Its age is timed here and not from the file, since a cluster's clocks may differ.
    """
    lock = SoftFileLock(file)
    seen_mtime, seen_since_s = None, time.monotonic()
    while True:
        with suppress(Timeout):
            lock.acquire(timeout=0.1)
            return lock
        with suppress(FileNotFoundError):
            mtime = file.stat().st_mtime_ns
            if mtime != seen_mtime:  # the lock has a new holder
                seen_mtime, seen_since_s = mtime, time.monotonic()
            elif time.monotonic() - seen_since_s > ABANDONED_S:
                file.unlink()
