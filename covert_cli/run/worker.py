"""What runs in a worker: one point in, one plan or one reason out. It touches no disk.

Its imports are made late, so that a worker in which they fail can still say why.
"""

import pickle
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from covert_cli.errors import CovertError, InfeasibleError, ScenarioWarning
from covert_cli.run.methods.hosting import host_of
from covert_cli.run.methods.method import Methods

if TYPE_CHECKING:
    from covert_cli.model.physics import Physics
    from covert_cli.plan import Plan, Record, Status
    from covert_cli.scenario.schema import Scenario

ATTEMPTS = 3  # a point whose worker dies this often is taken to be the cause
PER_WORKER = 2  # points in flight: one being solved and one waiting, so that no worker idles

Notify = Callable[[str], None]


@dataclass(frozen=True)
class Kit:
    """What a point needs besides its scenario. `physics` is packed where it must travel."""

    physics: "type[Physics] | bytes | None" = None
    methods: Methods = field(default_factory=Methods)


@dataclass(frozen=True)
class Outcome:
    """A plan with the facts of its making, or why there is none, with more for that record."""

    plan: "Plan | None" = None
    provenance: dict[str, str] = field(default_factory=dict)
    reason: str = ""
    status: "Status" = "failed"
    details: "Record" = field(default_factory=dict)
    warning_texts: tuple[str, ...] = ()


class WorkerLostError(Exception):
    """A point came back unsolved: its worker died on it, or never came to it."""

    def __init__(self, while_solving: bool = True, how: str = "") -> None:
        self.while_solving, self.how = while_solving, how


def deadly(how: str = "") -> Outcome:
    """What becomes of a point that has used up its attempts. `how` is the last signal or exit."""
    hint = "; it may need more memory" if not how or "KILL" in how else ""
    return Outcome(reason=f"its worker died {ATTEMPTS} times{f' ({how})' if how else ''}{hint}")


def defect(parcel: bytes | None, *, of_methods: bool = True) -> str:
    """Why this process cannot solve points with this pickled kit. Empty if it can."""
    what = "import the solver"
    try:
        kit = _opened(parcel)
        hosts = [host_of(method) for method in kit.methods.by_label.values()]  # they load meanwhile
        import covert_cli.solver.planning  # noqa: F401

        what = "load your physics"
        _physics(kit)
    except (Exception, SystemExit) as error:
        return f"cannot {what} ({type(error).__name__}: {error})"
    for host in hosts if of_methods else ():
        if cause := host.defect():
            return f"cannot load {host.method.label} ({cause})"
    return ""


def solve_point(scenario: "Scenario", scheme: str, kit: Kit | bytes | None = None) -> Outcome:
    """`scheme` is one of ours, or the label of one of the kit's methods."""
    try:
        from covert_cli.version import software

        kit = _opened(kit)
        with warnings.catch_warnings(action="ignore", category=ScenarioWarning):  # given before
            if scheme in kit.methods.by_label:
                return _tried(scenario, scheme, kit, software())
            from covert_cli.solver.planning import solve

            return Outcome(solve(scenario, scheme, physics=_physics(kit)), software())
    except InfeasibleError as error:
        return Outcome(reason="; ".join(map(str, error.mistakes)), status="infeasible")
    except CovertError as error:
        return Outcome(reason=str(error))
    except (Exception, SystemExit) as error:  # one point must not end the sweep
        return Outcome(reason=f"{type(error).__name__}: {error}")


def _tried(scenario: "Scenario", label: str, kit: Kit, software: dict[str, str]) -> Outcome:
    """What a method's table comes to, judged as `score` judges and timed without that."""
    from covert_cli.run.scoring.judging import assess

    table, reason, seconds = host_of(kit.methods.by_label[label]).answer(scenario)
    timed: dict[str, Any] = {"solve_time_s": seconds}
    if table is None:
        return Outcome(reason=reason, details=timed)
    verdict = assess(scenario, table, label, repair=kit.methods.repair, physics=_physics(kit))
    warning_texts = tuple(
        f"{label}: {replace(warning, where='')}" for warning in table.warning_texts
    )
    if verdict.plan is None:
        return Outcome(
            status="infeasible", details=verdict.record | timed, warning_texts=warning_texts
        )
    plan = replace(verdict.plan, elapsed_s=0 * verdict.plan.elapsed_s + (seconds or 0), **timed)
    return Outcome(plan, software | {"table_sha256": table.digest}, warning_texts=warning_texts)


def _opened(kit: Kit | bytes | None) -> Kit:
    return _unpickled(kit) if isinstance(kit, bytes) else kit or Kit()


@lru_cache(maxsize=4)
def _unpickled(parcel: bytes) -> Kit:
    kit: Kit = pickle.loads(parcel)
    return kit


def _physics(kit: Kit) -> "type[Physics] | None":
    if not isinstance(kit.physics, bytes):
        return kit.physics
    from covert_cli.plugins.parcel import unpack

    own: type[Physics] = unpack(kit.physics)
    return own
