"""What a worker on this machine does beyond `worker`: it keeps its parcel, and ends with us."""

import gc
import os
import signal
import sys
import threading
import time
from contextlib import suppress
from typing import TYPE_CHECKING

from covert_cli.run.worker import Outcome, defect, solve_point

if TYPE_CHECKING:
    from covert_cli.scenario.schema import Scenario


def prepare_local_worker(parent: int) -> None:
    """Leave Ctrl-C and standard output to the command, and never outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr
    with suppress(OSError):
        os.dup2(2, 1)
    here = os.path.realpath(os.curdir)  # a script there must not hide a module of Python's
    sys.path.sort(key=lambda folder: os.path.realpath(folder) == here)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.3)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


_EQUIPMENT: list[bytes | None] = []  # a local worker's parcel, which is sent to it once


def equip(parcel: bytes | None) -> str:
    """As `defect`. The command has loaded the methods, so one that now fails does so alone."""
    _EQUIPMENT[:] = [parcel]
    gc.disable()  # the libraries are not searched for garbage, as they load or later
    cause = defect(parcel, of_methods=False)
    gc.freeze()
    gc.enable()
    return cause


def solve_equipped(scenario: "Scenario", scheme: str) -> Outcome:
    return solve_point(scenario, scheme, *_EQUIPMENT)
