"""The objective against the solver's iterations, and where each curve's start came from."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator

from covert_cli.plan import Plan, certificate
from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.drawing.chart import Chart
from covert_cli.report.figures.drawing.legend import LegendEntry, fitted, line_entry
from covert_cli.report.figures.plans.criterion import criterion_of
from covert_cli.report.figures.plans.runs import Run, by_run, overlay, table

_START = re.compile(r"; start: ([^;]+)")
_VALUE, _BOUND = "objective_value", "upper_bound_bps_hz"


def start_of(plan: Plan) -> str:
    """Only the winning start is stored, and it may have cost more than its curve shows."""
    if plan.status == "scored":
        return "scored, with no iterations"
    if found := _START.search(plan.message):
        return f"from {found[1]}"
    return f"from a start found after {plan.elapsed_s[0]:.2g} s of search"  # an older run


def convergence_chart(runs: Sequence[Run]) -> Chart:
    """A scored plan has no iterations, so it is a level line."""
    solved, goal = [run for run in runs if run.plan.status != "scored"], criterion_of(runs)
    scored = [run for run in runs if run not in solved]

    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        axes = figure.add_subplot(xlabel="Iteration of the winning start")
        axes.set_ylabel(style.axis_label(goal.objective))
        overlay(axes, solved, data, _VALUE, "iteration")
        for run, rows in by_run(scored, data):
            level, span = rows[_VALUE].iloc[-1], [0, max(data["iteration"].max(), 1)]
            axes.plot(span, [level, level], gid=f"{run.name} {_VALUE}", **run.look.line())
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.margins(x=0.03)
        bounded = list(by_run(runs, data.dropna()))
        for run, rows in bounded:
            look = run.look.line(marker="", linewidth=0.6)
            axes.axhline(rows[_BOUND].iloc[0], gid=f"{run.name} bound", **look)
            axes.autoscale(axis="y")
        for run, rows in bounded[:1]:
            value, bound = rows[[_VALUE, _BOUND]].iloc[-1]
            if value > 0:
                axes.set_title(f"{fitted(run.name, 1)}: {certificate(value, bound)}")

    def columns(plan: Plan) -> dict[str, Any]:
        return {
            "iteration": np.arange(len(plan.convergence_bps_hz)),
            "min_rate_bps_hz": plan.convergence_bps_hz,
            _BOUND: goal.bound(plan),
            "objective": goal.name,
            _VALUE: goal.trail(plan),
            "start": start_of(plan),
        }

    data = table(runs, columns)
    keys = [line_entry(f"{run.name}, {start_of(run.plan)}", run.look) for run in runs]
    keys += [LegendEntry("upper bound", style.LIMIT)] * bool(len(data.dropna()))
    return Chart("convergence", "Convergence of the winning start", data, draw, keys=keys)
