"""Means and paired differences over random layouts, with what was left out.

`runs` is a sweep's rows, as a DataFrame or an Arrow table. Only what gives pandas loads it.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from covert_cli.report.comparison.intervals import CONFIDENCE, Estimate, estimate
from covert_cli.schemes import in_order, judged_as

if TYPE_CHECKING:
    import pandas as pd

SEED = "layout.seed"
TALLIES = ("count", "layouts", "impossible", "failed", "unpaired", "not_run")

_TIE = 1e-9  # values that differ by a smaller part than this differ by rounding, and neither wins

Layout = int | None  # its seed, if the seed is swept


@dataclass
class Point:
    """The runs that share every swept value but the seed, by scheme and then by layout."""

    cells: tuple[Any, ...]
    statuses: dict[str, dict[Layout, str]] = field(default_factory=dict)
    values: dict[str, dict[Layout, float]] = field(default_factory=dict)  # of those with a plan

    def add(self, scheme: str, layout: Layout, status: str, value: float | None) -> None:
        self.statuses.setdefault(scheme, {})[layout] = status
        if value is not None:
            self.values.setdefault(scheme, {})[layout] = value

    @cached_property
    def layouts(self) -> set[Layout]:
        return set().union(*self.statuses.values())

    @cached_property
    def shared(self) -> set[Layout]:
        """The layouts that count: those that every scheme has a plan for.

        So no scheme gains by failing on the hard ones. A scheme with no plan at all is a gap, and
        takes nothing from the others.
        """
        return self.layouts.intersection(*self.values.values()) if self.values else set()

    def sample(self, scheme: str) -> list[float]:
        return [self.values[scheme][at] for at in self.shared] if scheme in self.values else []

    def mean(self, scheme: str) -> Estimate:
        return estimate(self.sample(scheme))

    def difference(self, scheme: str, against: str, sign: int) -> tuple[Estimate, int | None]:
        """This scheme less that one, layout by layout, and how often it is the better."""
        pairs = list(zip(self.sample(scheme), self.sample(against), strict=False))
        wins = sum(sign * (own - other) > _TIE * abs(other) for own, other in pairs)
        return estimate([own - other for own, other in pairs]), wins if pairs else None

    def tallies(self, scheme: str) -> dict[str, int]:
        """Of the `layouts`, `count` are averaged. The rest are `impossible` or `failed` under this
        scheme, `unpaired` as another scheme has no plan for them, or `not_run`.
        """
        statuses, planned = self.statuses.get(scheme, {}), len(self.values.get(scheme, ()))
        count, layouts = len(self.shared) * bool(planned), len(self.layouts)
        impossible = Counter(statuses.values())["infeasible"]
        failed = len(statuses) - planned - impossible
        numbers = count, layouts, impossible, failed, planned - count, layouts - len(statuses)
        return dict(zip(TALLIES, numbers, strict=True))


def column(runs: Any, name: str) -> list[Any]:
    """A column as Python's values, with None where there is none."""
    cells = runs[name]
    if hasattr(cells, "to_pylist"):
        return [None if cell != cell else cell for cell in cells.to_pylist()]
    return list(cells.astype(object).where(cells.notna(), None))


def _places(runs: Any, keys: Sequence[str]) -> Iterable[tuple[tuple[Any, ...], Layout, str]]:
    """Each row's point, layout and scheme."""
    count, names = len(runs), getattr(runs, "column_names", runs)
    cells = zip(*(column(runs, key) for key in keys), strict=True) if keys else [()] * count
    seeds = column(runs, SEED) if SEED in names else [None] * count
    return zip(cells, seeds, column(runs, "scheme"), strict=True)


def points_of(runs: Any, keys: Sequence[str], y: str) -> list[Point]:
    """The points, in the order in which they come. `keys` are those that are not averaged over."""
    points: dict[tuple[Any, ...], Point] = {}
    rows = zip(_places(runs, keys), column(runs, "status"), column(runs, y), strict=True)
    for (cells, layout, scheme), status, value in rows:
        if cells not in points:
            points[cells] = Point(cells)
        points[cells].add(scheme, layout, status, value)
    return list(points.values())


def schemes_at(points: Iterable[Point]) -> list[str]:
    return in_order(scheme for point in points for scheme in point.statuses)


def account(points: Sequence[Point], renames: Mapping[str, str] | None = None) -> str:
    """What the means are of, and how many layouts had no plan somewhere, in words."""

    def named(schemes: Iterable[str]) -> str:
        return ", ".join((renames or {}).get(scheme, scheme) for scheme in schemes)

    layouts, schemes = len(set().union(*(point.layouts for point in points))), schemes_at(points)
    if counts := [len(point.shared) for point in points if point.shared]:
        some = " to ".join(map(str, dict.fromkeys([min(counts), max(counts)])))
        over = f"{layouts}" if min(counts) == layouts else f"{some} of {layouts}"
        same = ", the same for each scheme" * (len(schemes) > 1)
        words = f"Mean and {CONFIDENCE:.0%} confidence interval over {over} layouts{same}."
    else:
        words = f"None of the {layouts} layouts has a plan under every scheme."
    losses: dict[str, list[tuple[str, Layout]]] = {"impossible": [], "invalid": [], "failed": []}
    for point in points:
        for scheme, statuses in point.statuses.items():
            for at in statuses.keys() - point.values.get(scheme, {}).keys():
                losses[_loss(point, scheme, at)].append((scheme, at))
    lost = []
    for word, runs in losses.items():
        seeds, losers = len({at for _, at in runs}), in_order(scheme for scheme, _ in runs)
        under = f" under {named(losers)}" * (len(losers) < len(schemes))
        somewhere = len(points) > 1 and len(runs) < seeds * len(losers) * len(points)
        lost += [f"{seeds} {word}{under}{' at some points' * somewhere}"] * bool(runs)
    gaps = [(len(p.layouts) - len(ran), s) for p in points for s, ran in p.statuses.items()]
    if absent := in_order(scheme for missing, scheme in gaps if missing):
        lost.append(f"up to {max(gaps)[0]} not run under {named(absent)}")
    return words + f" Layouts with no plan: {'; '.join(lost)}." * bool(lost)


def _loss(point: Point, scheme: str, layout: Layout) -> str:
    """A method's plan that breaks a rule is invalid, unless every plan must."""
    if point.statuses[scheme][layout] != "infeasible":
        return "failed"
    proven = point.statuses.get(judged_as(scheme), {}).get(layout) == "infeasible"
    return "impossible" if proven else "invalid"


def paired(runs: "pd.DataFrame", keys: Sequence[str], y: str) -> "pd.Series":
    """Which runs count."""
    import pandas as pd

    points = {point.cells: point for point in points_of(runs, keys, y)}
    counted = [
        layout in points[cells].shared and scheme in points[cells].values
        for cells, layout, scheme in _places(runs, keys)
    ]
    return pd.Series(counted, runs.index, bool)


def averaged(runs: "pd.DataFrame", keys: Sequence[str], y: str) -> "pd.DataFrame":
    """A row for each point and scheme, with the mean, its interval and the `TALLIES`."""
    import pandas as pd

    numbers = [f"{y}_mean", f"{y}_ci_low", f"{y}_ci_high"]
    rows = [
        (*point.cells, scheme, *point.mean(scheme), *point.tallies(scheme).values())
        for point in points_of(runs, keys, y)
        for scheme in in_order(point.statuses)
    ]
    table = pd.DataFrame(rows, columns=[*keys, "scheme", *numbers, *TALLIES])
    return table.astype({key: runs[key].dtype for key in keys} | dict.fromkeys(numbers, float))
