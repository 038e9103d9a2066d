"""The points of a sweep, all checked before any is solved."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from covert_cli.errors import MAX_LISTED, InfeasibleError, Mistake, ScenarioError
from covert_cli.run.request import needs_custom_physics
from covert_cli.scenario import keys
from covert_cli.scenario.checking import unused_keys
from covert_cli.scenario.checking.suspicious import suspicious_values
from covert_cli.scenario.load import Draft, warnings_about
from covert_cli.scenario.reading.overrides import read_value
from covert_cli.scenario.reading.ranges import MAX_POINTS, read_values
from covert_cli.scenario.reading.whole_slots import fitted
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.text import shown
from covert_cli.scenario.values import decimal
from covert_cli.scenario.writing.stored import flow
from covert_cli.schemes import judged_as
from covert_cli.solver.feasibility import obstacles


@dataclass(frozen=True)
class Axis:
    """One swept key, and its values as they were given."""

    key: keys.Key
    values: Sequence[Any]
    where: str

    @classmethod
    def read(cls, name: str, values: str | Iterable[Any], where: str) -> "Axis":
        """`values` is the text of `--values`, or the values themselves."""
        key = keys.resolve(name, where)
        if isinstance(values, str):
            return cls(key, read_values(key, values, where), where)
        if not isinstance(values, Iterable):
            values = [values]
        listed = [
            read_value(key, value, where) if isinstance(value, str) else value
            for value, _ in zip(values, range(MAX_POINTS + 1), strict=False)
        ]
        if not listed:
            raise ScenarioError([Mistake(key.name, "has no values; give at least one", where)])
        return cls(key, listed, where)

    @property
    def column_type(self) -> type:
        """Numbers stay numbers in sweep.parquet. Everything else is YAML text."""
        return self.key.kind if self.key.kind in (int, float) else str

    def cell(self, given: Any, scenario: Scenario) -> Any:
        """The value as the scenario understood it."""
        if self.key.name in (keys.RADIUS, *keys.IN_DBM):
            return float(decimal(given))
        value = keys.value_set(scenario, self.key, given)
        return flow(value) if self.column_type is str else value


class Grid:
    """Every combination of the axes' values, laid over a base scenario."""

    def __init__(self, base: Scenario, axes: Sequence[Axis], schemes: Sequence[str]) -> None:
        axes = [replace(axis, key=keys.swept(axis.key, base, axis.values)) for axis in axes]
        axes = _on_whole_slots(base, axes)
        self.base, self.axes, self.schemes = base, axes, schemes
        self._doubts = _Doubts(base)
        self.needs_custom_physics = False
        self.columns = {axis.key.name: axis.column_type for axis in axes}
        if not axes:
            raise ScenarioError("a sweep needs a key, as in --param I --values 10..60")
        if (count := math.prod(len(axis.values) for axis in axes)) > MAX_POINTS:
            raise ScenarioError(
                f"the sweep has {count:,} points and the limit is {MAX_POINTS:,}; use fewer values"
            )
        if count > 500:  # the corners first: most mistakes show there, so the refusal is quick
            self._check(product(*(_ends(axis.values) for axis in axes)))
        self._points = self._check(product(*(axis.values for axis in axes)))
        if all(obstacles(scenario, judged_as(s)) for _, scenario in self.points() for s in schemes):
            first = obstacles(next(self.points())[1], judged_as(schemes[0]))
            raise InfeasibleError([Mistake("", "no point of the sweep is possible"), *first])

    def __len__(self) -> int:
        """The number of points."""
        return len(self._points)

    def swept_values(self) -> Iterable[tuple[Any, ...]]:
        """Each point's swept values."""
        return self._points.keys()

    def points(self) -> Iterator[tuple[dict[str, Any], Scenario]]:
        """Each point's swept values, and its scenario. They are made one at a time."""
        for cells, given in self._points.items():
            yield dict(zip(self.columns, cells, strict=True)), self._scenario(given)

    def warning_texts(self) -> list[Mistake]:
        """What to warn of, once each: a slip at any point, and a key with no effect at any."""
        swept = {axis.key.target: axis.where for axis in self.axes}
        return [
            replace(warning, where=swept.get(warning.key, "")) for warning in self._doubts.all()
        ]

    def new_doubts(self) -> list[Mistake]:
        """Those that loading the base scenario has not warned of."""
        known = warnings_about(self.base)
        return [warning for warning in self.warning_texts() if warning not in known]

    def _scenario(self, given: Sequence[Any]) -> Scenario:
        draft = Draft(dict(self.base))
        pairs = zip(self.axes, given, strict=True)
        for axis, value in sorted(pairs, key=lambda pair: keys.turn(pair[0].key.name)):
            draft = draft.with_value(axis.key, value, axis.where)
        return draft.scenario()

    def _check(self, combinations: Iterable[Sequence[Any]]) -> dict[tuple[Any, ...], Sequence[Any]]:
        """The distinct points, from their cells to their values as given."""
        points: dict[tuple[Any, ...], Sequence[Any]] = {}
        mistakes: dict[Mistake, None] = {}
        for given in combinations:
            pairs = list(zip(self.axes, given, strict=True))
            try:
                scenario = self._scenario(given)
                points.setdefault(tuple(axis.cell(value, scenario) for axis, value in pairs), given)
                self._doubts.add(scenario)
                self.needs_custom_physics |= needs_custom_physics(scenario)
            except ScenarioError as error:
                at = "at " + ", ".join(f"{axis.key.name}={shown(value)}" for axis, value in pairs)
                mistakes |= {Mistake(m.key, m.cause, m.where or at): None for m in error.mistakes}
                if len(mistakes) >= MAX_LISTED:
                    break
        if mistakes:
            raise ScenarioError(mistakes)
        return points


class _Doubts:
    """The doubts about a sweep, gathered point by point."""

    def __init__(self, base: Scenario) -> None:
        self.suspicious_values: dict[str, Mistake] = {}
        self.changed: dict[str, Mistake] = {}
        self.unused: set[str] | None = None  # at every point so far
        self.lists = [
            listed
            for listed in keys.DRAWN
            if getattr(base.layout, listed) is None
            and getattr(base, listed) not in ((), getattr(Scenario(), listed))
        ]

    def add(self, point: Scenario) -> None:
        self.suspicious_values = {
            slip.key: slip for slip in suspicious_values(point)
        } | self.suspicious_values
        unused = unused_keys.unused_keys(point)
        self.changed = {
            warning.key: warning for warning in unused_keys.changed(point, unused)
        } | self.changed
        self.unused = set(unused) if self.unused is None else self.unused & set(unused)
        self.lists = [name for name in self.lists if getattr(point.layout, name) is not None]

    def all(self) -> list[Mistake]:
        never_used = (
            warning for key, warning in self.changed.items() if key in (self.unused or ())
        )
        return [
            *self.suspicious_values.values(),
            *never_used,
            *map(unused_keys.drawn_over, self.lists),
        ]


def _on_whole_slots(base: Scenario, axes: Sequence[Axis]) -> list[Axis]:
    clock = {"flight.duration_s": [base.flight.duration_s], "flight.slot_s": [base.flight.slot_s]}
    clock |= {axis.key.name: list(axis.values) for axis in axes if axis.key.name in clock}
    clock = dict(zip(clock, fitted(*clock.values()), strict=True))
    return [replace(axis, values=clock.get(axis.key.name, axis.values)) for axis in axes]


def _ends(values: Sequence[Any]) -> Sequence[Any]:
    return [values[0], values[-1]] if len(values) > 1 else values
