"""What runs in a worker: one point in, one plan or one reason out. It touches no disk."""

import os
import signal
import sys
import threading
import time
from dataclasses import dataclass, field

from covert_cli.errors import CovertError
from covert_cli.plan import Plan
from covert_cli.scenario.schema import Scenario


@dataclass(frozen=True)
class Outcome:
    """A plan with the versions that made it, or why there is none."""

    plan: Plan | None = None
    software: dict[str, str] = field(default_factory=dict)
    reason: str = ""


def solve_point(scenario: Scenario, scheme: str) -> Outcome:
    from covert_cli.solver.planning import solve
    from covert_cli.version import software

    try:
        return Outcome(solve(scenario, scheme), software())
    except CovertError as error:
        return Outcome(reason=str(error))
    except Exception as error:  # one point must not end the sweep
        return Outcome(reason=f"{type(error).__name__}: {error}")


def prepare_local_worker(parent: int) -> None:
    """Leave Ctrl-C and standard output to the command, and never outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.3)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
