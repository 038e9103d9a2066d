"""What runs in a worker: one point in, one plan or one reason out. It touches no disk.

Its imports are made late, so that a worker in which they fail can still say why.
"""

import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from covert_cli.errors import CovertError, ScenarioWarning

if TYPE_CHECKING:
    from covert_cli.model.physics import Physics
    from covert_cli.plan import Plan
    from covert_cli.scenario.schema import Scenario

ATTEMPTS = 3  # a point whose worker dies this often is taken to be the cause
PER_WORKER = 2  # points in flight: one being solved and one waiting, so that no worker idles

Notify = Callable[[str], None]


@dataclass(frozen=True)
class Outcome:
    """A plan with the versions that made it, or why there is none."""

    plan: "Plan | None" = None
    software: dict[str, str] = field(default_factory=dict)
    reason: str = ""


class WorkerLostError(Exception):
    """A point came back unsolved: its worker died on it, or never came to it."""

    def __init__(self, while_solving: bool = True, how: str = "") -> None:
        self.while_solving, self.how = while_solving, how


def deadly(how: str = "") -> Outcome:
    """What becomes of a point that has used up its attempts. `how` is the last signal or exit."""
    hint = "; it may need more memory" if not how or "KILL" in how else ""
    return Outcome(reason=f"its worker died {ATTEMPTS} times{f' ({how})' if how else ''}{hint}")


def defect(parcel: bytes | None) -> str:
    """Why this process cannot solve points with this packed physics. Empty if it can."""
    what = "import the solver"
    try:
        import covert_cli.solver.planning  # noqa: F401

        what = "load your physics"
        _unpacked(parcel)
    except (Exception, SystemExit) as error:
        return f"cannot {what} ({type(error).__name__}: {error})"
    return ""


def solve_point(
    scenario: "Scenario", scheme: str, physics: "type[Physics] | bytes | None" = None
) -> Outcome:
    try:
        from covert_cli.solver.planning import solve
        from covert_cli.version import software

        with warnings.catch_warnings(action="ignore", category=ScenarioWarning):  # given before
            return Outcome(solve(scenario, scheme, physics=_unpacked(physics)), software())
    except CovertError as error:
        return Outcome(reason=str(error))
    except (Exception, SystemExit) as error:  # one point must not end the sweep
        return Outcome(reason=f"{type(error).__name__}: {error}")


def _unpacked(physics: "type[Physics] | bytes | None") -> "type[Physics] | None":
    if not isinstance(physics, bytes):
        return physics
    from covert_cli.own_physics.parcel import unpack

    own: type[Physics] = unpack(physics)
    return own


def prepare_local_worker(parent: int) -> None:
    """Leave Ctrl-C and standard output to the command, and never outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr
    here = os.path.realpath(os.curdir)  # a script there must not hide a module of Python's
    sys.path.sort(key=lambda folder: os.path.realpath(folder) == here)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.3)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
