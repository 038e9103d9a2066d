"""The process around a command. This module must load at once."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager

from covert_cli.cli import interrupts


@contextmanager
def whole_process() -> Iterator[None]:
    """Set up Ctrl-C, threads and the garbage collector for a process that ends with the block."""
    interrupts.install()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small or sparse
    gc.set_threshold(200_000)  # do not search the libraries for garbage as they load
    try:
        yield
    finally:
        gc.freeze()  # nor at exit
