"""The power against time, and the rate against the solver's iterations."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator

from covert_cli.plan import Plan, certificate
from covert_cli.plots.drawing import style
from covert_cli.plots.drawing.chart import Chart
from covert_cli.plots.drawing.legend import Key, fitted
from covert_cli.plots.run.runs import Run, by_run, keys_of, overlay, table


def power_chart(runs: Sequence[Run]) -> Chart:
    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        axes = figure.add_subplot(xlabel=style.TIME, ylabel="Transmit power (mW)")
        overlay(axes, runs, data, "power_mw")
        axes.set_ylim(0, 1.06 * data["power_mw"].max() or None)

    data = table(runs, lambda plan: {"time_s": plan.time_s, "power_mw": 1e3 * plan.power_w})
    return Chart("power", "Transmit power of the source", data, draw, lines=keys_of(runs))


def convergence_chart(runs: Sequence[Run]) -> Chart:
    """A scored plan has no iterations, so its rate is a level line."""
    solved = [run for run in runs if run.plan.status != "scored"]
    scored = [run for run in runs if run not in solved]

    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        axes = figure.add_subplot(xlabel="Iteration", ylabel=style.WORST_RATE)
        overlay(axes, solved, data, "min_rate_bps_hz", "iteration")
        for run, rows in by_run(scored, data):
            level, span = rows["min_rate_bps_hz"].iloc[-1], [0, max(data["iteration"].max(), 1)]
            axes.plot(span, [level, level], gid=f"{run.name} min_rate_bps_hz", **run.look.line())
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.margins(x=0.03)
        bounded = list(by_run(runs, data.dropna()))
        for run, rows in bounded:
            look = run.look.line(marker="", linewidth=0.6)
            axes.axhline(rows["upper_bound_bps_hz"].iloc[0], gid=f"{run.name} bound", **look)
            axes.autoscale(axis="y")
        for run, rows in bounded[:1]:
            rate, bound = rows[["min_rate_bps_hz", "upper_bound_bps_hz"]].iloc[-1]
            if rate > 0:
                axes.set_title(f"{fitted(run.name, 1)}: {certificate(rate, bound)}")

    def columns(plan: Plan) -> dict[str, Any]:
        return {
            "iteration": np.arange(len(plan.convergence_bps_hz)),
            "min_rate_bps_hz": plan.convergence_bps_hz,
            "upper_bound_bps_hz": plan.upper_bound_bps_hz or np.nan,
        }

    data = table(runs, columns)
    keys = [Key("upper bound", style.LIMIT)] * bool(len(data.dropna()))
    caption = "Convergence of the winning start"
    return Chart("convergence", caption, data, draw, lines=keys_of(runs), keys=keys)
