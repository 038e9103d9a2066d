"""Means and paired differences over random layouts, with counts of what they leave out.

In this module, `runs` is the rows of a sweep, as a pandas DataFrame or an Arrow table. Pandas is
slow to import, so only the functions that return its objects load it.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from covert_cli.plan import REPAIRED, violated_names
from covert_cli.report.comparison.intervals import Estimate, estimate
from covert_cli.report.comparison.naming import Naming
from covert_cli.scenario.schemes import judged_as

if TYPE_CHECKING:
    import pandas as pd

SEED = "layout.seed"
WITHOUT_PLAN = ("infeasible", "failed")  # the statuses whose values never count
LAYOUT_COUNTS = ("count", "layouts", "impossible", "failed", "unpaired", "not_run")

_TIE = 1e-9  # two values whose relative difference is smaller are equal, and neither wins

LayoutSeed = int | None  # a layout's seed, or None if the seed is not swept
SweptValues = tuple[Any, ...]  # the value of each swept key at one point


@dataclass
class SweepPoint:
    """The runs that share every swept value but the seed. Each field is by scheme, then layout."""

    cells: SweptValues
    statuses: dict[str, dict[LayoutSeed, str]] = field(default_factory=dict)
    values: dict[str, dict[LayoutSeed, float]] = field(default_factory=dict)  # of runs with a plan
    violations: dict[str, dict[LayoutSeed, list[str]]] = field(default_factory=dict)  # their names
    repaired: dict[str, set[LayoutSeed]] = field(default_factory=dict)

    def add(
        self,
        scheme: str,
        layout: LayoutSeed,
        status: str,
        value: float | None,
        message: str | None = None,
        violated: str | None = None,
    ) -> None:
        """Add one run. `message` and `violated` are those fields of its summary."""
        self.statuses.setdefault(scheme, {})[layout] = status
        if value is None or status in WITHOUT_PLAN:
            return
        self.values.setdefault(scheme, {})[layout] = value
        if status == "violating":
            names = violated_names(violated or "") or ["a constraint"]
            self.violations.setdefault(scheme, {})[layout] = list(dict.fromkeys(names))
        if message and message.startswith(REPAIRED):
            self.repaired.setdefault(scheme, set()).add(layout)

    @cached_property
    def layouts(self) -> set[LayoutSeed]:
        """Every layout that any scheme was run on."""
        return set().union(*self.statuses.values())

    @cached_property
    def shared(self) -> set[LayoutSeed]:
        """The layouts in the means: those for which every scheme has a plan.

        So no scheme gains by failing on the hard layouts. A scheme with no plan at all has no mean,
        and takes no layout from the others.
        """
        return self.layouts.intersection(*self.values.values()) if self.values else set()

    def mean(self, scheme: str) -> Estimate:
        if scheme not in self.values:
            return Estimate()
        return estimate([self.values[scheme][layout] for layout in self.shared])

    def difference(self, scheme: str, against: str) -> Estimate:
        """The mean of one scheme's value minus the other's, layout by layout."""
        if scheme not in self.values or against not in self.values:
            return Estimate()
        first, second = self.values[scheme], self.values[against]
        return estimate([first[layout] - second[layout] for layout in self.shared])

    def wins(self, scheme: str, against: str, sign: int) -> int | None:
        """In how many layouts the scheme is better than the other. A violating plan never wins.

        `sign` is +1 where more is better, and −1 where less is. With 0, or with no layout in which
        to compare the two, there is no count.
        """
        if not (sign and self.shared and scheme in self.values and against in self.values):
            return None
        first, second = self.values[scheme], self.values[against]
        valid = self.shared - self.violations.get(scheme, {}).keys()
        return sum(
            sign * (first[layout] - second[layout]) > _TIE * abs(second[layout]) for layout in valid
        )

    def layout_counts(self, scheme: str) -> dict[str, int]:
        """What became of the point's `layouts` under one scheme.

        `count` of them are in its mean. The rest are `impossible` or `failed` under this scheme,
        `unpaired` because another scheme has no plan for them, or `not_run`.
        """
        statuses = list(self.statuses.get(scheme, {}).values())
        planned = len(self.values.get(scheme, ()))
        count = len(self.shared) if planned else 0
        impossible = statuses.count("infeasible")
        return {
            "count": count,
            "layouts": len(self.layouts),
            "impossible": impossible,
            "failed": len(statuses) - planned - impossible,
            "unpaired": planned - count,
            "not_run": len(self.layouts) - len(statuses),
        }

    def why_no_plan(self, scheme: str, layout: LayoutSeed, baselines: Collection[str] = ()) -> str:
        """One of "failed", "impossible" and "invalid".

        A method's run is infeasible if its plan is invalid, and also if no plan can be valid. The
        run of `proposed` tells which. A scheme or a baseline is infeasible only in the second case.
        """
        if self.statuses[scheme][layout] != "infeasible":
            return "failed"
        solved_by_us = scheme if scheme in baselines else judged_as(scheme)
        proven = self.statuses.get(solved_by_us, {}).get(layout) == "infeasible"
        return "impossible" if proven else "invalid"


def column(runs: Any, name: str) -> list[Any]:
    """A column as Python's values. A null, a NaN, and every cell of a missing column are None."""
    if name not in getattr(runs, "column_names", runs):
        return [None] * len(runs)
    cells = runs[name]
    if hasattr(cells, "to_pylist"):
        return [None if cell != cell else cell for cell in cells.to_pylist()]  # NaN != NaN
    return list(cells.astype(object).where(cells.notna(), None))


def cells_of_rows(runs: Any, keys: Sequence[str]) -> Iterator[SweptValues]:
    """The values of these keys in each row."""
    if not keys:
        return iter([()] * len(runs))
    return zip(*(column(runs, key) for key in keys), strict=True)


def points_of(runs: Any, keys: Sequence[str], metric: str) -> list[SweepPoint]:
    """The points, in the order of the rows. `keys` are the swept keys, apart from the seed."""
    points: dict[SweptValues, SweepPoint] = {}
    fields = ("scheme", SEED, "status", metric, "message", "violated")  # as `add` takes them
    for cells, run in zip(cells_of_rows(runs, keys), cells_of_rows(runs, fields), strict=True):
        if cells not in points:
            points[cells] = SweepPoint(cells)
        points[cells].add(*run)
    return list(points.values())


def schemes_at(points: Iterable[SweepPoint], naming: Naming) -> list[str]:
    """The schemes that were run at any of the points, in the order in which they are shown."""
    return naming.ordered(scheme for point in points for scheme in point.statuses)


def in_the_means(runs: "pd.DataFrame", keys: Sequence[str], metric: str) -> "pd.Series":
    """For each run, whether it is part of a mean."""
    import pandas as pd

    points = {point.cells: point for point in points_of(runs, keys, metric)}
    rows = zip(cells_of_rows(runs, keys), column(runs, SEED), runs["scheme"], strict=True)
    counted = [
        layout in points[cells].shared and scheme in points[cells].values
        for cells, layout, scheme in rows
    ]
    return pd.Series(counted, runs.index, bool)


def table_of_means(
    runs: "pd.DataFrame", keys: Sequence[str], metric: str, naming: Naming
) -> "pd.DataFrame":
    """A row for each point and scheme, with the mean, its interval and the counts of layouts."""
    import pandas as pd

    rows = []
    for point in points_of(runs, keys, metric):
        for scheme in naming.ordered(point.statuses):
            counts = point.layout_counts(scheme).values()
            marked = len(point.violations.get(scheme, ())), len(point.repaired.get(scheme, ()))
            rows.append((*point.cells, scheme, *point.mean(scheme), *counts, *marked))
    numbers = [f"{metric}_mean", f"{metric}_ci_low", f"{metric}_ci_high"]
    names = [*keys, "scheme", *numbers, *LAYOUT_COUNTS, "violating", "repaired"]
    types = {key: runs[key].dtype for key in keys} | dict.fromkeys(numbers, float)
    return pd.DataFrame(rows, columns=names).astype(types)
