"""What one call of `solve` or `sweep` runs at each of its scenarios."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from covert_cli.errors import Mistake, PhysicsError, ScenarioError, ScenarioWarning
from covert_cli.run.methods.method import Method
from covert_cli.run.task import Task
from covert_cli.scenario.baselines import Baseline
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.schemes import read_schemes, squeezed

if TYPE_CHECKING:
    from covert_cli.model.physics import Physics

_METHOD_OPTIONS = ("repair", "keep_violations", "resume")


@dataclass(frozen=True, kw_only=True)
class Request:
    """The schemes to run, the user's code, and what to do with stored runs."""

    labels: Sequence[str]  # of the schemes, baselines and methods to run, in that order
    baselines: Mapping[str, Baseline] = field(default_factory=dict)  # also those that do not run
    methods: Mapping[str, Method] = field(default_factory=dict)
    physics: "type[Physics] | None" = None
    force: bool = False  # solve again what is stored
    resume: bool = False  # keep the methods' stored runs
    repair: bool = False  # replace a method's violating plan with the nearest valid one
    keep_violations: bool = False  # store a method's violating plan

    def tasks_at(self, point: Scenario) -> list[Task]:
        """One task for each label, at one scenario."""
        tasks = []
        for label in self.labels:
            if baseline := self.baselines.get(label):
                planned, judged = baseline.scenarios(point)
                assumed = planned if baseline.assumes else None
                tasks.append(Task(label, baseline.scheme, point, judged, assumed))
            else:
                tasks.append(Task(label, None if label in self.methods else label, point, point))
        return tasks

    def check_physics(self, tasks: Iterable[Task]) -> None:
        """Raise `PhysicsError` unless the physics fits every scenario of the tasks."""
        checked = set()
        for task in tasks:
            for scenario in (task.scenario, task.planned_scenario):
                if scenario not in checked:
                    checked.add(scenario)
                    self._check_physics_under(scenario, task)

    def _check_physics_under(self, scenario: Scenario, task: Task) -> None:
        if self.physics is None and not needs_custom_physics(scenario):
            return  # without importing the model, which a stored run does not need
        from covert_cli.plugins.checking import check_physics

        if scenario == task.point:
            check_physics(scenario, self.physics)
            return
        try:
            with warnings.catch_warnings():  # a baseline leaves keys unused on purpose
                warnings.filterwarnings("ignore", ".*has no effect", ScenarioWarning)
                check_physics(scenario, self.physics)
        except PhysicsError as error:
            where = self.baselines[task.label].where
            raise PhysicsError(Mistake(m.key, m.cause, where) for m in error.mistakes) from error

    def unused_options(self, *, as_flags: bool) -> list[Mistake]:
        """A warning for each option that was given in vain, because there is no method."""
        unused = []
        for name in _METHOD_OPTIONS:
            if getattr(self, name) and not self.methods:
                spelling = "--" + name.replace("_", "-") if as_flags else name
                unused.append(Mistake(spelling, "has no effect without a custom method"))
        return unused


def select_labels(
    names: str | Iterable[str], baselines: Mapping[str, Baseline], methods: Mapping[str, Method]
) -> list[str]:
    """The schemes and baselines that `names` selects, and then every method.

    `all` selects the four built-in schemes and every baseline.
    """
    _refuse_shared_labels(baselines, methods)
    selected = read_schemes(names, [*baselines, *methods], baselines)
    return list(dict.fromkeys([*selected, *methods]))


def _refuse_shared_labels(baselines: Mapping[str, Baseline], methods: Mapping[str, Method]) -> None:
    for method in methods.values():
        for baseline in baselines.values():
            if squeezed(method.label) == squeezed(baseline.label):
                cause = f"its label is also that of a baseline ({baseline.where}); give it another"
                raise ScenarioError([Mistake("", cause, method.where)])


def baseline_scenarios(baselines: Iterable[Baseline], point: Scenario) -> list[Scenario]:
    """All the scenarios of the baselines at a point. One `ScenarioError` has all their mistakes."""
    scenarios: list[Scenario] = []
    mistakes: list[Mistake] = []
    for baseline in baselines:
        try:
            scenarios += baseline.scenarios(point)
        except ScenarioError as error:
            mistakes += error.mistakes
    if mistakes:
        raise ScenarioError(mistakes)
    return scenarios


def needs_custom_physics(scenario: Scenario) -> bool:
    """Whether the scenario has keys that only a user's class can give a meaning."""
    return bool(scenario.physics or scenario.uavs)
