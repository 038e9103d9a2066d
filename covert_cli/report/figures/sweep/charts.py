"""A sweep's figures: each quantity against the swept keys."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import FigureBase

from covert_cli.plan import REPAIRED
from covert_cli.report.comparison import captions
from covert_cli.report.comparison.gathering import SweepRuns
from covert_cli.report.comparison.intervals import CONFIDENCE
from covert_cli.report.comparison.means import (
    SEED,
    SweepPoint,
    column,
    in_the_means,
    points_of,
    schemes_at,
    table_of_means,
)
from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.drawing.chart import Chart
from covert_cli.report.figures.drawing.legend import LegendEntry, line_entry
from covert_cli.report.figures.drawing.theme import current_theme
from covert_cli.report.figures.sweep.curves import VIOLATING_MARKER, Curves, Series, panels_of
from covert_cli.report.figures.sweep.quantities import Quantity, quantities_of
from covert_cli.report.figures.sweep.swept_keys import SweptKey, swept_keys
from covert_cli.report.figures.sweep.x_axis import XAxis, spans_decades
from covert_cli.scenario.schema import Scenario

_PANELS_PER_FIGURE = 8
_MAX_NAMED = 4  # schemes that a figure names for lacking plans; its caption names them all


def charts_of_stored_sweep(sweep: SweepRuns, metrics: Sequence[str] = ()) -> list[Chart]:
    return sweep_charts(sweep.table, sweep.keys, sweep.origin.scenario, sweep.baselines, metrics)


def sweep_charts(
    table: pd.DataFrame,
    keys: Sequence[str],
    base: Scenario | None = None,
    baselines: Collection[str] = (),
    metrics: Sequence[str] = (),
) -> list[Chart]:
    """The charts of a sweep's rows, in the current theme. `keys` are the swept columns.

    The first numeric key runs along x, the next makes a family of curves, and the rest make panels.
    Seeds are averaged over. Their bands leave no room for a family, so that key makes panels too.
    """
    charts: list[Chart] = []
    for quantity in quantities_of(table, keys, base, metrics):
        charts += _ChartMaker(quantity, keys, baselines).charts()
    return charts


class _ChartMaker:
    """Makes the charts of one quantity."""

    def __init__(self, quantity: Quantity, keys: Sequence[str], baselines: Collection[str]) -> None:
        self.quantity, self.keys, self.baselines = quantity, list(keys), baselines
        self.theme = current_theme()
        self.naming = self.theme.naming
        self.over_layouts = SEED in keys and quantity.runs[SEED].nunique() > 1
        self.point_keys = [key for key in keys if key != SEED or not self.over_layouts]
        varied = [key for key in self.point_keys if quantity.runs[key].nunique(dropna=False) > 1]
        if not varied and not self.over_layouts:  # the sweep has one point
            varied = self.keys[:1]
        dimensions = swept_keys(quantity.runs, varied)
        numeric = [key for key in dimensions if key.is_numeric]
        self.x_key = next(iter(numeric or dimensions), None)  # None if the schemes run along x
        self.other_keys = [key for key in dimensions if key is not self.x_key]

    def charts(self) -> Iterator[Chart]:
        if not self.over_layouts:
            schemes = self.quantity.runs["scheme"].nunique()
            panels_each = schemes if self.other_keys else 1
            for name, runs in self._split_into_figures(self.other_keys[1:], panels_each):
                yield self._chart_of_runs(name, runs)
            return
        for name, runs in self._split_into_figures(self.other_keys, 1):
            yield self._chart_of_means(name, runs)
        if self.x_key is None:
            yield self._distribution_chart()

    def _split_into_figures(
        self, panel_keys: Sequence[SweptKey], panels_each: int
    ) -> Iterator[tuple[str, pd.DataFrame]]:
        """The name and the runs of each figure. Each value of the keys takes so many panels."""
        panels = panels_of(self.quantity.runs, panel_keys)
        per_figure = max(1, _PANELS_PER_FIGURE // panels_each)
        for number, first in enumerate(range(0, len(panels), per_figure), 1):
            name = self.quantity.name
            if len(panels) > per_figure:
                name += f"-{number}"
            rows = pd.concat(panel.rows for panel in panels[first : first + per_figure])
            yield name, rows.reset_index(drop=True)

    def _chart_of_runs(self, name: str, runs: pd.DataFrame) -> Chart:
        """The chart of a sweep without layouts, in which each point of a curve is one run."""
        y = self.quantity.column
        points = points_of(runs, self.point_keys, y)
        series, duplicates = self._series(runs, points)
        family, panel_keys = next(iter(self.other_keys), None), self.other_keys[1:]
        curves = replace(self._curves(name, y, series, panel_keys), family=family)
        data = self._data_of_runs(runs)
        caption = f"{self.quantity.wording.heading} against {curves.x.column}"
        chart = Chart(name, caption, data, curves.draw, curves.size_in(data))
        if family and not family.has_short_settings:
            entry = LegendEntry(f"Beside each curve: {family.axis_label(', ')}", {"ls": "none"})
            chart = replace(chart, other_entries=[entry])
        reasons = Counter(
            point.why_no_plan(scheme, layout, self.baselines)
            for point in points
            for scheme, statuses in point.statuses.items()
            for layout in statuses
            if scheme not in point.values
        )
        if reasons:
            counts = " and ".join(f"{count} {reason}" for reason, count in reasons.items())
            chart = replace(chart, note=f"Gaps: of {len(runs)} runs, {counts}.")
        return self._explained(chart, points, series, duplicates)

    def _chart_of_means(self, name: str, runs: pd.DataFrame) -> Chart:
        """The chart of a sweep with layouts, in which each point of a curve is a mean."""
        y = self.quantity.column
        points = points_of(runs, self.point_keys, y)
        series, duplicates = self._series(runs, points, merges=self.x_key is not None)
        curves = self._curves(name, f"{y}_mean", series, self.other_keys)
        curves = replace(curves, interval=(f"{y}_ci_low", f"{y}_ci_high"))
        data = self._renamed(table_of_means(runs, self.point_keys, y, self.naming))
        caption = f"{self.quantity.wording.heading} against {curves.x.column}, over random layouts"
        entries = [curves.interval_entry(f"{CONFIDENCE:.0%} interval")]
        chart = Chart(name, caption, data, curves.draw, curves.size_in(data), (), entries)
        chart = self._explained(chart, points, series, duplicates)
        return replace(chart, scheme_entries=()) if self.x_key is None else chart

    def _distribution_chart(self) -> Chart:
        """For a sweep of the seed alone: the empirical distribution of the layouts' values."""
        y, runs = self.quantity.column, self.quantity.runs
        points = points_of(runs, self.point_keys, y)
        series, duplicates = self._series(runs, points)
        data = self._data_of_runs(runs).assign(counted=in_the_means(runs, self.point_keys, y))
        counted, layouts = data[SEED][data["counted"]].nunique(), data[SEED].nunique()
        over = f"{counted} of {layouts}" if counted < layouts else f"{layouts}"

        def draw(figure: FigureBase, data: pd.DataFrame) -> None:
            axes = figure.add_subplot(xlabel=style.axis_label(self.quantity.wording, 60))
            axes.set(ylabel=f"Empirical CDF over {over} layouts", ylim=(0, 1.02))
            axes.set_xscale("log" if spans_decades(data[y].dropna()) else "linear")
            for name, _, line in series:
                values = np.sort(data[y][data["counted"] & (data["scheme"] == name)])
                if len(values):
                    steps = np.append(values[0], values), np.linspace(0, 1, len(values) + 1)
                    marked = [1 + index for index in line.marked_points(len(values))]
                    options = line.options(markevery=marked, gid=name, label=name)
                    axes.step(*steps, where="post", **options)

        caption = f"{self.quantity.wording.heading} in each layout"
        chart = Chart(f"{self.quantity.name}-layouts", caption, data.reset_index(drop=True), draw)
        return replace(self._explained(chart, points, series, duplicates), other_entries=())

    def _curves(
        self, figure_name: str, y: str, series: Sequence[Series], panel_keys: Sequence[SweptKey]
    ) -> Curves:
        if self.x_key is None:
            names, ticks = [each.name for each in series], [each.title(1.3) for each in series]
            x = XAxis("scheme", names, ticks)
        else:
            x = XAxis.of_key(self.x_key)
        label = style.axis_label(self.quantity.wording)
        has_range = self.theme.options_of(figure_name).ylim is not None
        return Curves(x, y, label, series, panel_keys, may_break_y=not has_range)

    def _renamed(self, data: pd.DataFrame) -> pd.DataFrame:
        return data.assign(scheme=list(map(self.naming.name, data["scheme"])))

    def _data_of_runs(self, runs: pd.DataFrame) -> pd.DataFrame:
        """The columns of the CSV file, for a figure that shows single runs."""
        names = dict.fromkeys([*self.keys, "scheme", "status", self.quantity.column])
        return self._renamed(runs[list(names)]).assign(
            violating=(runs["status"] == "violating").astype(int),
            repaired=[int(str(text).startswith(REPAIRED)) for text in column(runs, "message")],
        )

    def _series(
        self, runs: pd.DataFrame, points: Sequence[SweepPoint], *, merges: bool = True
    ) -> tuple[list[Series], dict[str, str]]:
        """The schemes to draw, and for each other one the drawn scheme that has the same plans."""
        results = self._results_by_scheme(runs) if merges else {}
        drawn: list[str] = []
        duplicates = {}
        for scheme in schemes_at(points, self.naming):
            twins = (each for each in drawn if merges and _agree(results[scheme], results[each]))
            if (twin := next(twins, None)) is None:
                drawn.append(scheme)
            else:
                duplicates[self.naming.name(scheme)] = self.naming.name(twin)
        styles = style.with_hollow_markers(self.theme.styles_of(drawn))
        series = [
            Series(self.naming.name(scheme), captions.mark(points, scheme), line)
            for scheme, line in zip(drawn, styles, strict=True)
        ]
        return series, duplicates

    def _results_by_scheme(self, runs: pd.DataFrame) -> dict[str, pd.DataFrame]:
        """For each scheme, the numbers by which its plans are told from others, point by point."""
        data = self._data_of_runs(runs).drop(columns="status")
        data = data.assign(scheme=runs["scheme"], rate=runs["min_rate_bps_hz"])
        data = data.assign(power=runs["mean_power_w"])
        data = data.sort_values(self.keys).set_index(self.keys)
        return {name: rows.drop(columns="scheme") for name, rows in data.groupby("scheme")}

    def _explained(
        self,
        chart: Chart,
        points: Sequence[SweepPoint],
        series: Sequence[Series],
        duplicates: dict[str, str],
    ) -> Chart:
        """The chart with its schemes' legend, and with all that a reader must know of them."""
        same_plans = captions.describe_duplicates(duplicates)
        violations = captions.describe_violations(points, self.naming)
        entries = list(chart.other_entries)
        if violations:
            entries.append(LegendEntry("violating plans", VIOLATING_MARKER))
        missing = self._describe_missing_plans(points) if self.over_layouts else []
        notes = [chart.note, captions.caption(points, self.naming, self.baselines), *same_plans]
        return replace(
            chart,
            scheme_entries=[line_entry(name, line, mark) for name, mark, line in series],
            other_entries=entries,
            remarks=[*violations, *missing, *same_plans],
            note=" ".join(filter(None, notes)),
        )

    def _describe_missing_plans(self, points: Sequence[SweepPoint]) -> list[str]:
        """The means are over the layouts in which all have a plan, so they hide who lacks one."""
        phrases = []
        for scheme in schemes_at(points, self.naming):
            lacking = set()
            for point in [point for point in points if scheme in point.values] or points:
                with_any_plan = set().union(*point.values.values())
                lacking |= with_any_plan - point.values.get(scheme, {}).keys()
            if lacking:
                phrases.append(f"{self.naming.name(scheme)} in {len(lacking)}")
        if not phrases:
            return []
        if len(phrases) > _MAX_NAMED:
            phrases[_MAX_NAMED:] = ["…"]
        layouts = set().union(*(point.layouts for point in points))
        sentence = f"No valid plan from {', '.join(phrases)} of {len(layouts)} layouts"
        with_no_plan = set().union(*(p.layouts.difference(*p.values.values()) for p in points))
        if with_no_plan:
            sentence += f", nor from any scheme in {len(with_no_plan)}"
        return [f"{sentence}."]


def _agree(first: pd.DataFrame, second: pd.DataFrame) -> bool:
    """Whether two schemes have the same results at the same points, and any plan at all."""
    if not first.index.equals(second.index) or first["rate"].isna().all():
        return False
    numbers = first.to_numpy(dtype=float), second.to_numpy(dtype=float)
    return bool(np.allclose(*numbers, rtol=1e-7, atol=0, equal_nan=True))
