"""A sweep's figures: each measure against the swept keys."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from matplotlib.figure import FigureBase

from covert_cli.objectives import has_secrecy_and_weights
from covert_cli.report.comparison.intervals import CONFIDENCE
from covert_cli.report.comparison.means import SEED, Point, account, averaged, paired, points_of
from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.drawing.chart import Chart
from covert_cli.report.figures.drawing.legend import LegendEntry, fitted, line_entry
from covert_cli.report.figures.sweep import words
from covert_cli.report.figures.sweep.curves import Curves, matching, panels_of
from covert_cli.report.figures.sweep.quantities import Quantity, measures
from covert_cli.report.figures.sweep.x_axis import is_number, spans_decades
from covert_cli.scenario.schema import Scenario
from covert_cli.schemes import SCHEMES, in_order

_PANELS_A_SHEET = 8
_MOST_LOSERS = 4  # schemes that the legend names for lacking a plan; the page names all


def sweep_charts(
    table: pd.DataFrame,
    keys: Sequence[str],
    renames: Mapping[str, str] | None = None,
    base: Scenario | None = None,
) -> list[Chart]:
    """One key runs along x, the next makes a family of curves, and the rest make panels.

    Seeds are averaged over. Their bands leave no room for a family, so it makes panels too.
    """
    secret, weighted = has_secrecy_and_weights(
        base, table[list(keys)].drop_duplicates().to_dict("records")
    )
    secret |= bool(table.attrs.get("secrecy"))
    schemes = in_order(table["scheme"])
    looks = dict(zip(schemes, style.see_through(style.looks(schemes)), strict=True))
    return [
        chart
        for measure in measures(table, keys, secret=secret, weighted=weighted)
        for chart in _Charts(measure, keys, looks, renames or {}).all()
    ]


@dataclass(frozen=True)
class _Charts:
    """Those of one measure. A scheme keeps its look under a new name."""

    measure: Quantity
    keys: Sequence[str]
    own_looks: Mapping[str, style.LineStyle]
    renames: Mapping[str, str]

    def all(self) -> list[Chart]:
        runs = self.measure.runs
        varied = [key for key in self.keys if runs[key].nunique(dropna=False) > 1]
        over_layouts = SEED in varied and runs[SEED].nunique() > 1
        varied = [key for key in varied or self.keys[:1] if key != SEED or not over_layouts]
        x = next((key for key in varied if is_number(runs[key])), varied[0] if varied else "scheme")
        others = [key for key in varied if key != x]
        if not over_layouts:
            return [*self._plain(x, others)]
        return [*self._means(x, others), *([] if varied else [self._distribution()])]

    @cached_property
    def _looks(self) -> dict[str, style.LineStyle]:
        return {self.renames.get(name, name): look for name, look in self.own_looks.items()}

    @property
    def _point(self) -> list[str]:
        return [key for key in self.keys if key != SEED]

    @property
    def _words(self) -> str:
        return self.measure.quantity.label.capitalize()

    def _renamed(self, data: pd.DataFrame) -> pd.DataFrame:
        return data.assign(scheme=[self.renames.get(name, name) for name in data["scheme"]])

    def _lines(self, data: pd.DataFrame) -> list[LegendEntry]:
        present = set(data["scheme"])
        return [line_entry(name, look) for name, look in self._looks.items() if name in present]

    def _sheets(
        self, panel_keys: Sequence[str], columns: int = 1
    ) -> Iterator[tuple[str, pd.DataFrame]]:
        """The name and the runs of each figure, where each panel takes so many columns."""
        panels, most = panels_of(self.measure.runs, panel_keys), _PANELS_A_SHEET // columns or 1
        for at in range(0, len(panels), most):
            name = self.measure.name + f"-{at // most + 1}" * (len(panels) > most)
            yield name, pd.concat(rows for _, rows in panels[at : at + most]).reset_index(drop=True)

    def _plain(self, x: str, others: list[str]) -> Iterator[Chart]:
        y, label = self.measure.column, style.axis_label(self.measure.quantity)
        family = others[0] if others else None
        curves = Curves(x, y, label, self._looks, family, others[1:])
        keys = []
        if family and not words.is_brief(family):  # a long name stands once
            said, _ = words.counted(family, self.measure.runs[family])
            keys.append(LegendEntry(f"Beside each curve: {words.axis_label(said)}", {}))
        for name, runs in self._sheets(others[1:], len(self._looks)):
            lost, data = runs[runs[y].isna()], self._renamed(runs)
            gaps = Counter(map(_why_no_plan, lost["scheme"], lost["status"]))
            counts = " and ".join(f"{count} {why}" for why, count in gaps.items())
            note = f"Gaps: of {len(data)} runs, {counts}." * bool(gaps)
            caption, size = f"{self._words} against {x}", curves.size(data)
            yield Chart(name, caption, data, curves.draw, size, self._lines(data), keys, note)

    def _means(self, x: str, others: list[str]) -> Iterator[Chart]:
        y, label = self.measure.column, style.axis_label(self.measure.quantity)
        ends = (f"{y}_ci_low", f"{y}_ci_high")
        curves = Curves(x, f"{y}_mean", label, self._looks, None, others, ends)
        for name, runs in self._sheets(others):
            points, data = points_of(runs, self._point, y), averaged(runs, self._point, y)
            data = self._renamed(data)
            keys = [LegendEntry(f"{CONFIDENCE:.0%} interval", *curves.interval_look(data))]
            keys += self._losses(points)
            caption = f"{self._words} against {x}, over random layouts"
            lines, note = [] if x == "scheme" else self._lines(data), account(points, self.renames)
            yield Chart(name, caption, data, curves.draw, curves.size(data), lines, keys, note)

    def _losses(self, points: Sequence[Point]) -> list[LegendEntry]:
        """Means are of the layouts that all have a plan for, so they hide who lacks one."""
        layouts, lost = len(set().union(*(point.layouts for point in points))), []
        for scheme in in_order(scheme for point in points for scheme in point.statuses):
            drawn = [point for point in points if scheme in point.values] or points
            planned = (set().union(*p.values.values()) - {*p.values.get(scheme, ())} for p in drawn)
            if count := len(set().union(*planned)):
                lost.append(f"{fitted(self.renames.get(scheme, scheme), 1.2)} in {count}")
        listed = ", ".join(lost[:_MOST_LOSERS]) + ", …" * (len(lost) > _MOST_LOSERS)
        none = len(set().union(*(p.layouts.difference(*p.values.values()) for p in points)))
        nor = f", nor from any scheme in {none}" * bool(none)
        text = textwrap.fill(f"No valid plan from {listed} of {layouts} layouts{nor}", 55)
        return [LegendEntry(text, {})] * bool(lost)

    def _distribution(self) -> Chart:
        """For a sweep of the seed alone: every layout, as an empirical distribution."""
        y, runs = self.measure.column, self.measure.runs
        data = self._renamed(runs.assign(counted=paired(runs, self._point, y)))
        counted, layouts = data[SEED][data["counted"]].nunique(), data[SEED].nunique()
        some = f"{counted} of " * (counted < layouts)

        def draw(figure: FigureBase, data: pd.DataFrame) -> None:
            axes = figure.add_subplot(xlabel=style.axis_label(self.measure.quantity, 60))
            axes.set(ylabel=f"Share of {some}{layouts} layouts at or below", ylim=(0, 1.02))
            axes.set_xscale("log" if spans_decades(data[y].dropna()) else "linear")
            for scheme, look in self._looks.items():
                if len(values := np.sort(matching(data[data["counted"]], "scheme", scheme)[y])):
                    line = look.line(markevery=[1 + mark for mark in look.marks(len(values))])
                    steps = np.append(values[0], values), np.linspace(0, 1, len(values) + 1)
                    axes.step(*steps, where="post", gid=scheme, **line)

        name, caption = f"{self.measure.name}-layouts", f"{self._words} in each layout"
        lines, keys = self._lines(data), self._losses(points_of(runs, self._point, y))
        return Chart(name, caption, data.reset_index(drop=True), draw, lines=lines, keys=keys)


def _why_no_plan(scheme: str, status: str) -> str:
    if status != "infeasible":
        return "failed"
    return "impossible" if scheme in SCHEMES else "invalid"
