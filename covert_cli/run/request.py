"""What one call of `solve` or `sweep` runs at each of its scenarios."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from covert_cli.errors import Mistake
from covert_cli.run.methods.method import Method
from covert_cli.run.task import Task
from covert_cli.scenario.schema import Scenario
from covert_cli.schemes import read_schemes

if TYPE_CHECKING:
    from covert_cli.model.physics import Physics

_METHOD_OPTIONS = ("repair", "keep_violations", "resume")


@dataclass(frozen=True)
class Request:
    """The schemes to run, the user's code, and what to do with stored runs."""

    labels: Sequence[str]  # the built-in schemes and the methods, in the order in which they run
    methods: Mapping[str, Method] = field(default_factory=dict)
    physics: "type[Physics] | None" = None
    force: bool = False  # solve again what is stored
    resume: bool = False  # keep the methods' stored runs
    repair: bool = False  # replace a method's violating plan with the nearest valid one
    keep_violations: bool = False  # store a method's violating plan

    def tasks_at(self, scenario: Scenario) -> list[Task]:
        """One task for each label."""
        return [
            Task(label, None if label in self.methods else label, scenario) for label in self.labels
        ]

    def check_physics(self, tasks: Iterable[Task]) -> None:
        """Raise `PhysicsError` unless the physics fits the scenario of every task."""
        for scenario in dict.fromkeys(task.scenario for task in tasks):
            if self.physics is not None or needs_custom_physics(scenario):
                from covert_cli.plugins.checking import check_physics

                check_physics(scenario, self.physics)

    def unused_options(self, *, as_flags: bool) -> list[Mistake]:
        """A warning for each option that was given in vain, because there is no method."""
        warnings = []
        for name in _METHOD_OPTIONS:
            if getattr(self, name) and not self.methods:
                spelling = "--" + name.replace("_", "-") if as_flags else name
                warnings.append(Mistake(spelling, "has no effect without a custom method"))
        return warnings


def needs_custom_physics(scenario: Scenario) -> bool:
    """Whether the scenario has keys that only a user's class can give a meaning."""
    return bool(scenario.physics or scenario.uavs)


def select_labels(names: str | Iterable[str], methods: Mapping[str, Method]) -> list[str]:
    """The schemes that `names` selects, and then every method."""
    return [*read_schemes(names), *methods]
