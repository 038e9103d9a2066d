"""A sweep's figures: rate and mean power against the swept keys."""

import math
import re
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator

from covert_cli.plots import style
from covert_cli.plots.chart import Chart, by_scheme, schemes_in
from covert_cli.scenario.text import shown

_NAMES = {  # key: its words, and its symbol
    "covertness.observations": ("Observations", "$I$"),
    "covertness.antennas": ("Antennas", "$K$"),
    "covertness.epsilon": ("Covertness tolerance", "$ε$"),
    "jammer.power_w": ("Jamming power", "$P_J$"),
    "source.max_power_w": ("Peak power", r"$P_\mathrm{max}$"),
    "flight.duration_s": ("Flight period", "$T$"),
    "radius": ("Uncertainty radius", "$r$"),
}
_UNITS = {
    "s": "s",
    "m": "m",
    "w": "W",
    "j": "J",
    "mps": "m/s",
    "db": "dB",
    "dbm": "dBm",
    "radius": "m",
}
_MEASURES = {  # figure: the stored column, the plotted one, its factor, its label
    "rate": ("min_rate_bps_hz", "min_rate_bps_hz", 1, "Worst mean rate (bit/s/Hz)"),
    "power": ("mean_power_w", "mean_power_mw", 1e3, "Mean power (mW)"),
}
_FLAT = 0.01  # the y axis spans at least this part of its values, so rounding is not a trend
_ROWS_A_SHEET = 4
_MOST_LABELS = 7  # on one family of curves


def sweep_charts(table: pd.DataFrame, keys: list[str]) -> list[Chart]:
    """One key runs along x, the next makes a family of curves, and the rest make panels."""
    table = table.assign(**{key: _as_axis(table[key]) for key in keys})
    varied = [key for key in keys if table[key].nunique() > 1] or keys[:1]
    x = next((key for key in varied if _is_number(table[key])), varied[0])
    others = [key for key in varied if key != x]
    family, panel_keys = (others[0] if others else None), others[1:]
    table = table.assign(ok=table["status"].isin(["converged", "iteration_limit"]))
    panel = table.groupby(panel_keys, sort=False).ngroup() if panel_keys else 0 * table["ok"]
    sheets = list(table.groupby(panel // _ROWS_A_SHEET))
    charts = []
    for (name, (stored, y, factor, label)), (sheet, rows) in product(_MEASURES.items(), sheets):
        values = (rows[stored] * factor).where(rows["ok"])
        data = rows[[*keys, "scheme", "status"]].assign(**{y: values}).reset_index(drop=True)
        layout = _Layout(x, y, label, family, panel_keys)
        suffix = f"-{sheet + 1}" if len(sheets) > 1 else ""
        caption = f"{label.partition(' (')[0]} against {x}"
        charts.append(Chart(name + suffix, caption, data, layout.draw, layout.size(data)))
    return charts


@dataclass(frozen=True)
class _Layout:
    """With a family, each scheme has a column of its own, so its look keeps its meaning."""

    x: str
    y: str
    label: str
    family: str | None
    panel_keys: list[str]

    def cells(self, data: pd.DataFrame) -> list[list[tuple[str, pd.DataFrame]]]:
        """The title and the rows of each panel, by row and column."""
        if not self.panel_keys:
            panels = [("", data)]
        else:
            panels = [
                (", ".join(map(_setting, self.panel_keys, values)), rows)
                for values, rows in data.groupby(self.panel_keys, sort=False)
            ]
        schemes = schemes_in(data)
        if self.family is None or len(schemes) == 1:
            return [panels[at : at + 2] for at in range(0, len(panels), 2)]
        return [[(title, rows[rows["scheme"] == s]) for s in schemes] for title, rows in panels]

    def size(self, data: pd.DataFrame) -> tuple[float, float]:
        cells = self.cells(data)
        return style.COLUMN_IN if len(cells[0]) == 1 else style.PAGE_IN, 0.6 + 1.8 * len(cells)

    def draw(self, figure: FigureBase, data: pd.DataFrame) -> None:
        cells = self.cells(data)
        grid = figure.subplots(len(cells), len(cells[0]), sharex=True, sharey=True, squeeze=False)
        numeric = _is_number(data[self.x])
        places = np.sort(data[self.x].unique()) if numeric else np.array(data[self.x].unique())
        first = grid[0, 0]
        first.set_yscale("log" if _spans_decades(data[self.y].dropna()) else "linear")
        self._scale_x(first, places, numeric)
        ends: list[tuple[Axes, list[tuple[float, str]]]] = []
        for row_axes, row in zip(grid, cells, strict=True):
            row_axes[0].set_ylabel(self.label)
            for axes, (title, rows) in zip(row_axes, row, strict=False):
                axes.set_title(title)
                ends.append((axes, self._curves(axes, rows, places, numeric)))
            for axes in row_axes[len(row) :]:
                axes.set_visible(False)
        for column in grid.T:
            lowest = [axes for axes in column if axes.get_visible()][-1]
            lowest.set_xlabel(_axis_label(self.x))
            lowest.tick_params(labelbottom=True)
        low, high = first.get_ylim()
        if 0 < high - low < _FLAT * high:
            first.set_ylim((1 - _FLAT / 2) * low, (1 + _FLAT / 2) * high)
        for axes, labels in ends:
            _label_curves(axes, labels)
        style.legend(figure, schemes_in(data))

    def _scale_x(self, axes: Axes, places: Any, numeric: bool) -> None:
        if not numeric:
            axes.set_xticks(range(len(places)), [_text(place) for place in places])
            axes.set_xlim(-0.3, len(places) - 0.7)
            return
        if _spans_decades(places) and np.median(places) < places[-1] / 5:
            axes.set_xscale("log")
        elif places.dtype.kind == "i":
            axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        axes.update_datalim([(place, 1) for place in places[[0, -1]]], updatey=False)  # gaps too

    def _curves(
        self, axes: Axes, data: pd.DataFrame, places: Any, numeric: bool
    ) -> list[tuple[float, str]]:
        """Draw one panel, and give the height and the name of each curve of the family."""
        labels = []
        for scheme, runs in by_scheme(data):
            members = runs.groupby(self.family, sort=False) if self.family else [(None, runs)]
            for value, rows in members:
                heights = rows.set_index(self.x)[self.y].reindex(places).to_numpy()
                known = np.pad(np.isfinite(heights), 1)
                alone = np.flatnonzero(known[1:-1] & ~known[:-2] & ~known[2:])
                spaced = style.sparse_markers(len(places), scheme) if len(places) > 16 else None
                marked = spaced and sorted({*spaced, *alone})
                line = style.LOOKS[scheme].line(markevery=marked)
                axes.plot(places if numeric else range(len(places)), heights, gid=scheme, **line)
                if self.family and known.any():
                    labels.append((heights[known[1:-1]][-1], _setting(self.family, value)))
        return labels


def _label_curves(axes: Axes, labels: list[tuple[float, str]]) -> None:
    """Name curves beside their right ends, outside the axes, pushed apart where they crowd."""
    labels = sorted(labels)[:: max(1, math.ceil(len(labels) / _MOST_LABELS))]
    scale = axes.yaxis.get_transform()
    low, high = scale.transform(np.array(axes.get_ylim()))
    ends = (scale.transform(np.array([height for height, _ in labels])) - low) / (high - low)
    rungs = 0.09 * np.arange(len(labels))
    spots = np.minimum(np.maximum.accumulate(ends - rungs), 0.98 - rungs[-1:]) + rungs
    for (_, text), end, spot in zip(labels, ends, spots, strict=True):
        leader = {
            "arrowstyle": "-",
            "linewidth": 0.4,
            "color": "0.4",
            "shrinkA": 1,
            "shrinkB": 0,
            "relpos": (0, 0.5),
        }
        axes.annotate(
            text,
            (0.97, end),
            (1.07, spot),
            xycoords="axes fraction",
            va="center",
            fontsize=7,
            arrowprops=leader,
        )


def _is_number(column: pd.Series) -> bool:
    return bool(pd.api.types.is_numeric_dtype(column))


def _as_axis(column: pd.Series) -> pd.Series:
    """A budget that is null has no place on a number line, so then all values are categories."""
    if not column.isna().any():
        return column
    return column.map(lambda value: "none" if pd.isna(value) else f"{value:.12g}")


def _spans_decades(values: Any) -> bool:
    return bool(len(values) > 2 and values.min() > 0 and values.max() >= 50 * values.min())


def _unit(key: str) -> str:
    if key[-1].isdigit() or key.endswith(("start", "end", "position", "center")):
        return "m"  # a point, or one of its coordinates
    return _UNITS.get(key.rpartition("_")[2], "")


def _words(key: str) -> str:
    """`wardens.2.radius_m` as "warden 2 radius"."""
    stem, _, unit = key.rpartition("_")
    plain = re.sub(r"^(flight|channel|covertness|solver)\.", "", stem if unit in _UNITS else key)
    return re.sub(r"[._]", " ", re.sub(r"s(?=\.\d)", "", plain))


def _text(value: Any) -> str:
    return shown(value, 24).replace("$", r"\$") if isinstance(value, str) else f"{value:g}"


def _axis_label(key: str) -> str:
    return " ".join(_NAMES.get(key, (_words(key).capitalize(),))) + (
        f" ({_unit(key)})" if _unit(key) else ""
    )


def _setting(key: str, value: Any) -> str:
    if isinstance(value, str) and value.isalpha() and value != "none":
        return _text(value)
    name = _NAMES[key][1] if key in _NAMES else _words(key)
    return f"{name} = {_text(value)} {_unit(key) * (value != 'none')}".strip()
