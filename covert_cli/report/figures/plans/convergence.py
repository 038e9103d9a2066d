"""The objective against the iterations of the solver, or of a user's method."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator

from covert_cli.plan import Plan, certificate, is_made_elsewhere
from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.drawing.chart import Chart
from covert_cli.report.figures.drawing.legend import LegendEntry, line_entry
from covert_cli.report.figures.plans.criterion import criterion_of
from covert_cli.report.figures.plans.runs import Run, draw_lines, rows_by_run, table_of

_START = re.compile(r"; start: ([^;]+)")  # in a plan's message
_VALUE, _BOUND = "objective_value", "upper_bound_bps_hz"
_FINAL_VALUE: dict[str, Any] = {"marker": "", "linestyle": ":", "linewidth": 0.7}
_MAX_STARTS_NAMED = 4  # with more runs, the legend would be taller than the axes
_FARTHEST = 3  # times the plans' values; a method's curve leaves the figure beyond that


def has_curve(plan: Plan) -> bool:
    """Whether the solver made the plan, or a method that reported its iterations."""
    return plan.iterations > 0 or plan.status not in ("scored", "violating")


def convergence_chart(runs: Sequence[Run], *, names_starts: bool = True) -> Chart:
    """A plan without iterations is a level line. The legend can say where each start came from.

    A method may take a thousand times as many iterations as the solver, and its curve need not end
    at the value that we score. So beside a method's curve, each plan's value is a dotted line.
    """
    criterion = criterion_of(runs)
    with_curve = [run for run in runs if has_curve(run.plan)]
    without_curve = [run for run in runs if not has_curve(run.plan)]
    has_method = any(is_made_elsewhere(run.plan) for run in with_curve)

    def columns(plan: Plan) -> dict[str, Any]:
        return {
            "iteration": np.arange(len(plan.convergence_bps_hz)),
            "min_rate_bps_hz": plan.convergence_bps_hz,
            _BOUND: criterion.upper_bound(plan),
            "objective": criterion.name,
            _VALUE: criterion.by_iteration(plan),
            "start": _describe_start(plan),
            "plan_value": criterion.value(plan),
        }

    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        axes = figure.add_subplot(xlabel="Iteration", ylabel=style.axis_label(criterion.wording))
        draw_lines(axes, with_curve, data, _VALUE, "iteration")
        span = [0, max(data["iteration"].max(), 1)]
        for run, rows in rows_by_run(without_curve, data):
            value = rows["plan_value"].iloc[0]
            axes.plot(span, [value, value], gid=f"{run.name} {_VALUE}", **run.line())
        if has_method:
            for run, rows in rows_by_run(with_curve, data):
                value = rows["plan_value"].iloc[0]
                axes.plot(span, [value, value], gid=f"{run.name} final", **run.line(**_FINAL_VALUE))
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
        axes.margins(x=0.03)
        _draw_bounds(axes, runs, data.dropna(subset=_BOUND))
        if has_method:
            _leave_out_penalties(axes, data)

    data = table_of(runs, columns)
    entries = []
    names_starts = names_starts and len(runs) <= _MAX_STARTS_NAMED
    for run in runs:
        name = f"{run.name}, {_describe_start(run.plan)}" if names_starts else run.name
        entries.append(line_entry(name, run.style, run.mark))
    if has_method:
        entries.append(LegendEntry("value of the plan", {"color": "k", **_FINAL_VALUE}))
    if data[_BOUND].notna().any():
        entries.append(LegendEntry("upper bound", style.LIMIT_LINE))
    caption = "Convergence" if has_method else "Convergence of the best start"
    return Chart("convergence", caption, data, draw, other_entries=entries)


def _describe_start(plan: Plan) -> str:
    """Only the best start is stored, and finding it may have cost more than its curve shows."""
    if not has_curve(plan):
        return "scored, with no iterations"
    if is_made_elsewhere(plan):
        return "as the method reports"
    if found := _START.search(plan.message):
        return f"from {found[1]}"
    if plan.status == "violating":
        return "under its assumptions"
    return f"from a start found after {plan.elapsed_s[0]:.2g} s of search"  # an older release's run


def _draw_bounds(axes: Axes, runs: Sequence[Run], data: pd.DataFrame) -> None:
    """Draw each upper bound. The title says what the first one proves."""
    for index, (run, rows) in enumerate(rows_by_run(runs, data)):
        value, bound = rows[["plan_value", _BOUND]].iloc[0]
        axes.axhline(bound, gid=f"{run.name} bound", **run.line(marker="", linewidth=0.6))
        axes.autoscale(axis="y")
        if index == 0 and value > 0:
            axes.set_title(f"{run.title(1)}: {certificate(value, bound)}")


def _leave_out_penalties(axes: Axes, data: pd.DataFrame) -> None:
    """A metaheuristic may report huge penalties at first, which would flatten every other curve."""
    limit = _FARTHEST * data["plan_value"].abs().max()
    values = data[[_VALUE, _BOUND, "plan_value"]].to_numpy().ravel()
    near = values[np.abs(values) <= limit]
    if (data[_VALUE].abs() > limit).any() and limit > 0:
        margin = 0.05 * (np.ptp(near) or limit)
        axes.set_ylim(near.min() - margin, near.max() + margin)
