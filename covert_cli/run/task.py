"""What a worker is asked to do, and what it answers."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from covert_cli.errors import Mistake

if TYPE_CHECKING:
    from covert_cli.model.physics import Physics
    from covert_cli.plan import Plan, Record, Status
    from covert_cli.scenario.schema import Scenario

MAX_ATTEMPTS = 3  # a task whose worker dies this often is taken to be the cause
TASKS_PER_WORKER = 2  # one being solved and one waiting, so that no worker is idle

Notify = Callable[[str], None]  # shows the user a notice about the workers


@dataclass(frozen=True)
class Task:
    """One run to make: a scheme, a baseline or a method, at one scenario.

    A baseline is a scheme with other keys, so it differs only in its label and its scenarios.
    """

    label: str  # the run's name in the results: a scheme's name, or a label of the user's
    scheme: str | None  # the built-in scheme that plans it; None for a method
    point: "Scenario"  # the command's scenario, or that of one point of a sweep
    scenario: "Scenario"  # the one that judges the plan: `point`, with a baseline's `set`
    assumed: "Scenario | None" = None  # the one to plan under, if a baseline has `assume`

    @property
    def is_method(self) -> bool:
        return self.scheme is None

    @property
    def is_baseline(self) -> bool:
        return self.scheme not in (None, self.label)

    @property
    def planned_scenario(self) -> "Scenario":
        return self.assumed or self.scenario

    def obstacles(self, physics: "type[Physics] | None") -> list[Mistake]:
        """The reasons why the task provably has no plan. Empty if it may have one."""
        from covert_cli.solver.feasibility import obstacles

        return list(obstacles(self.planned_scenario, self.scheme or "proposed", physics))


@dataclass(frozen=True)
class Outcome:
    """A task's plan and the facts for its provenance, or else a `status` and the `reason`."""

    plan: "Plan | None" = None
    provenance: dict[str, str] = field(default_factory=dict)
    status: "Status" = "failed"
    reason: str = ""
    details: "Record" = field(default_factory=dict)  # summary fields that are known without a plan
    warnings: tuple[str, ...] = ()

    @classmethod
    def infeasible(cls, mistakes: Iterable[Mistake]) -> "Outcome":
        return cls(status="infeasible", reason="; ".join(map(str, mistakes)))

    @classmethod
    def after_deaths(cls, ending: str = "") -> "Outcome":
        """The outcome of a task that has killed too many workers. `ending` is how the last died."""
        how = f" ({ending})" if ending else "; it may need more memory"
        return cls(reason=f"its worker died {MAX_ATTEMPTS} times{how}")


class WorkerLostError(Exception):
    """A task came back unsolved: its worker died while solving it, or before it came to it."""

    def __init__(self, while_solving: bool = True, ending: str = "") -> None:
        self.while_solving = while_solving
        self.ending = ending  # the signal or the exit code, where it is known
