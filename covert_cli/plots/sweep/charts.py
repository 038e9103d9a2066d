"""A sweep's figures: rate and mean power against the swept keys."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import FigureBase

from covert_cli.comparison.means import SEED, account, averaged, paired, points_of
from covert_cli.plots.drawing import style
from covert_cli.plots.drawing.chart import Chart
from covert_cli.plots.drawing.legend import Key, key_of
from covert_cli.plots.sweep.abscissa import is_number, spans_decades
from covert_cli.plots.sweep.curves import (
    Curves,
    add_note,
    matching,
    note_height_in,
    panels_of,
    schemes_in,
)

_PANELS_A_SHEET = 8


class _Measure(NamedTuple):
    name: str
    stored: str
    plotted: str
    factor: float
    label: str

    @property
    def words(self) -> str:
        return self.label.partition(" (")[0]


_MEASURES = (
    _Measure("rate", "min_rate_bps_hz", "min_rate_bps_hz", 1, style.WORST_RATE),
    _Measure("power", "mean_power_w", "mean_power_mw", 1e3, "Mean power (mW)"),
)


def sweep_charts(table: pd.DataFrame, keys: Sequence[str]) -> list[Chart]:
    """One key runs along x, the next makes a family of curves, and the rest make panels.

    Seeds are averaged over. Their bands leave no room for a family, so it makes panels too.
    """
    varied = [key for key in keys if table[key].nunique(dropna=False) > 1] or list(keys[:1])
    over_layouts = SEED in varied and table[SEED].nunique() > 1
    varied = [key for key in varied if key != SEED or not over_layouts]
    x = next((key for key in varied if is_number(table[key])), varied[0] if varied else "scheme")
    others = [key for key in varied if key != x]
    has_plan = table["status"].isin(["converged", "iteration_limit"])
    charts: list[Chart] = []
    for measure in _MEASURES:
        values = (table[measure.stored].astype(float) * measure.factor).where(has_plan)
        runs = table[[*keys, "scheme", "status"]].assign(**{measure.plotted: values})
        if not over_layouts:
            charts += _plain(measure, runs, x, others)
            continue
        point = [key for key in keys if key != SEED]
        charts += _means(measure, runs, point, x, others)
        if not varied:
            charts.append(_distribution(measure, runs, point))
    return charts


def _lines(data: pd.DataFrame) -> list[Key]:
    return [key_of(scheme, style.LOOKS[scheme]) for scheme in schemes_in(data)]


def _sheets(
    measure: _Measure, runs: pd.DataFrame, panel_keys: Sequence[str], columns: int = 1
) -> Iterator[tuple[str, pd.DataFrame]]:
    """The name and the runs of each figure, where each panel takes so many columns."""
    panels, most = panels_of(runs, panel_keys), _PANELS_A_SHEET // columns
    for at in range(0, len(panels), most):
        name = f"{measure.name}-{at // most + 1}" if len(panels) > most else measure.name
        yield name, pd.concat(rows for _, rows in panels[at : at + most]).reset_index(drop=True)


def _plain(measure: _Measure, runs: pd.DataFrame, x: str, others: list[str]) -> Iterator[Chart]:
    curves = Curves(x, measure.plotted, measure.label, others[0] if others else None, others[1:])
    for name, data in _sheets(measure, runs, others[1:], len(schemes_in(runs))):
        gaps = Counter(
            data["status"][data[measure.plotted].isna()].replace("infeasible", "impossible")
        )
        lost = " and ".join(f"{count} {status}" for status, count in gaps.items())
        note = f"Gaps: of {len(data)} runs, {lost}." * bool(gaps)
        caption = f"{measure.words} against {x}"
        yield Chart(name, caption, data, curves.draw, curves.size(data), _lines(data), note=note)


def _means(
    measure: _Measure, runs: pd.DataFrame, point: list[str], x: str, others: list[str]
) -> Iterator[Chart]:
    y = measure.plotted
    for name, rows in _sheets(measure, runs, others):
        data = averaged(rows, point, y)
        note, ends = account(points_of(rows, point, y)), (f"{y}_ci_low", f"{y}_ci_high")
        curves = Curves(x, f"{y}_mean", measure.label, None, others, ends, note)
        caption = f"{measure.words} against {x}, over random layouts"
        lines = [] if x == "scheme" else _lines(data)
        yield Chart(name, caption, data, curves.draw, curves.size(data), lines, note=note)


def _distribution(measure: _Measure, runs: pd.DataFrame, point: list[str]) -> Chart:
    """For a sweep of the seed alone: every layout, as an empirical distribution."""
    y = measure.plotted
    data = runs.assign(counted=paired(runs, point, y)).reset_index(drop=True)
    counted, layouts = data[SEED][data["counted"]].nunique(), data[SEED].nunique()
    note = f"The {counted} of {layouts} layouts that have a plan under each scheme shown."
    note *= counted < layouts

    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        axes = figure.add_subplot(xlabel=measure.label, ylabel="Share of layouts at or below")
        axes.set_xscale("log" if spans_decades(data[y].dropna()) else "linear")
        for scheme in schemes_in(shown := data[data["counted"]]):
            values, look = np.sort(matching(shown, "scheme", scheme)[y]), style.LOOKS[scheme]
            line = look.line(markevery=[1 + mark for mark in look.marks(len(values))])
            shares = np.linspace(0, 1, len(values) + 1)
            axes.step(np.append(values[0], values), shares, where="post", gid=scheme, **line)
        axes.set_ylim(0, 1.02)
        add_note(figure, note, style.COLUMN_IN)

    size = (style.COLUMN_IN, 2.15 + note_height_in(note, style.COLUMN_IN))
    caption = f"{measure.words} in each layout"
    return Chart(f"{measure.name}-layouts", caption, data, draw, size, _lines(data))
