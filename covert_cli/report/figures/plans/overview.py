"""The overview: the figures of one scenario together as one figure."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import FigureBase

from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.drawing.chart import Chart
from covert_cli.report.figures.drawing.legend import Legend
from covert_cli.report.figures.drawing.text import wrapped
from covert_cli.report.figures.plans import detection, motion, rates
from covert_cli.report.figures.plans.criterion import criterion_of, distinguishable_texts
from covert_cli.report.figures.plans.maps.flight_map import map_chart
from covert_cli.report.figures.plans.maps.map3d import map3d_chart
from covert_cli.report.figures.plans.runs import Run, is_flat, legend_entries

_LINE_IN = 0.16  # the height of one line of the heading
_TITLE_SCALE = 1.25  # the size of the title's type, over that of the rest
_MAX_TITLE_LINES = 4
_FILLS_GAP = 0.6  # a chart goes under the map if the gap there is at least this part of its height
_PLOTTED_COLUMNS = {  # a chart is left out if its columns with this in their names are all level
    "power": "power_mw",
    "rate": "user_",
    "schedule": "user_",
    "convergence": "objective_value",
}

ChartStack = list[Chart]  # charts that stand one above the other, in one half of a row


def overview_chart(
    runs: Sequence[Run], title: str, charts: Sequence[Chart], remarks: Sequence[str]
) -> Chart:
    """A heading, one legend of the schemes, and the informative charts in two columns."""
    panels = [replace(chart, scheme_entries=()) for chart in _informative(runs, charts)]
    rows = _arrange(panels)
    row_heights_in = [max(map(_height_in, row)) for row in rows]
    legend = Legend(legend_entries(runs), remarks, style.PAGE_IN)
    title_lines = wrapped(title, (style.PAGE_IN - 0.5) / _TITLE_SCALE)[:_MAX_TITLE_LINES]
    fact_lines = wrapped(" ".join(_facts(runs)), style.PAGE_IN - 0.3)
    heading_in = _LINE_IN * style.font_scale() * (len(title_lines) + len(fact_lines)) + 0.1
    body_in = legend.height_in + sum(row_heights_in)

    def draw(figure: FigureBase, _: pd.DataFrame) -> None:
        top, body = figure.subfigures(2, height_ratios=(heading_in, body_in), squeeze=False)[:, 0]
        size_pt = _TITLE_SCALE * style.FONT_PT * style.font_scale()
        title_y = 1 - 0.05 / heading_in
        top.text(0.5, title_y, "\n".join(title_lines), fontsize=size_pt, ha="center", va="top")
        top.text(0.5, 0, "\n".join(fact_lines), ha="center", va="bottom")
        grid = body.add_gridspec(
            1 + len(rows), 2, height_ratios=[legend.height_in, *row_heights_in]
        )
        legend.draw(body.add_subfigure(grid[0, :]))
        for index, (row, height_in) in enumerate(zip(rows, row_heights_in, strict=True), 1):
            for column, cell in enumerate(row):
                area = grid[index, column] if len(row) > 1 else grid[index, :]
                _draw_cell(body.add_subfigure(area), cell, height_in)

    data = pd.concat({chart.name: chart.data for chart in panels}, names=["figure"])
    data = data.reset_index(level="figure").reset_index(drop=True)
    return Chart("overview", "Overview", data, draw, (style.PAGE_IN, heading_in + body_in))


def _informative(runs: Sequence[Run], charts: Sequence[Chart]) -> list[Chart]:
    """The charts that show something which the heading does not, each in a form one column wide."""
    by_name: dict[str, Chart | None] = {chart.name: chart for chart in charts}
    by_name["dep"] = detection.dep_chart(runs, brief=True)
    if charts[0].size_in[0] > style.COLUMN_IN:  # the map has a panel for each run
        by_name["map"] = map_chart(runs[:1], title=runs[0].title(2.8))
    if "map3d" in by_name:
        climbing = [run for run in runs if motion.climbing_kinds([run])]
        by_name["map3d"] = map3d_chart(climbing[:1]) if climbing else None
    if "height" in by_name:
        by_name["height"] = motion.height_chart(runs, motion.climbing_kinds(runs))
    for name, columns in _PLOTTED_COLUMNS.items():
        chart = by_name.get(name)
        if chart and is_flat(chart.data.filter(like=columns)):
            by_name[name] = None
    if all(is_flat(rates.received_rates(run.plan).mean(axis=0)) for run in runs):
        by_name["users"] = None
    return [chart for name, chart in by_name.items() if chart and "-" not in name]


def _facts(runs: Sequence[Run]) -> list[str]:
    """The sentences of the heading: the result, and whatever is the same in every slot."""
    criterion = criterion_of(runs)
    best = criterion.best(runs)
    if best is None:
        facts = ["No plan here is valid."]
    else:
        (value,) = distinguishable_texts([criterion.value(best.plan)])
        whose = f" at best ({best.name}{best.mark})" if len(runs) > 1 else ""
        facts = [f"{criterion.wording.heading}: {value} {criterion.wording.unit}{whose}."]
    facts.append(_describe_minimum_dep(runs))
    powers_w = np.concatenate([run.plan.user_power_w.ravel() for run in runs])
    if is_flat(powers_w):
        facts.append(f"The power is {1e3 * powers_w[0]:.4g} mW throughout.")
    received = np.concatenate([rates.received_rates(run.plan).ravel() for run in runs])
    if is_flat(received):
        facts.append(f"Each user receives {received[0]:.4g} bit/s/Hz throughout.")
    if not any(run.plan.scenario.has_jammer for run in runs):
        facts.append("No jammer.")
    return facts


def _describe_minimum_dep(runs: Sequence[Run]) -> str:
    if not any(run.plan.scenario.wardens for run in runs):
        return "No wardens."
    valid = [run for run in runs if not run.is_violating]
    lowest = min(run.plan.min_dep for run in valid or runs)
    leading_nines = -math.floor(math.log10(max(1 - lowest, 1e-12))) - 1
    decimals = max(3, leading_nines + 2)
    name = "Minimum mean DEP" if detection.has_mean_deps(runs) else "Minimum DEP"
    if 0 < len(valid) < len(runs):
        name += " of the valid plans"
    return f"{name}: {lowest:.{decimals}f} ({detection.describe_wardens(runs)})."


def _height_in(cell: ChartStack) -> float:
    return sum(chart.height_in for chart in cell)


def _arrange(charts: Sequence[Chart]) -> list[list[ChartStack]]:
    """Rows of two cells. An odd cell has the last row to itself.

    The map comes first. It cannot stretch to match a tall neighbour, so it shares its cell with
    the chart that fills the gap best.
    """
    cells = [[chart] for chart in charts]
    if len(cells) > 2:
        gap_in = _height_in(cells[1]) - _height_in(cells[0])
        fitting = [n for n in range(2, len(cells)) if _FILLS_GAP * _height_in(cells[n]) <= gap_in]
        if fitting:
            cells[0] += cells.pop(min(fitting, key=lambda n: abs(_height_in(cells[n]) - gap_in)))
    return [cells[first : first + 2] for first in range(0, len(cells), 2)]


def _draw_cell(figure: FigureBase, cell: ChartStack, height_in: float) -> None:
    """The last chart takes all the height that is left."""
    heights_in = [chart.height_in for chart in cell[:-1]]
    heights_in.append(height_in - sum(heights_in))
    parts = figure.subfigures(len(cell), height_ratios=heights_in, squeeze=False)[:, 0]
    for part, chart in zip(parts, cell, strict=True):
        chart.draw_into(part)
