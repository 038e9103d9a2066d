"""Settings of the whole process that runs a command. This module must load quickly."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager

from covert_cli.cli import interrupts


@contextmanager
def whole_process() -> Iterator[None]:
    """Set up Ctrl-C, progress and the garbage collector for a process that ends with the block."""
    interrupts.install()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small or sparse
    gc.set_threshold(200_000)  # collecting garbage while the libraries load only wastes time
    from covert_cli.cli.heartbeat import beating  # only now that Ctrl-C is handled

    try:
        with beating():
            yield
    finally:
        gc.freeze()  # and so does collecting it at exit
