"""The points of a sweep, all checked before any is solved."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

from covert_cli.errors import MAX_LISTED, InfeasibleError, Mistake, ScenarioError
from covert_cli.model.feasibility import obstacles
from covert_cli.scenario import keys
from covert_cli.scenario.load import Draft, read_value
from covert_cli.scenario.ranges import MAX_POINTS, read_values
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.text import shown
from covert_cli.scenario.values import decimal
from covert_cli.scenario.write import flow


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
        if self.key.name == keys.RADIUS:
            return float(decimal(given))
        value: Any = scenario
        for part in self.key.path:
            value = value[part] if isinstance(part, int) else getattr(value, part)
        return flow(value) if self.column_type is str else value


class Grid:
    """Every combination of the axes' values, laid over a base scenario."""

    def __init__(self, base: Scenario, axes: Sequence[Axis], schemes: Sequence[str]) -> None:
        self.base, self.axes, self.schemes = base, axes, schemes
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
        if all(obstacles(scenario, s) for _, scenario in self.points() for s in schemes):
            first = obstacles(next(self.points())[1], schemes[0])
            raise InfeasibleError([Mistake("", "no point of the sweep is possible"), *first])

    def __len__(self) -> int:
        """The number of runs."""
        return len(self._points) * len(self.schemes)

    def points(self) -> Iterator[tuple[dict[str, Any], Scenario]]:
        """Each point's swept values, and its scenario. They are made one at a time."""
        for cells, given in self._points.items():
            yield dict(zip(self.columns, cells, strict=True)), self._scenario(given)

    def _scenario(self, given: Sequence[Any]) -> Scenario:
        draft = Draft(dict(self.base))
        for axis, value in zip(self.axes, given, strict=True):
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
            except ScenarioError as error:
                at = "at " + ", ".join(f"{axis.key.name}={shown(value)}" for axis, value in pairs)
                mistakes |= {Mistake(m.key, m.cause, m.where or at): None for m in error.mistakes}
                if len(mistakes) >= MAX_LISTED:
                    break
        if mistakes:
            raise ScenarioError(mistakes)
        return points


def _ends(values: Sequence[Any]) -> Sequence[Any]:
    return [values[0], values[-1]] if len(values) > 1 else values
