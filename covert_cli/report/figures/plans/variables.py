"""The variables of a user's `System` against time."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import FigureBase

from covert_cli.report.figures.drawing.chart import Chart
from covert_cli.report.figures.drawing.text import fitted
from covert_cli.report.figures.plans import panels
from covert_cli.report.figures.plans.runs import Run, draw_lines, is_flat, legend_entries

_PER_FIGURE = 10
_UNIT_OF_SUFFIX = {"w": "W", "m": "m", "s": "s", "db": "dB", "dbm": "dBm", "rad": "rad", "hz": "Hz"}


def variables_charts(runs: Sequence[Run]) -> list[Chart]:
    """A panel for each variable. With many, the later figures are `variables-2` and so on."""
    names = list(dict.fromkeys(name for run in runs for name in run.plan.variables))
    charts = []
    for number, first in enumerate(range(0, len(names), _PER_FIGURE), 1):
        chart_name = "variables" if number == 1 else f"variables-{number}"
        charts.append(_chart(chart_name, runs, names[first : first + _PER_FIGURE]))
    return charts


def _chart(chart_name: str, runs: Sequence[Run], names: Sequence[str]) -> Chart:
    """The data have a row for each value, so that a variable may have any name."""
    frames = [
        pd.DataFrame(
            {"scheme": run.name, "variable": name, "time_s": run.plan.time_s, "value": values}
        )
        for run in runs
        for name, values in run.plan.variables.items()
        if name in names
    ]
    title_width_in = 2.4 if len(names) <= panels.MAX_STACKED else 1.0

    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        is_alone = len(names) == 1
        stack = panels.stack(figure, len(names), _label(names[0], 1.7) if is_alone else "Value")
        for axes, name in zip(stack, names, strict=True):
            rows = data[data["variable"] == name]
            draw_lines(axes, runs, rows, "value", **panels.line_options(len(names)))
            if not is_alone:
                axes.set_title(_label(name, title_width_in))
            if is_flat(rows["value"]) and (level := rows["value"].iloc[0]):  # hide the rounding
                axes.set_ylim(*sorted([0, 2 * level]))

    data = pd.concat(frames, ignore_index=True)
    size_in = panels.stack_size_in(len(names))
    caption = "The system's variables against time"
    return Chart(chart_name, caption, data, draw, size_in, legend_entries(runs))


def _label(name: str, width_in: float) -> str:
    """The variable's name as the user wrote it, with the unit that its suffix gives."""
    stem, _, suffix = name.rpartition("_")
    unit = _UNIT_OF_SUFFIX.get(suffix) if stem and not stem.endswith("bps") else None
    return fitted(name, width_in) + (f" ({unit})" if unit else "")
