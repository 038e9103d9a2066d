"""All the figures of one scenario, and the sheet that shows them together."""

import math
import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import FigureBase

from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.drawing.chart import Chart
from covert_cli.report.figures.drawing.legend import add_legend, fitted, legend_height_in
from covert_cli.report.figures.plans import detection, motion, rates
from covert_cli.report.figures.plans.convergence import convergence_chart
from covert_cli.report.figures.plans.criterion import criterion_of, told_apart
from covert_cli.report.figures.plans.maps.flight_map import map_chart, needs_panels
from covert_cli.report.figures.plans.maps.map3d import map3d_chart, raised
from covert_cli.report.figures.plans.maps.scene import same_ground
from covert_cli.report.figures.plans.power import power_chart
from covert_cli.report.figures.plans.runs import Run, is_flat, legend_entries

_LINE_IN = 0.16  # of the heading
_FILLS = 0.6  # a panel goes under the map if the gap there is this part of its height
_PLOTTED = {
    "power": "power_mw",
    "rate": "user_",
    "schedule": "user_",
    "convergence": "objective_value",
}


def scenario_charts(runs: Sequence[Run], title: str) -> list[Chart]:
    """Each chart that these runs have anything for, and then the overview."""
    mapped, climbing = same_ground(runs), motion.climbers(runs)
    in_turns = [run for run in runs if rates.takes_turns(run)]
    solved = any(run.plan.status != "scored" for run in runs)
    charts = [
        map_chart(runs) if mapped else None,
        power_chart(runs),
        map3d_chart(runs) if mapped and (climbing or raised(runs)) else None,
        motion.height_chart(runs) if climbing else None,
        rates.rate_chart(runs),
        rates.schedule_chart(in_turns) if in_turns else None,
        detection.dep_chart(runs),
        motion.acceleration_chart(runs),
        rates.users_chart(runs),
        convergence_chart(runs) if solved else None,
    ]
    drawn = [chart for chart in charts if chart]
    return [*drawn, _overview(runs, title, drawn)]


def _panels(runs: Sequence[Run], charts: Sequence[Chart]) -> list[Chart]:
    """The charts that tell something which the heading and the others do not."""
    panels: dict[str, Chart | None] = {chart.name: chart for chart in charts}
    panels["dep"] = detection.dep_chart(runs, brief=True)
    if "map" in panels and needs_panels(runs):
        panels["map"] = map_chart(runs[:1])
    if "map3d" in panels:
        climbing = [run for run in runs if motion.climbers([run])]
        panels["map3d"] = map3d_chart(climbing[:1]) if climbing else None
    if "height" in panels:
        panels["height"] = motion.height_chart(runs, motion.climbers(runs))
    for name, columns in _PLOTTED.items():
        if (chart := panels.get(name)) and is_flat(chart.data.filter(like=columns)):
            panels[name] = None
    if all(is_flat(rates.received(run.plan).mean(axis=0)) for run in runs):
        panels["users"] = None
    return [chart for chart in panels.values() if chart] or list(charts[:1])


def _facts(runs: Sequence[Run]) -> str:
    """What holds in every slot needs no panel."""
    goal = criterion_of(runs)
    best = goal.best(runs)
    (value,), objective = told_apart([goal.value(best.plan)]), goal.objective
    facts = f"{objective.label.capitalize()}: {value} {objective.unit}"
    facts += f" at best ({fitted(best.name, 1.5)}). " if len(runs) > 1 else ". "
    if not any(run.plan.scenario.wardens for run in runs):
        facts += "No wardens."
    else:
        least = min(run.plan.min_dep for run in runs)
        digits = 3 + max(0, -math.floor(math.log10(max(1 - least, 1e-12))) - 2)
        name = detection.dep_name(runs, "DEP")
        facts += f"Least {name}: {least:.{digits}f} ({detection.against(runs)})."
    if is_flat(np.concatenate([run.plan.user_power_w.ravel() for run in runs])):
        facts += f" The power is {1e3 * runs[0].plan.user_power_w[0, 0]:.4g} mW throughout."
    received = np.concatenate([rates.received(run.plan).ravel() for run in runs])
    if is_flat(received):
        facts += f" Each user receives {received[0]:.4g} bit/s/Hz throughout."
    return facts + " No jammer." * (not any(run.plan.scenario.has_jammer for run in runs))


def _height_in(cell: Sequence[Chart]) -> float:
    return sum(c.size_in[1] + legend_height_in(c.keys, style.COLUMN_IN) for c in cell)


def _rows(panels: Sequence[Chart]) -> list[list[list[Chart]]]:
    """Two cells to a row. An odd one has the last row to itself.

    A map cannot stretch to a tall neighbour, so it shares its cell with the panel that fits best.
    """
    cells = [[chart] for chart in panels]
    if len(cells) > 2 and panels[0].name == "map":
        gap = _height_in(cells[1]) - _height_in(cells[0])
        fitting = [at for at in range(2, len(cells)) if _FILLS * _height_in(cells[at]) <= gap]
        if fitting:
            cells[0] += cells.pop(min(fitting, key=lambda at: abs(_height_in(cells[at]) - gap)))
    return [cells[at : at + 2] for at in range(0, len(cells), 2)]


def _draw_cell(figure: FigureBase, cell: Sequence[Chart], height_in: float) -> None:
    """The last panel takes the height that is left."""
    heights = [_height_in([chart]) for chart in cell[:-1]]
    heights.append(height_in - sum(heights))
    parts = figure.subfigures(len(cell), height_ratios=heights, squeeze=False)[:, 0]
    for part, chart in zip(parts, cell, strict=True):
        chart.draw(part, chart.data)
        add_legend(part, chart.keys, style.COLUMN_IN)


def _overview(runs: Sequence[Run], title: str, charts: Sequence[Chart]) -> Chart:
    panels, lines = _panels(runs, charts), legend_entries(runs)
    rows = _rows(panels)
    heights = [max(map(_height_in, row)) for row in rows]
    width = 50 if not title.isascii() and max(title) >= "\u2e80" else 90  # square characters
    name = [style.literal(line) for line in textwrap.wrap(title, width, max_lines=4)]
    facts = textwrap.wrap(_facts(runs), 140)
    heading = _LINE_IN * (len(name) + len(facts)) + 0.1
    body = sum(heights) + legend_height_in(lines, style.PAGE_IN)

    def draw(figure: FigureBase, _: pd.DataFrame) -> None:
        top, sheet = figure.subfigures(2, height_ratios=(heading, body), squeeze=False)[:, 0]
        top.text(0.5, 1 - 0.05 / heading, "\n".join(name), fontsize=10, ha="center", va="top")
        top.text(0.5, 0, "\n".join(facts), ha="center", va="bottom")
        key_row = body - sum(heights)
        grid = sheet.add_gridspec(1 + len(rows), 2, height_ratios=[key_row, *heights])
        add_legend(sheet.add_subfigure(grid[0, :]), lines, style.PAGE_IN)
        for at, row in enumerate(rows, 1):
            for column, cell in enumerate(row):
                place = sheet.add_subfigure(grid[at, column] if len(row) > 1 else grid[at, :])
                _draw_cell(place, cell, heights[at - 1])

    data = pd.concat({chart.name: chart.data for chart in panels}, names=["figure"])
    data = data.reset_index(level="figure").reset_index(drop=True)
    return Chart("overview", "Overview", data, draw, (style.PAGE_IN, heading + body))
