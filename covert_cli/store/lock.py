"""A lock between commands, also on a disk that has no `flock`."""

import errno
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, SoftFileLock, Timeout

ABANDONED_S = 15.0  # a soft lock that one holder keeps this long was left by a killed command
_ENOTSUPP = 524  # the kernel's own number, which NFS and Cray's DVS let out
_NO_FLOCK = {errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL, _ENOTSUPP}


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder's lock, for a moment."""
    with ExitStack() as stack:
        try:
            # Its own soft lock would wait for ever on one that another machine left.
            stack.enter_context(FileLock(folder / ".lock", fallback_to_soft=False))
        except (OSError, NotImplementedError) as error:
            if isinstance(error, OSError) and error.errno not in _NO_FLOCK:
                raise
            stack.callback(_soft_lock(folder / ".soft-lock").release)
        yield


def _soft_lock(file: Path) -> SoftFileLock:
    """Its age is timed here, since the clocks of a cluster's machines and its disk may differ."""
    lock, holder, since = SoftFileLock(file), None, time.monotonic()
    while True:
        with suppress(Timeout):
            lock.acquire(timeout=0.1)
            return lock
        with suppress(FileNotFoundError):
            if (made := file.stat().st_mtime_ns) != holder:
                holder, since = made, time.monotonic()
            elif time.monotonic() - since > ABANDONED_S:
                file.unlink()
