"""A scenario's figures against time or iteration, with its schemes overlaid."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import FigureBase
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from covert_cli.plan import Plan, certificate
from covert_cli.plots import style
from covert_cli.plots.chart import Chart, by_scheme, schemes_in

_MOST_USER_PANELS = 4
_LIMIT: dict[str, Any] = {"color": "k", "linewidth": 0.6, "linestyle": "-"}


def _table(plans: Sequence[Plan], columns: Callable[[Plan], Mapping[str, Any]]) -> pd.DataFrame:
    frames = (pd.DataFrame({"scheme": plan.scheme, **columns(plan)}) for plan in plans)
    return pd.concat(frames, ignore_index=True)


def _by_user(plan: Plan, prefix: str, values: Any) -> dict[str, Any]:
    users = {prefix.format(user): column for user, column in enumerate(values.T, 1)}
    return {"time_s": plan.time_s, **users}


def _overlay(axes: Axes, data: pd.DataFrame, x: str, y: str) -> None:
    for order, (scheme, rows) in enumerate(by_scheme(data)):
        line = style.LOOKS[scheme].line(markevery=style.sparse_markers(len(rows), scheme))
        axes.plot(rows[x], rows[y], zorder=3 if order == 0 else 2.5, gid=f"{scheme} {y}", **line)
    axes.margins(x=0.01)


def power_chart(plans: Sequence[Plan]) -> Chart:
    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        axes = figure.add_subplot(xlabel=style.TIME, ylabel="Transmit power (mW)")
        _overlay(axes, data, "time_s", "power_mw")
        axes.set_ylim(0, 1.06 * data["power_mw"].max() or None)
        style.legend(figure, schemes_in(data))

    data = _table(plans, lambda plan: {"time_s": plan.time_s, "power_mw": 1e3 * plan.power_w})
    return Chart("power", "Transmit power of the source", data, draw)


def rate_chart(plans: Sequence[Plan]) -> Chart:
    """The worst user above. Below, a panel for each user, or with many users for each scheme."""
    users = len(plans[0].scenario.users)
    few = users <= _MOST_USER_PANELS
    below = 0 if users == 1 else users if few else len(plans)

    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        grid = figure.add_gridspec(2, below, height_ratios=(5, 4)) if below else None
        top = figure.add_subplot(grid[0, :]) if grid else figure.add_subplot()
        top.set(ylabel=style.RATE, title="worst user in each slot" if below else "user 1")
        _overlay(top, data, "time_s", "worst_bps_hz")
        columns = [column for column in data if column.startswith("user_")]
        panels = [figure.add_subplot(grid[1, at]) for at in range(below)] if grid else []
        for at, axes in enumerate(panels):
            if few:
                _overlay(axes, data, "time_s", columns[at])
                axes.set_title(f"user {at + 1}")
                for line in axes.lines:
                    line.set(linewidth=0.9, markersize=2.2)
            else:
                scheme, rows = by_scheme(data)[at]
                look = style.LOOKS[scheme].line(marker="", linewidth=0.4, alpha=0.7)
                axes.plot(rows["time_s"], rows[columns], **look)
                axes.set_title(scheme)
            axes.sharey(panels[0])
            axes.tick_params(labelleft=at == 0)
        if panels:
            panels[0].set_ylabel(style.RATE if few else "All users (bit/s/Hz)")
            panels[0].autoscale(axis="y")
        figure.supxlabel(style.TIME, fontsize=8)
        style.legend(figure, schemes_in(data))

    def columns(plan: Plan) -> dict[str, Any]:
        rates = plan.rate_bps_hz
        return _by_user(plan, "user_{}_bps_hz", rates) | {"worst_bps_hz": rates.min(axis=1)}

    tdma = plans[0].scenario.channel.access == "tdma"
    caption = "Rate of each user" + (", if it had the whole slot" if tdma else "")
    size = (style.COLUMN_IN, 3.3 if below else 2.4)
    return Chart("rate", caption, _table(plans, columns), draw, size)


def convergence_chart(plans: Sequence[Plan]) -> Chart:
    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        axes = figure.add_subplot(xlabel="Iteration", ylabel="Worst mean rate (bit/s/Hz)")
        _overlay(axes, data, "iteration", "min_rate_bps_hz")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.margins(x=0.03)
        keys = []
        for scheme, rows in by_scheme(data.dropna()):
            bound = rows["upper_bound_bps_hz"].iloc[0]
            look = style.LOOKS[scheme].line(marker="", linewidth=0.6)
            axes.axhline(bound, gid=f"{scheme} bound", **look)
            keys = [Line2D([], [], label="upper bound", **_LIMIT)]
        if keys:
            axes.autoscale(axis="y")
            scheme, rows = by_scheme(data.dropna())[0]
            proof = certificate(*rows[["min_rate_bps_hz", "upper_bound_bps_hz"]].iloc[-1])
            axes.set_title(f"{scheme}: {proof}")
        style.legend(figure, schemes_in(data), keys)

    def columns(plan: Plan) -> dict[str, Any]:
        return {
            "iteration": np.arange(plan.iterations + 1),
            "min_rate_bps_hz": plan.convergence_bps_hz,
            "upper_bound_bps_hz": plan.upper_bound_bps_hz or np.nan,
        }

    return Chart("convergence", "Convergence of the winning start", _table(plans, columns), draw)


def dep_chart(plans: Sequence[Plan]) -> Chart:
    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        axes = figure.add_subplot(xlabel=style.TIME, ylabel="Detection error probability")
        needed = data["required_dep"].iloc[0]
        axes.axhline(needed, zorder=2, **_LIMIT)
        _overlay(axes, data, "time_s", "min_dep")
        room = 1 - min(needed, data["min_dep"].min())
        axes.set_ylim(1 - 1.25 * room, 1 + 0.05 * room)
        style.legend(figure, schemes_in(data), [Line2D([], [], label="$1 - ε$", **_LIMIT)])

    needed = 1 - plans[0].scenario.covertness.epsilon
    data = _table(plans, lambda p: {"time_s": p.time_s, "min_dep": p.dep, "required_dep": needed})
    return Chart("dep", "Least detection error probability of any warden", data, draw)


def schedule_chart(plans: Sequence[Plan]) -> Chart:
    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        runs = by_scheme(data)
        panels = figure.subplots(len(runs), sharex=True, squeeze=False)[:, 0]
        for axes, (scheme, rows) in zip(panels, runs, strict=True):
            shares, times = rows.filter(like="user_").to_numpy().T, rows["time_s"].to_numpy()
            shades = LinearSegmentedColormap.from_list(scheme, ["w", style.LOOKS[scheme].color])
            edges = np.append(times, times[-1] + times[1]), np.arange(len(shares) + 1) + 0.5
            mesh = axes.pcolormesh(*edges, shares, cmap=shades, vmin=0, vmax=1, rasterized=True)
            axes.set(ylabel="User", title=scheme)
            axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
            figure.colorbar(mesh, ax=axes, label="Share", ticks=(0, 1), aspect=8, pad=0.02)
        panels[-1].set_xlabel(style.TIME)

    data = _table(plans, lambda plan: _by_user(plan, "user_{}_share", plan.share))
    size = (style.COLUMN_IN, 0.6 + 0.8 * len(plans))
    return Chart("schedule", "Each user's share of each slot", data, draw, size)
