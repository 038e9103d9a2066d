"""The points of a sweep. All of them are checked before any is solved."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, product
from typing import Any, NamedTuple

from covert_cli import progress
from covert_cli.errors import MAX_LISTED, Mistake, ScenarioError
from covert_cli.run.request import baseline_scenarios, needs_custom_physics
from covert_cli.scenario import keys
from covert_cli.scenario.baselines import Baseline
from covert_cli.scenario.checking import unused_keys
from covert_cli.scenario.checking.suspicious import suspicious_values
from covert_cli.scenario.draft import Draft
from covert_cli.scenario.experiment import Axis
from covert_cli.scenario.reading.ranges import MAX_POINTS
from covert_cli.scenario.reading.whole_slots import with_whole_slots
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.text import shown
from covert_cli.scenario.values import decimal
from covert_cli.scenario.writing.stored import flow

Values = tuple[Any, ...]  # one for each swept key

_LARGE_GRID = 500  # points; the corners of a larger grid are checked first, for a quick refusal


class _SweptColumn(NamedTuple):
    """One swept key, as a column of sweep.parquet."""

    key: keys.Key
    where: str  # the line or the flag that gave its values

    @property
    def type(self) -> type:
        """Numbers stay numbers. Every other value becomes YAML text."""
        return self.key.kind if self.key.kind in (int, float) else str

    def value(self, given: Any, scenario: Scenario) -> Any:
        """The value that was `given`, as the scenario understood it."""
        if self.key.name in (keys.RADIUS, *keys.IN_DBM):  # no one key of the scenario holds these
            return float(decimal(given))
        value = keys.value_set(scenario, self.key, given)
        return flow(value) if self.type is str else value


class Grid:
    """Every combination of the axes' values, laid over a base scenario.

    Raises `ScenarioError` if a point, or one of the `baselines` at a point, is no valid scenario.
    """

    def __init__(
        self,
        base: Scenario,
        axes: Sequence[Axis],
        *,
        baselines: Iterable[Baseline] = (),
    ) -> None:
        if not axes:
            raise ScenarioError(
                "a sweep needs a key, as in --param I --values 10..60, or a section `sweep` in the "
                "scenario's file"
            )
        axes = _on_whole_slots(base, axes)
        count = math.prod(len(axis.rows) for axis in axes)
        if count > MAX_POINTS:
            raise ScenarioError(
                f"the sweep has {count:,} points and the limit is {MAX_POINTS:,}; use fewer values"
            )
        self.base = base
        self.axis_names: list[str] = []  # for keys that move together, one name with commas
        self._columns: list[_SweptColumn] = []
        for axis in axes:
            by_key = zip(axis.keys, zip(*axis.rows, strict=True), strict=True)
            named = [keys.swept(key, base, values) for key, values in by_key]
            self.axis_names.append(", ".join(key.name for key in named))
            self._columns += [_SweptColumn(key, axis.where) for key in named]
        self.columns = {column.key.name: column.type for column in self._columns}
        self.needs_custom_physics = False  # whether some point has keys that only a class can use
        self._baselines = list(baselines)
        self._warnings = _Warnings(base, self._baselines)

        if count > _LARGE_GRID:
            self._check_points([(axis.rows[0], axis.rows[-1]) for axis in axes])
        self._points = self._check_points([axis.rows for axis in axes])

    def __len__(self) -> int:
        """The number of points."""
        return len(self._points)

    def swept_values(self) -> Iterable[Values]:
        """Each point's values, as the table has them."""
        return self._points.keys()

    def points(self) -> Iterator[tuple[dict[str, Any], Scenario]]:
        """Each point's swept values by key, and its scenario. They are made one at a time."""
        for values, given in self._points.items():
            yield dict(zip(self.columns, values, strict=True)), self._scenario(given)

    def warnings(self) -> list[Mistake]:
        """Each suspicious value at any point, and each key that has no effect at every point."""
        where_swept = {column.key.target: column.where for column in self._columns}
        located = [
            replace(warning, where=where_swept.get(warning.key, ""))
            for warning in self._warnings.about_points()
        ]
        return located + self._warnings.about_baselines()

    def _scenario(self, given: Values) -> Scenario:
        draft = Draft(dict(self.base))
        pairs = zip(self._columns, given, strict=True)
        for column, value in sorted(pairs, key=lambda pair: keys.override_order(pair[0].key.name)):
            draft = draft.with_value(column.key, value, column.where)
        return draft.scenario()

    def _check_points(self, rows_of_axes: Sequence[Sequence[Values]]) -> dict[Values, Values]:
        """Check each combination of the axes' rows.

        Gives the distinct points: from their values as the table has them, to those as given.
        """
        points: dict[Values, Values] = {}
        mistakes: dict[Mistake, None] = {}
        for number, rows in enumerate(product(*rows_of_axes), 1):
            progress.report(f"checking point {number:,}")
            given = tuple(chain(*rows))
            try:
                points.setdefault(self._check_point(given), given)
            except ScenarioError as error:
                pairs = zip(self._columns, given, strict=True)
                at = "at " + ", ".join(f"{col.key.name}={shown(value)}" for col, value in pairs)
                for mistake in error.mistakes:
                    mistakes[replace(mistake, where=mistake.where or at)] = None
                if len(mistakes) >= MAX_LISTED:
                    break
        if mistakes:
            raise ScenarioError(mistakes)
        return points

    def _check_point(self, given: Values) -> Values:
        """Check one point and its baselines, and give its values as the table has them."""
        point = self._scenario(given)
        for scenario in (point, *baseline_scenarios(self._baselines, point)):
            self.needs_custom_physics |= needs_custom_physics(scenario)
        self._warnings.add(point)
        pairs = zip(self._columns, given, strict=True)
        return tuple(column.value(value, point) for column, value in pairs)


class _Warnings:
    """The warnings about a sweep, gathered point by point."""

    def __init__(self, base: Scenario, baselines: Sequence[Baseline]) -> None:
        self._baselines = baselines
        self._suspicious: dict[str, Mistake] = {}  # by key, from the first point that has it
        self._set_but_unused: dict[str, Mistake] = {}  # likewise
        self._always_unused: set[str] | None = None  # the keys without effect at each point so far
        self._always_of_baseline: dict[str, list[Mistake]] = {}  # by label, likewise
        # The lists of nodes that the base scenario gives, until a point is found that uses them.
        self._replaced_lists = [
            name
            for name in keys.DRAWN
            if getattr(base.layout, name) is None
            and getattr(base, name) not in ((), getattr(Scenario(), name))
        ]

    def add(self, point: Scenario) -> None:
        for warning in suspicious_values(point):
            self._suspicious.setdefault(warning.key, warning)
        unused = unused_keys.unused_keys(point)
        for warning in unused_keys.changed(point, unused):
            self._set_but_unused.setdefault(warning.key, warning)
        if self._always_unused is None:
            self._always_unused = set(unused)
        self._always_unused &= set(unused)
        self._replaced_lists = [
            name for name in self._replaced_lists if getattr(point.layout, name) is not None
        ]
        for baseline in self._baselines:
            so_far = self._always_of_baseline.get(baseline.label)
            if so_far is None or so_far:
                here = baseline.warnings(point)
                kept = [warning for warning in here if so_far is None or warning in so_far]
                self._always_of_baseline[baseline.label] = kept

    def about_points(self) -> list[Mistake]:
        never_used = [
            warning
            for key, warning in self._set_but_unused.items()
            if key in (self._always_unused or ())
        ]
        replaced = [unused_keys.drawn_over(name) for name in self._replaced_lists]
        return [*self._suspicious.values(), *never_used, *replaced]

    def about_baselines(self) -> list[Mistake]:
        return list(chain(*self._always_of_baseline.values()))


def _on_whole_slots(base: Scenario, axes: Sequence[Axis]) -> list[Axis]:
    """Move the inner values of a range of durations or slot lengths, so that slots are whole."""
    timing = {"flight.duration_s": [base.flight.duration_s], "flight.slot_s": [base.flight.slot_s]}
    for axis in axes:
        for number, key in enumerate(axis.keys):
            if key.name in timing:
                timing[key.name] = [row[number] for row in axis.rows]
    timing = dict(zip(timing, with_whole_slots(*timing.values()), strict=True))
    adjusted = []
    for axis in axes:
        if len(axis.keys) == 1 and axis.keys[0].name in timing:  # only these can hold a range
            axis = replace(axis, rows=tuple((value,) for value in timing[axis.keys[0].name]))
        adjusted.append(axis)
    return adjusted
