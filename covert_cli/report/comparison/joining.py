"""Plans that were made elsewhere, as rows of the sweep whose points they are."""

from contextlib import suppress
from functools import cached_property
from typing import Any

import pyarrow as pa

from covert_cli.errors import ScenarioError
from covert_cli.plan import Plan, Record
from covert_cli.report.comparison.means import SEED
from covert_cli.scenario import keys
from covert_cli.scenario.load import Draft
from covert_cli.scenario.schema import Scenario
from covert_cli.schemes import in_order
from covert_cli.store.sweeps import StoredSweep, sweep_table

Cells = tuple[Any, ...]  # a point's swept values

_KINDS = {pa.int64(): int, pa.float64(): float}


class SweepJoiner:
    """A plan is of a point if its physics and every key of its scenario are that point's."""

    def __init__(self, sweep: StoredSweep) -> None:
        self._sweep = sweep
        self._columns = {key: _KINDS.get(sweep.table[key].type, str) for key in sweep.keys}
        self._scenarios: dict[Cells, Scenario | None] = {}
        self._added: list[Record] = []

    def join(self, plan: Plan) -> bool:
        """Whether the plan became a row. It never takes the place of one."""
        free = [cells for cells in self.points_of(plan) if plan.scheme not in self._schemes[cells]]
        for cells in free:
            self._schemes[cells].add(plan.scheme)
            self._added.append(plan.summary() | dict(zip(self._columns, cells, strict=True)))
        return bool(free)

    def rows(self) -> pa.Table:
        """The sweep's table, with every plan that has joined."""
        if not self._added:
            return self._sweep.table
        return sweep_table([*self._sweep.table.to_pylist(), *self._added], self._columns)

    def incomplete(self) -> list[str]:
        """The labels that have joined in some layouts of a point, and not in all."""
        if not self._added or SEED not in self._columns:
            return []
        seed, labels = list(self._columns).index(SEED), {row["scheme"] for row in self._added}
        layouts: dict[Cells, list[set[str]]] = {}
        for cells, schemes in self._schemes.items():
            layouts.setdefault(cells[:seed] + cells[seed + 1 :], []).append(schemes & labels)
        return in_order(
            label
            for sets in layouts.values()
            for label in set.union(*sets) - set.intersection(*sets)
        )

    def points_of(self, plan: Plan) -> list[Cells]:
        if _physics(plan) != _physics(self._sweep):
            return []
        try:
            numbers = tuple(keys.value_at(plan.scenario, key.path) for key in self._plain.values())
        except (LookupError, AttributeError):  # it lacks an entry that is swept
            return []
        near = self._by_numbers.get(numbers, [])
        return [cells for cells in near if self._scenario(cells) == plan.scenario]

    @cached_property
    def _schemes(self) -> dict[Cells, set[str]]:
        schemes: dict[Cells, set[str]] = {}
        columns = (self._sweep.table[name].to_pylist() for name in (*self._columns, "scheme"))
        for *cells, scheme in zip(*columns, strict=True):
            schemes.setdefault(tuple(cells), set()).add(scheme)
        return schemes

    @cached_property
    def _plain(self) -> dict[int, keys.Key]:
        """The keys whose cells can be read off a scenario, so that few points need be made."""
        plain = {}
        for at, (name, kind) in enumerate(self._columns.items()):
            with suppress(ScenarioError):
                if kind is not str and name not in (keys.RADIUS, *keys.IN_DBM):
                    plain[at] = keys.resolve(name)
        return plain

    @cached_property
    def _by_numbers(self) -> dict[Cells, list[Cells]]:
        points: dict[Cells, list[Cells]] = {}
        for cells in self._schemes:
            points.setdefault(tuple(cells[at] for at in self._plain), []).append(cells)
        return points

    def _scenario(self, cells: Cells) -> Scenario | None:
        if cells not in self._scenarios:
            # A sweep's column of that name is of every jammer: see `keys.swept`.
            names = ("PJ" if name == keys.SYMBOLS["PJ"] else name for name in self._columns)
            draft = Draft(dict(self._sweep.base)).overridden(zip(names, cells, strict=True), "")
            self._scenarios[cells] = None
            with suppress(ScenarioError):
                self._scenarios[cells] = draft.scenario()
        return self._scenarios[cells]


def _physics(made: Plan | StoredSweep) -> tuple[str | None, str]:
    """The class's name, and the part of its digest that no scenario changes."""
    return made.physics, (made.physics_hash or "").partition("-")[0]
