"""One number of each run, as a horizontal bar."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator

from covert_cli.objectives import Wording
from covert_cli.report.comparison.metrics import OBJECTIVE_VALUE, metric_wording
from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.drawing.chart import Chart
from covert_cli.report.figures.plans.criterion import criterion_of, distinguishable_texts
from covert_cli.report.figures.plans.runs import Run, rows_by_run, table_of

_ROW_IN = 0.16


def bars_height_in(runs: Sequence[Run]) -> float:
    """The height of the bars, with their title and their axis."""
    return (0.5 + _ROW_IN * len(runs)) * style.font_scale()


def metric_chart(runs: Sequence[Run], metric: str) -> Chart | None:
    """A field of the summary, for the runs that have a value of it."""
    runs = [run for run in runs if getattr(run.plan, metric) is not None]
    if not runs:
        return None
    if metric == OBJECTIVE_VALUE:
        criterion = criterion_of(runs)
        wording = criterion.wording
        data = table_of(runs, lambda plan: {metric: [criterion.value(plan)]})
    else:
        wording = metric_wording(metric, runs[0].plan.scenario)
        data = table_of(runs, lambda plan: {metric: [getattr(plan, metric)]})

    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        draw_bars(figure.add_subplot(), runs, data, metric, wording)

    return Chart(metric, wording.heading, data, draw, (style.COLUMN_IN, bars_height_in(runs)))


def draw_bars(
    axes: Axes, runs: Sequence[Run], data: pd.DataFrame, column: str, quantity: Wording
) -> None:
    """A bar from zero for each run, with its name and its value. The best valid run is in bold."""
    values = [rows[column].tolist()[0] for _, rows in rows_by_run(runs, data)]
    texts = distinguishable_texts(values)
    valid = [index for index, run in enumerate(runs) if not run.is_violating]
    best_text = None
    if valid and quantity.sign and len(set(texts)) > 1:
        best_text = texts[max(valid, key=lambda index: quantity.sign * values[index])]
    longest = max(values) if max(values) > 0 else 1
    for row, run in enumerate(runs):
        colour = run.style.color
        # A violating plan's bar is empty, so that it does not look like a result.
        fill = "white" if run.is_violating else style.tint(colour, strength=0.4)
        look: dict[str, Any] = {"facecolor": fill, "edgecolor": colour, "linewidth": 0.6}
        axes.barh(row, values[row], 0.8, gid=f"{run.name} {column}", label=run.name, **look)
        font: dict[str, Any] = {"va": "center_baseline", "fontsize": 7 * style.font_scale()}
        if row in valid and texts[row] == best_text:
            font["weight"] = "bold"
        axes.text(0.015 * longest, row, run.title(2.4), **font)
        axes.text(1.19 * longest, row, texts[row], ha="right", **font)
    ticks = np.asarray(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(0, longest))
    axes.set(xticks=ticks[ticks <= 1.05 * longest], yticks=[])
    axes.set(xlim=(0, 1.21 * longest), ylim=(len(runs) - 0.4, -0.6))
    axes.set_title(style.axis_label(quantity, line_length=70))
    axes.tick_params(length=2)
    axes.grid(False)
