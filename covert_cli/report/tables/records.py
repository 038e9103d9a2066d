"""The numbers of the tables: a record for each point and scheme."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from covert_cli.objectives import Wording, wording_of
from covert_cli.plan import Record
from covert_cli.report.comparison import captions
from covert_cli.report.comparison.gathering import ScenarioRuns, StoredResults, SweepRuns
from covert_cli.report.comparison.means import (
    SEED,
    WITHOUT_PLAN,
    SweepPoint,
    SweptValues,
    cells_of_rows,
    points_of,
    schemes_at,
)
from covert_cli.report.comparison.metrics import OBJECTIVE_VALUE, metric_wording
from covert_cli.report.comparison.naming import Naming
from covert_cli.store import names
from covert_cli.store.catalogue import order_of


class Row(NamedTuple):
    """One scheme at one point."""

    cells: SweptValues  # the point's value under each of the table's `keys`
    record: Record  # as `--json` prints it
    mark: str  # such as " (violating)"
    status: str  # why there is no mean, if one status says it; otherwise empty


@dataclass
class Comparison:
    """The comparison of one quantity, over one sweep or over the runs outside any sweep."""

    title: str
    name: str  # a few words that identify it, for its LaTeX label
    quantity: Wording
    keys: list[str]  # the headings of the columns that tell its points apart
    schemes: list[str]  # under their new names, in order
    against: str | None  # the new name of the scheme that the differences are from, if it has runs
    over_layouts: bool
    notes: str  # the sentences of `captions`
    points: list[list[Row]] = field(default_factory=list)  # the rows of each point

    @property
    def records(self) -> list[Record]:
        return [row.record for rows in self.points for row in rows]


class _PointDetails(NamedTuple):
    """Where the runs of a point come from, as its records say."""

    swept: Record
    objective: str
    name: str
    folder: Path


@dataclass(frozen=True)
class Tabulator:
    """Makes the tables of one metric. `against` is the stored name of the reference scheme."""

    naming: Naming
    against: str
    metric: str = OBJECTIVE_VALUE

    def tables(self, results: StoredResults) -> list[Comparison]:
        """The tables of each sweep, and then those of the runs outside any sweep."""
        tables: list[Comparison] = []
        for sweep, title in zip(results.sweeps, results.sweep_titles(), strict=True):
            tables += self._of_sweep(sweep, title)
        return tables + self._of_single_runs(results)

    def _of_sweep(self, sweep: SweepRuns, title: str) -> Iterator[Comparison]:
        """The values of two objectives cannot be compared, so each objective has its own table."""
        base = sweep.origin.scenario
        keys = [key for key in sweep.keys if key != SEED]
        groups: list[str | None] = []  # each row's table, or None if it has none
        fields = ("objective", "status", self.metric)
        for objective, status, value in cells_of_rows(sweep.rows, fields):
            if value is None and status not in WITHOUT_PLAN:  # such as a bound not asked for
                groups.append(None)
            elif self.metric == OBJECTIVE_VALUE or "objective" in keys:
                groups.append(objective or base.objective)
            else:
                groups.append(base.objective)
        for objective in filter(None, dict.fromkeys(groups)):
            rows = sweep.rows
            if len(set(groups)) > 1:
                rows = rows.filter([group == objective for group in groups])
            points = points_of(rows, keys, self.metric)
            swept = [dict(zip(keys, point.cells, strict=True)) for point in points]
            if self.metric == OBJECTIVE_VALUE:
                quantity = wording_of(base, [{**cells, "objective": objective} for cells in swept])
            else:
                quantity = metric_wording(self.metric, base, swept)
            notes = captions.caption(points, self.naming, sweep.baselines)
            name = " ".join([base.name, *(key.rpartition(".")[2] for key in sweep.keys)])
            table = self._empty_table(title, name, quantity, keys, points, notes)
            schemes = schemes_at(points, self.naming)
            for point, cells in zip(points, swept, strict=True):
                source = _PointDetails(cells, objective, cells.get("name", base.name), sweep.folder)
                self._add_point(table, point, schemes, source)
            yield table

    def _of_single_runs(self, results: StoredResults) -> list[Comparison]:
        """One table for each quantity. Each scenario is one of its points."""
        entries: dict[Wording, list[tuple[ScenarioRuns, str, SweepPoint, str]]] = {}
        for runs, title in zip(results.scenarios, results.scenario_titles(), strict=True):
            points: dict[Wording, SweepPoint] = {}
            for plan in runs.plans:
                summary = plan.summary()
                if summary[self.metric] is None:
                    continue
                if self.metric == OBJECTIVE_VALUE:
                    quantity = wording_of(plan.scenario)
                else:
                    quantity = metric_wording(self.metric, runs.origin.scenario)
                if quantity not in points:
                    points[quantity] = SweepPoint((title,))
                    entry = (runs, title, points[quantity], plan.objective)
                    entries.setdefault(quantity, []).append(entry)
                fields = (summary[name] for name in ("status", self.metric, "message", "violated"))
                points[quantity].add(plan.scheme, None, *fields)
        return [self._of_scenarios(quantity, found) for quantity, found in entries.items()]

    def _of_scenarios(
        self, quantity: Wording, entries: Sequence[tuple[ScenarioRuns, str, SweepPoint, str]]
    ) -> Comparison:
        """Each entry is a scenario's runs, its title, their values and their objective."""
        groups, titles, points, objectives = zip(*entries, strict=True)
        title, keys = (titles[0], []) if len(entries) == 1 else ("Single runs", ["scenario"])
        notes = captions.caption(points, self.naming)
        table = self._empty_table(title, title, quantity, keys, points, notes)
        differences = names.differences([runs.origin for runs in groups])
        order = [
            (runs.origin.scenario.name, order_of(differing))
            for runs, differing in zip(groups, differences, strict=True)
        ]
        for index in sorted(range(len(entries)), key=order.__getitem__):
            runs, point = groups[index], points[index]
            schemes = self.naming.ordered(point.statuses.keys() - runs.joined)
            name = runs.origin.scenario.name
            source = _PointDetails(differences[index], objectives[index], name, runs.folder)
            self._add_point(table, point, schemes, source)
        return table

    def _empty_table(
        self,
        title: str,
        name: str,
        quantity: Wording,
        keys: list[str],
        points: Sequence[SweepPoint],
        notes: str,
    ) -> Comparison:
        schemes = schemes_at(points, self.naming)
        return Comparison(
            title=title,
            name=name if self.metric == OBJECTIVE_VALUE else f"{name} {self.metric}",
            quantity=quantity,
            keys=keys,
            schemes=[self.naming.name(scheme) for scheme in schemes if self.naming.shows(scheme)],
            against=self.naming.name(self.against) if self.against in schemes else None,
            over_layouts=any(len(point.layouts) > 1 for point in points),
            notes=notes,
        )

    def _add_point(
        self, table: Comparison, point: SweepPoint, schemes: Sequence[str], source: _PointDetails
    ) -> None:
        rows = []
        for scheme in filter(self.naming.shows, schemes):
            statuses = set(point.statuses.get(scheme, {None: "not run"}).values())
            has_one_reason = len(statuses) == 1 and scheme not in point.values
            rows.append(
                Row(
                    cells=point.cells if table.keys else (),
                    record=self._record(table, point, scheme, source),
                    mark=captions.mark([point], scheme),
                    status=statuses.pop() if has_one_reason else "",
                )
            )
        if rows:
            table.points.append(rows)

    def _record(
        self, table: Comparison, point: SweepPoint, scheme: str, source: _PointDetails
    ) -> Record:
        """The order of these fields is that of the CSV's columns, so new ones go at the end."""
        mean, difference = point.mean(scheme), point.difference(scheme, self.against)
        counts = point.layout_counts(scheme)
        violations = point.violations.get(scheme, {}).values()
        return {
            **source.swept,
            "scheme": self.naming.name(scheme),
            "count": counts["count"],
            "mean": mean.mean,
            "ci_low": mean.low,
            "ci_high": mean.high,
            "difference": difference.mean,
            "difference_ci_low": difference.low,
            "difference_ci_high": difference.high,
            "wins": point.wins(scheme, self.against, table.quantity.sign),
            "against": table.against,
            **counts,
            "repaired": len(point.repaired.get(scheme, ())),
            "objective": source.objective,
            "name": source.name,
            "path": str(source.folder),
            "metric": self.metric,
            "violating": len(violations),
            "violations": dict(Counter(name for listed in violations for name in listed)),
        }
