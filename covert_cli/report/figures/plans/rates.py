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
from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.drawing.chart import Chart
from covert_cli.report.figures.drawing.legend import LegendEntry, fitted
from covert_cli.report.figures.plans.criterion import Criterion, criterion_of, secret, told_apart
from covert_cli.report.figures.plans.panels import Panels
from covert_cli.report.figures.plans.runs import Run, by_run, each, legend_entries, table

_LEAST: dict[str, Any] = {"color": "k", "linewidth": 1.0}
_ROW_IN = 0.16  # of one run's bar
_MOST_BARS = 24
_MOST_CELLS = 5_000  # of a schedule; more are stored as pixels


def takes_turns(run: Run) -> bool:
    return run.plan.scenario.channel.access == "tdma"


def received(plan: Plan) -> Floats:
    """Each user's rate over its share of each slot."""
    return plan.rate_bps_hz * plan.share


def _rate(runs: Sequence[Run]) -> str:
    return "secrecy rate" if secret(runs) else "rate"


def rate_chart(runs: Sequence[Run]) -> Chart:
    """Above, what each run achieves. Below, each user's rate, whose peaks may mislead."""
    goal = criterion_of(runs)

    def columns(plan: Plan) -> dict[str, Any]:
        rates = received(plan)
        users = each("user_{}_bps_hz", rates)
        result = {"objective": goal.name, "objective_value": goal.value(plan)}
        return {"time_s": plan.time_s, **users, "worst_bps_hz": rates.min(axis=1), **result}

    data = table(runs, columns)
    users = [column for column in data if column.startswith("user_")]
    tdma = any(map(takes_turns, runs)) and len(users) > 1
    below = Panels(runs, users, "user", stacked=tdma)
    heights = [0.05 + _ROW_IN * len(runs), *[0.45 if tdma else 0.95] * below.rows]

    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        parts: Any = figure.subfigures(
            2, height_ratios=(heights[0] + 0.45, size[1] - heights[0] - 0.45)
        )
        _draw_results(parts[0].add_subplot(), runs, goal, data)
        grid = parts[1].add_gridspec(below.rows, below.across)
        steps = {"drawstyle": "steps-post"} if tdma else {}
        below.draw(parts[1], below.cells(grid, 0), data, **steps)
        parts[1].supxlabel(style.TIME, fontsize=8)
        label = f"{'received ' * tdma}{_rate(runs)} (bit/s/Hz)"
        parts[1].supylabel(label[0].upper() + label[1:], fontsize=8)

    caption = f"{goal.objective.label.capitalize()}, and the {_rate(runs)} of each user"
    caption += " in its share of each slot" * tdma
    size = (style.COLUMN_IN, 0.9 + sum(heights) + 0.2 * below.rows)
    return Chart("rate", caption, data, draw, size, legend_entries(runs))


def _draw_results(axes: Axes, runs: Sequence[Run], goal: Criterion, data: pd.DataFrame) -> None:
    """A bar for each run, from zero, with its name in it. The best is in bold."""
    values = [rows["objective_value"].iloc[0] for _, rows in by_run(runs, data)]
    texts, most = told_apart(values), max(values) or 1
    best = texts[runs.index(goal.best(runs))]
    for row, (run, value, text) in enumerate(zip(runs, values, texts, strict=True)):
        faint, name = style.tint(run.look.color, strength=0.4), f"{run.name} objective_value"
        axes.barh(row, value, 0.8, fc=faint, ec=run.look.color, lw=0.6, gid=name)
        font: dict[str, Any] = {"va": "center_baseline", "fontsize": 7}
        font |= {"weight": "bold"} if text == best and len(set(texts)) > 1 else {}
        axes.text(0.015 * most, row, fitted(run.name, 2.4), **font)
        axes.text(1.19 * most, row, text, ha="right", **font)
    ticks = np.asarray(MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(0, most))
    axes.set(xticks=ticks[ticks <= 1.05 * most], yticks=[])
    axes.set(xlim=(0, 1.21 * most), ylim=(len(runs) - 0.4, -0.6))
    axes.set_title(style.axis_label(goal.objective, 70))
    axes.tick_params(length=2)
    axes.grid(False)


def users_chart(runs: Sequence[Run]) -> Chart:
    """With each user's least rate and weight, if any has one."""

    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        _draw_means(figure.add_subplot(ylabel=f"Mean {_rate(runs)} (bit/s/Hz)"), runs, data)

    def columns(plan: Plan) -> dict[str, Any]:
        means, users = received(plan).mean(axis=0), plan.scenario.users
        return {
            "user": np.arange(1, len(means) + 1),
            "mean_rate_bps_hz": means,
            "least_rate_bps_hz": [user.min_rate_bps_hz for user in users],
            "weight": [user.weight for user in users],
        }

    data, caption = table(runs, columns), f"Mean {_rate(runs)} of each user"
    keys = [LegendEntry("least rate that it must get", _LEAST)] * bool(
        data["least_rate_bps_hz"].any()
    )
    return Chart("users", caption, data, draw, lines=legend_entries(runs), keys=keys)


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
        if (asked := rows["least_rate_bps_hz"] > 0).any():
            ends = places[asked] - width / 2, places[asked] + width / 2
            axes.hlines(rows["least_rate_bps_hz"][asked], *ends, zorder=2.5, gid="least", **_LEAST)
    axes.set_xlim(0.5, users + 0.5)
    if len(data) <= _MOST_BARS:
        most = data[["mean_rate_bps_hz", "least_rate_bps_hz"]].max(axis=None)
        axes.set_ylim(0, (1.45 if upright else 1.25) * most or 1)
    axes.grid(False, axis="x")
    if users <= 6:
        weights = data.groupby("user")["weight"].unique()
        weighted = (data["weight"] != 1).any() and weights.map(len).max() == 1
        names = [f"user {n}" + f"\nweight {w[0]:.3g}" * int(weighted) for n, w in weights.items()]
        axes.set_xticks(range(1, users + 1), names)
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
