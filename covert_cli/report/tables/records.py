"""The numbers: a record for each point and scheme, in a block for each sweep and objective."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from covert_cli.objectives import Wording, wording_of
from covert_cli.plan import REPAIRED, Record
from covert_cli.report.comparison.gathering import ScenarioRuns, StoredResults, SweepRuns
from covert_cli.report.comparison.means import SEED, Point, account, column, points_of, schemes_at
from covert_cli.store import names
from covert_cli.store.catalogue import order_of

VALUE = "objective_value"
_DIFFERENCE = ("difference", "difference_ci_low", "difference_ci_high")


@dataclass
class Row:
    """One record. `cells` say where it is, and `status` why it has no mean, if that is one word."""

    cells: tuple[Any, ...]
    record: Record
    status: str


@dataclass
class Table:
    """One table. `keys` head the cells of its lines, and `against` is its baseline, if any."""

    title: str
    objective: Wording
    keys: list[str]
    against: str | None
    over_layouts: bool = False
    lines: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Tabulator:
    """`against` is the baseline's stored name."""

    against: str
    renames: Mapping[str, str]

    def blocks(self, results: StoredResults) -> list[Table]:
        sweeps = zip(results.sweeps, results.sweep_titles(), strict=True)
        blocks = [block for sweep, title in sweeps for block in self._of_sweep(sweep, title)]
        kinds: dict[Wording, list[tuple[ScenarioRuns, str]]] = {}
        for home, title in zip(results.groups, results.scenario_titles(), strict=True):
            kinds.setdefault(wording_of(home.origin.scenario), []).append((home, title))
        return blocks + [self._of_homes(objective, groups) for objective, groups in kinds.items()]

    def _of_sweep(self, sweep: SweepRuns, title: str) -> Iterator[Table]:
        keys, base = [key for key in sweep.keys if key != SEED], sweep.origin.scenario
        kinds: dict[str, list[Point]] = {}
        for point in points_of(sweep.rows, keys, VALUE):
            name = dict(zip(keys, point.cells, strict=True)).get("objective", base.objective)
            kinds.setdefault(name, []).append(point)
        marks = [message.startswith(REPAIRED) for message in column(sweep.rows, "message")]
        repaired: Counter[tuple[Any, ...]] = Counter()
        if any(marks):
            places = zip(marks, *(column(sweep.rows, k) for k in ("scheme", *keys)), strict=True)
            repaired.update(tuple(place) for marked, *place in places if marked)
        for name, points in kinds.items():
            cells = [dict(zip(keys, point.cells, strict=True)) for point in points]
            schemes = schemes_at(points)
            block = Table(title, wording_of(base, cells), keys, self._baseline(schemes))
            block.over_layouts = any(len(point.layouts) > 1 for point in points)
            block.notes += [account(points, self.renames)] if block.over_layouts else []
            for point, swept in zip(points, cells, strict=True):
                facts = {"objective": name, "name": swept.get("name", base.name)}
                for scheme in schemes:
                    mended = repaired[(scheme, *point.cells)]
                    self._add(block, point, scheme, swept, mended, facts, sweep.folder)
            yield _with_repairs(block)

    def _of_homes(self, objective: Wording, groups: Sequence[tuple[ScenarioRuns, str]]) -> Table:
        """Runs outside any sweep. Each is told from the others by the keys in which it differs."""
        schemes = [plan.scheme for home, _ in groups for plan in home.plans]
        title, keys = (groups[0][1], []) if len(groups) == 1 else ("Single runs", ["scenario"])
        block = Table(title, objective, keys, self._baseline(schemes))
        differences = names.differences([home.origin for home, _ in groups])
        for (home, title), differs in sorted(zip(groups, differences, strict=True), key=_place):
            point, scenario = Point((title,) * len(keys)), home.origin.scenario
            plans = [plan for plan in home.plans if plan.scheme not in home.joined]
            for plan in home.plans:
                point.add(plan.scheme, None, plan.status, plan.objective_value)
            for plan in plans:
                facts = {"objective": scenario.objective, "name": scenario.name}
                mended = int(plan.message.startswith(REPAIRED))
                self._add(block, point, plan.scheme, differs, mended, facts, home.folder)
        return _with_repairs(block)

    def _baseline(self, schemes: Sequence[str]) -> str | None:
        return self.renames.get(self.against, self.against) if self.against in schemes else None

    def _add(
        self,
        block: Table,
        point: Point,
        scheme: str,
        swept: Record,
        repaired: int,
        facts: Record,
        folder: Path,
    ) -> None:
        (mean, low, high), tallies = point.mean(scheme), point.tallies(scheme)
        difference, wins = point.difference(scheme, self.against, block.objective.sign)
        record = {
            **swept,
            "scheme": self.renames.get(scheme, scheme),
            "count": tallies["count"],
            "mean": mean,
            "ci_low": low,
            "ci_high": high,
            **dict(zip(_DIFFERENCE, difference, strict=True)),
            "wins": wins,
            "against": block.against,
            **tallies,
            "repaired": repaired,
            **facts,
            "path": str(folder),
        }
        statuses = (
            {"not run"} if scheme not in point.statuses else {*point.statuses[scheme].values()}
        )
        alone = len(statuses) == 1 and scheme not in point.values
        block.lines.append(Row(point.cells, record, statuses.pop() if alone else ""))


def _place(entry: tuple[tuple[ScenarioRuns, str], names.Differences]) -> Any:
    (home, _), differs = entry
    return home.origin.scenario.name, order_of(differs)


def _with_repairs(block: Table) -> Table:
    """A repaired plan is partly ours, so a reader must be told."""
    counts: Counter[str] = Counter()
    for line in block.lines:
        counts[line.record["scheme"]] += line.record["repaired"]
    if mended := [f"{count} of {scheme}" for scheme, count in counts.items() if count]:
        block.notes.append(f"Plans that broke a rule and were repaired: {', '.join(mended)}.")
    return block
