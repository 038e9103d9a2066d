"""What the users receive: in each slot, on average, and by the TDMA schedule."""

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
from covert_cli.report.figures.drawing.chart import SIDE_PANEL, Chart
from covert_cli.report.figures.drawing.legend import LegendEntry
from covert_cli.report.figures.plans.bars import bars_height_in, draw_bars
from covert_cli.report.figures.plans.criterion import criterion_of, has_secrecy_rates
from covert_cli.report.figures.plans.panels import NodePanels
from covert_cli.report.figures.plans.runs import (
    Run,
    legend_entries,
    numbered_columns,
    rows_by_run,
    table_of,
)

_AVERAGE, _REQUIRED = "mean_rate_bps_hz", "least_rate_bps_hz"  # columns of users.csv
_REQUIRED_LINE: dict[str, Any] = {"color": "k", "linewidth": 1.0}
_MAX_BARS = 24  # with more users and runs, their rates are only markers
_MAX_NAMED_USERS = 6
_MAX_VECTOR_CELLS = 5_000  # a schedule with more cells is stored as pixels


def uses_tdma(run: Run) -> bool:
    return run.plan.scenario.channel.access == "tdma"


def received_rates(plan: Plan) -> Floats:
    """Each user's rate times its share of the slot, in bit/s/Hz, with shape (slots, users)."""
    return plan.rate_bps_hz * plan.share


def _rate_word(runs: Sequence[Run]) -> str:
    return "secrecy rate" if has_secrecy_rates(runs) else "rate"


def rate_chart(runs: Sequence[Run]) -> Chart:
    """Each run's objective above, and each user's rate against time below.

    The objective comes first because a run with high peaks may still have a low average.
    """
    criterion = criterion_of(runs)

    def columns(plan: Plan) -> dict[str, Any]:
        rates = received_rates(plan)
        return {
            "time_s": plan.time_s,
            **numbered_columns("user_{}_bps_hz", rates),
            "worst_bps_hz": rates.min(axis=1),
            "objective": criterion.name,
            "objective_value": criterion.value(plan),
        }

    data = table_of(runs, columns)
    users = [name for name in data if name.startswith("user_")]
    has_shares = any(uses_tdma(run) for run in runs) and len(users) > 1
    user_panels = NodePanels(runs, users, "user", is_stacked=has_shares)
    heights_in = bars_height_in(runs), 0.45 + (0.65 if has_shares else 1.15) * user_panels.rows
    label = f"received {_rate_word(runs)}" if has_shares else _rate_word(runs)

    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        upper, lower = figure.subfigures(2, height_ratios=heights_in, squeeze=False)[:, 0]
        bars = upper.add_subplot(label=SIDE_PANEL)
        draw_bars(bars, runs, data, "objective_value", criterion.wording)
        grid = lower.add_gridspec(user_panels.rows, user_panels.columns)
        user_panels.draw(lower, grid, 0, data, drawstyle="steps-post" if has_shares else "default")
        lower.supxlabel(style.TIME_LABEL)
        lower.supylabel(f"{label.capitalize()} (bit/s/Hz)")

    caption = f"{criterion.wording.heading}, and the {_rate_word(runs)} of each user"
    if has_shares:
        caption += " in its share of each slot"
    size_in = (style.COLUMN_IN, sum(heights_in))
    return Chart("rate", caption, data, draw, size_in, legend_entries(runs))


def users_chart(runs: Sequence[Run]) -> Chart:
    """Each user's average rate, with its minimum rate and its weight if any user has one."""
    quantity = f"Average {_rate_word(runs)}"

    def columns(plan: Plan) -> dict[str, Any]:
        users = plan.scenario.users
        return {
            "user": np.arange(1, len(users) + 1),
            _AVERAGE: received_rates(plan).mean(axis=0),
            _REQUIRED: [user.min_rate_bps_hz for user in users],
            "weight": [user.weight for user in users],
        }

    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        axes = figure.add_subplot(ylabel=f"{quantity} (bit/s/Hz)")
        _draw_averages(axes, runs, data)
        _name_users(axes, data)

    data = table_of(runs, columns)
    entries = [LegendEntry("minimum rate (QoS)", _REQUIRED_LINE)] if data[_REQUIRED].any() else []
    caption = f"{quantity} of each user"
    return Chart(
        "users", caption, data, draw, scheme_entries=legend_entries(runs), other_entries=entries
    )


def _draw_averages(axes: Axes, runs: Sequence[Run], data: pd.DataFrame) -> None:
    """A marker for each user and run. Where there are few, each stands on a bar with its value."""
    width, has_bars = 0.84 / len(runs), len(data) <= _MAX_BARS
    most_side_by_side = 12 if data[_AVERAGE].min() >= 1 else 8  # a value below 1 has more digits
    rotation = 90 if len(data) > most_side_by_side else 0
    for index, (run, rows) in enumerate(rows_by_run(runs, data)):
        x = rows["user"] + width * (index - (len(runs) - 1) / 2)
        markers = run.line(linestyle="none", markersize=2.8)
        axes.plot(x, rows[_AVERAGE], gid=f"{run.name} means", zorder=3, **markers)
        if has_bars:
            colour = run.style.color
            fill = "white" if run.is_violating else style.tint(colour, strength=0.4)
            bars = axes.bar(x, rows[_AVERAGE], min(0.85 * width, 0.5), fc=fill, ec=colour, lw=0.6)
            size_pt = 6 * style.font_scale()
            axes.bar_label(bars, fmt="%#.3g", fontsize=size_pt, padding=2.5, rotation=rotation)
        has_minimum = rows[_REQUIRED] > 0
        if has_minimum.any():
            left, right = x[has_minimum] - width / 2, x[has_minimum] + width / 2
            axes.hlines(rows[_REQUIRED][has_minimum], left, right, zorder=2.5, **_REQUIRED_LINE)
    if has_bars:
        highest = data[[_AVERAGE, _REQUIRED]].max(axis=None)
        room_for_values = 1.45 if rotation else 1.25
        axes.set_ylim(0, room_for_values * highest if highest > 0 else 1)


def _name_users(axes: Axes, data: pd.DataFrame) -> None:
    """Label the x axis. The weights are shown if they differ from 1 and all the runs agree."""
    users = int(data["user"].max())
    axes.set_xlim(0.5, users + 0.5)
    axes.grid(False, axis="x")
    if users > _MAX_NAMED_USERS:
        axes.set_xlabel("User")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        return
    weights = data.groupby("user")["weight"].unique()
    shows_weights = (data["weight"] != 1).any() and weights.map(len).max() == 1
    names = [
        f"user {number}\nweight {weight[0]:.3g}" if shows_weights else f"user {number}"
        for number, weight in weights.items()
    ]
    axes.set_xticks(range(1, users + 1), names)


def schedule_chart(runs: Sequence[Run]) -> Chart:
    """Each user's share of each slot, in a panel for each run."""

    def columns(plan: Plan) -> dict[str, Any]:
        return {"time_s": plan.time_s, **numbered_columns("user_{}_share", plan.share)}

    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        stack = figure.subplots(len(runs), sharex=True, squeeze=False)[:, 0]
        for axes, (run, rows) in zip(stack, rows_by_run(runs, data), strict=True):
            _draw_schedule(figure, axes, run, rows)
        stack[-1].set_xlabel(style.TIME_LABEL)

    size_in = (style.COLUMN_IN, 0.6 + 0.8 * len(runs))
    caption = "Each user's share of each slot"
    return Chart("schedule", caption, table_of(runs, columns), draw, size_in)


def _draw_schedule(figure: FigureBase, axes: Axes, run: Run, rows: pd.DataFrame) -> None:
    shares = rows.filter(like="user_").dropna(axis="columns").to_numpy().T  # (users, slots)
    starts_s = rows["time_s"].to_numpy()
    slot_s = starts_s[1]
    mesh = axes.pcolormesh(
        np.append(starts_s, starts_s[-1] + slot_s),
        np.arange(len(shares) + 1) + 0.5,
        np.ma.masked_equal(shares, 0),
        cmap=LinearSegmentedColormap.from_list("shares", ["w", run.style.color]),
        vmin=0,
        vmax=1,
        edgecolors="face",  # the cells' edges close the seams between them
        linewidth=0.2,
        rasterized=shares.size > _MAX_VECTOR_CELLS,
    )
    axes.set(ylabel="User", title=run.title(2.4))
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    scale = figure.colorbar(
        mesh, ax=axes, label="Share", ticks=(0, 1), aspect=12, fraction=0.03, pad=0.02
    )
    scale.ax.set_label(SIDE_PANEL)
