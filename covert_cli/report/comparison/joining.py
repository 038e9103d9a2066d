"""Finding the point of a sweep that a plan belongs to, and adding scored plans as its rows."""

from contextlib import suppress
from functools import cached_property

import pyarrow as pa

from covert_cli.errors import ScenarioError
from covert_cli.plan import Plan, Record
from covert_cli.report.comparison.means import SEED, SweptValues, cells_of_rows
from covert_cli.scenario import keys
from covert_cli.scenario.draft import Draft
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.schemes import in_order
from covert_cli.store.sweeps import StoredSweep, sweep_table

_NUMBER_TYPES = {pa.int64(): int, pa.float64(): float}


def class_digest(physics_hash: str | None) -> str:
    """The part of a custom physics' digest that identifies its class, whatever the scenario."""
    return (physics_hash or "").partition("-")[0]


class SweepJoiner:
    """A plan belongs to a point if its physics and every key of its scenario are that point's.

    In this class, a point's cells include the seed.
    """

    def __init__(self, sweep: StoredSweep) -> None:
        self.sweep = sweep
        self.joined: list[Plan] = []
        self._columns = {key: _NUMBER_TYPES.get(sweep.table[key].type, str) for key in sweep.keys}
        self._scenarios: dict[SweptValues, Scenario | None] = {}
        self._added_rows: list[Record] = []

    def join(self, plan: Plan) -> bool:
        """Add the plan as a row, and say whether that was done. It never replaces a row."""
        points = self.points_of(plan)
        free = [cells for cells in points if plan.scheme not in self._schemes_by_point[cells]]
        for cells in free:
            self._schemes_by_point[cells].add(plan.scheme)
            self._added_rows.append(plan.summary() | dict(zip(self._columns, cells, strict=True)))
        if free:
            self.joined.append(plan)
        return bool(free)

    def rows(self) -> pa.Table:
        """The sweep's table, with a row for every plan that has joined."""
        if not self._added_rows:
            return self.sweep.table
        return sweep_table([*self.sweep.table.to_pylist(), *self._added_rows], self._columns)

    def incomplete_labels(self) -> list[str]:
        """The labels that have joined in some layouts of a point, but not in all of them."""
        if not self.joined or SEED not in self._columns:
            return []
        seed_index = list(self._columns).index(SEED)
        labels = {plan.scheme for plan in self.joined}
        labels_by_layout: dict[SweptValues, list[set[str]]] = {}
        for cells, schemes in self._schemes_by_point.items():
            without_seed = cells[:seed_index] + cells[seed_index + 1 :]
            labels_by_layout.setdefault(without_seed, []).append(schemes & labels)
        incomplete: set[str] = set()
        for present in labels_by_layout.values():
            incomplete |= set.union(*present) - set.intersection(*present)
        return in_order(incomplete)

    def points_of(self, plan: Plan) -> list[SweptValues]:
        """The points that the plan belongs to. Two points may have the same scenario."""
        if plan.physics != self.sweep.physics:
            return []
        if class_digest(plan.physics_hash) != class_digest(self.sweep.physics_hash):
            return []
        scenario = plan.folder_scenario
        try:
            numbers = tuple(keys.value_at(scenario, key.path) for key in self._numeric.values())
        except (LookupError, AttributeError):  # the scenario lacks a list's entry that is swept
            return []
        candidates = self._points_by_numbers.get(numbers, [])
        return [cells for cells in candidates if self._scenario_at(cells) == scenario]

    @cached_property
    def _schemes_by_point(self) -> dict[SweptValues, set[str]]:
        schemes: dict[SweptValues, set[str]] = {}
        for *cells, scheme in cells_of_rows(self.sweep.table, [*self._columns, "scheme"]):
            schemes.setdefault(tuple(cells), set()).add(scheme)
        return schemes

    @cached_property
    def _numeric(self) -> dict[int, keys.Key]:
        """The swept keys whose cells stand unchanged in a scenario, by their column's index.

        Comparing those cells first is quick, so few of the points' scenarios have to be built.
        """
        numeric = {}
        for index, (name, column_type) in enumerate(self._columns.items()):
            if column_type is not str and name not in (keys.RADIUS, *keys.IN_DBM):
                with suppress(ScenarioError):
                    numeric[index] = keys.resolve(name)
        return numeric

    @cached_property
    def _points_by_numbers(self) -> dict[SweptValues, list[SweptValues]]:
        points: dict[SweptValues, list[SweptValues]] = {}
        for cells in self._schemes_by_point:
            numbers = tuple(cells[index] for index in self._numeric)
            points.setdefault(numbers, []).append(cells)
        return points

    def _scenario_at(self, cells: SweptValues) -> Scenario | None:
        """The scenario of a point, or None if this release refuses it."""
        if cells not in self._scenarios:
            # In a sweep, the column jammer.power_w sets the power of every jammer, as PJ does.
            names = ["PJ" if name == keys.SYMBOLS["PJ"] else name for name in self._columns]
            draft = Draft.of_scenario(self.sweep.base).overridden(
                zip(names, cells, strict=True), ""
            )
            self._scenarios[cells] = None
            with suppress(ScenarioError):
                self._scenarios[cells] = draft.scenario()
        return self._scenarios[cells]
