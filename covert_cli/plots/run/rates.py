"""What the users receive: in each slot, on average, and by TDMA's schedule."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator

from covert_cli.arrays import Floats
from covert_cli.plan import Plan
from covert_cli.plots.drawing import style
from covert_cli.plots.drawing.chart import Chart
from covert_cli.plots.drawing.legend import fitted
from covert_cli.plots.run.panels import Panels
from covert_cli.plots.run.runs import Run, by_run, each, keys_of, overlay, table

_MEAN = "Mean rate (bit/s/Hz)"
_MOST_BARS = 24
_MOST_CELLS = 5_000  # of a schedule; more are stored as pixels


def takes_turns(run: Run) -> bool:
    return run.plan.scenario.channel.access == "tdma"


def received(plan: Plan) -> Floats:
    """Each user's rate over its share of each slot. The least mean of these is the result."""
    return plan.rate_bps_hz * plan.share


def rate_chart(runs: Sequence[Run]) -> Chart:
    """Each user below. Above, the worst user in each slot, or under TDMA each user's mean."""

    def columns(plan: Plan) -> dict[str, Any]:
        rates = received(plan)
        users = each("user_{}_bps_hz", rates)
        return {"time_s": plan.time_s, **users, "worst_bps_hz": rates.min(axis=1)}

    data = table(runs, columns)
    users = [column for column in data if column.startswith("user_")]
    tdma = any(map(takes_turns, runs))
    below = Panels(runs, users, "user", stacked=tdma)

    def draw_alone(figure: FigureBase, data: pd.DataFrame) -> None:
        axes = figure.add_subplot(xlabel=style.TIME, ylabel=style.RATE, title="user 1")
        overlay(axes, runs, data, "worst_bps_hz")

    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        heights = [2 if tdma else 1.5, *[1] * below.rows]
        grid = figure.add_gridspec(len(heights), below.across, height_ratios=heights)
        top = figure.add_subplot(grid[0, :])
        if tdma:
            top.set_title("mean over the flight")
            _draw_means(top, runs, _means(runs, data, users))
        else:
            top.set_title("worst user in each slot")
            overlay(top, runs, data, "worst_bps_hz")
        steps = {"drawstyle": "steps-post"} if tdma else {}
        below.draw(figure, below.cells(grid, 1), data, **steps)
        figure.supxlabel(style.TIME, fontsize=8)
        figure.supylabel("Received rate (bit/s/Hz)" if tdma else style.RATE, fontsize=8)

    if len(users) == 1:
        return Chart("rate", "Rate of the user", data, draw_alone, lines=keys_of(runs))
    caption = "Rate that each user receives" + " in its share of each slot" * tdma
    size = (style.COLUMN_IN, 1.9 + (0.6 if tdma else 0.9) * below.rows)
    return Chart("rate", caption, data, draw, size, keys_of(runs))


def users_chart(runs: Sequence[Run]) -> Chart:
    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        _draw_means(figure.add_subplot(ylabel=_MEAN), runs, data)

    def columns(plan: Plan) -> dict[str, Any]:
        means = received(plan).mean(axis=0)
        return {"user": np.arange(1, len(means) + 1), "mean_rate_bps_hz": means}

    return Chart("users", "Mean rate of each user", table(runs, columns), draw, lines=keys_of(runs))


def _means(runs: Sequence[Run], data: pd.DataFrame, users: Sequence[str]) -> pd.DataFrame:
    frames = [
        pd.DataFrame({"scheme": run.name, "mean_rate_bps_hz": rows[users].mean().to_numpy()})
        for run, rows in by_run(runs, data)
    ]
    return pd.concat([frame.assign(user=frame.index + 1) for frame in frames]).dropna()


def _draw_means(axes: Axes, runs: Sequence[Run], data: pd.DataFrame) -> None:
    """A bar for each user and run, or a marker where there are many."""
    users, width = int(data["user"].max()), 0.84 / len(runs)
    upright = 90 * (len(data) > (12 if data["mean_rate_bps_hz"].min() >= 1 else 8))
    for order, (run, rows) in enumerate(by_run(runs, data)):
        means, look = rows["mean_rate_bps_hz"], run.look
        places = rows["user"] + width * (order - (len(runs) - 1) / 2)
        dots = look.line(linestyle="none", markersize=2.8)
        axes.plot(places, means, gid=f"{run.name} means", zorder=3, **dots)
        if len(data) <= _MOST_BARS:
            faint = style.tint(look.color, strength=0.4)
            bars = axes.bar(places, means, min(0.85 * width, 0.5), fc=faint, ec=look.color, lw=0.6)
            axes.bar_label(bars, fmt="%#.3g", fontsize=6, padding=2.5, rotation=upright)
    axes.set_xlim(0.5, users + 0.5)
    if len(data) <= _MOST_BARS:
        axes.set_ylim(0, (1.45 if upright else 1.25) * data["mean_rate_bps_hz"].max() or 1)
    axes.grid(False, axis="x")
    if users <= 6:
        axes.set_xticks(range(1, users + 1), [f"user {n}" for n in range(1, users + 1)])
    else:
        axes.set_xlabel("User")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def schedule_chart(runs: Sequence[Run]) -> Chart:
    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        panels = figure.subplots(len(runs), sharex=True, squeeze=False)[:, 0]
        for axes, (run, rows) in zip(panels, by_run(runs, data), strict=True):
            shares = rows.filter(like="user_").dropna(axis="columns").to_numpy().T
            times = rows["time_s"].to_numpy()
            shades = LinearSegmentedColormap.from_list("shares", ["w", run.look.color])
            edges = np.append(times, times[-1] + times[1]), np.arange(len(shares) + 1) + 0.5
            look = {"cmap": shades, "vmin": 0, "vmax": 1, "edgecolors": "face", "linewidth": 0.2}
            served = np.ma.masked_equal(shares, 0)  # the cells' edges close the seams between them
            mesh = axes.pcolormesh(*edges, served, rasterized=shares.size > _MOST_CELLS, **look)
            axes.set(ylabel="User", title=fitted(run.name, 2.4))
            axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
            figure.colorbar(
                mesh, ax=axes, label="Share", ticks=(0, 1), aspect=12, fraction=0.03, pad=0.02
            )
        panels[-1].set_xlabel(style.TIME)

    data = table(runs, lambda plan: {"time_s": plan.time_s, **each("user_{}_share", plan.share)})
    size = (style.COLUMN_IN, 0.6 + 0.8 * len(runs))
    return Chart("schedule", "Each user's share of each slot", data, draw, size)
