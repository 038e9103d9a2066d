"""The process in which one method runs, for as many scenarios as it is sent.

Whatever the method prints, changes or breaks stays here. Its tables are judged elsewhere.
"""

import os
import pickle
import signal
import sys
import threading
import time
from contextlib import suppress
from importlib import import_module
from typing import Any, BinaryIO

from covert_cli.errors import CovertError
from covert_cli.run.methods.method import Method


def serve(parent: int) -> None:
    """Load a method and say what is wrong with it, if anything. Then answer each scenario."""
    asked, told = _private_streams()
    if os.name == "posix":
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    else:
        signal.signal(signal.SIGINT, signal.SIG_IGN)

    def tell(message: Any) -> None:
        for stream in (sys.stdout, sys.stderr):
            with suppress(Exception):
                stream.flush()
        told.write(pickle.dumps(message))
        told.flush()

    with suppress(EOFError, BrokenPipeError):
        method: Method = pickle.load(asked)
        _enter(method.cwd)
        try:
            function = method.load()
        except CovertError as error:
            tell(str(error))
            return
        here = os.path.realpath(os.curdir)
        tell("")
        import_module("covert_cli.readers.table")  # while the first scenario is on its way
        while True:
            scenario = pickle.load(asked)
            _enter(here)
            _reopen_streams()
            tell(method.call(function, scenario, BaseException))


def _private_streams() -> tuple[BinaryIO, BinaryIO]:
    """Standard input and output, which from now on are empty and the error stream."""
    asked, told = os.dup(0), os.dup(1)
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2 if sys.stderr else nothing, 1)
    sys.stdout = sys.stderr

    def let_go() -> None:  # or this process's death would go unseen while its children live
        for stream in (asked, told):
            os.dup2(nothing, stream, inheritable=False)

    if os.name == "posix":
        os.register_at_fork(after_in_child=let_go)
    return os.fdopen(asked, "rb"), os.fdopen(told, "wb")


def _reopen_streams() -> None:
    """An earlier call may have closed them."""
    for name in ("stdout", "stderr"):
        if getattr(getattr(sys, name), "closed", False):
            with suppress(OSError):
                setattr(sys, name, os.fdopen(2, "w", 1, errors="backslashreplace", closefd=False))


def _enter(folder: str) -> None:
    with suppress(OSError):  # a cluster's machine may not have it
        os.chdir(folder)


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.3)
    os.killpg(os.getpid(), signal.SIGKILL)
