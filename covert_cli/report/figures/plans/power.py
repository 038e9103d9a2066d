"""Each transmit power that is planned, against time."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from covert_cli.report.figures.drawing.chart import Chart
from covert_cli.report.figures.drawing.legend import LegendEntry
from covert_cli.report.figures.plans import panels
from covert_cli.report.figures.plans.runs import (
    SMALLEST_SHARE,
    Run,
    draw_lines,
    legend_entries,
    numbered_columns,
    rows_by_run,
    transmitter_name,
)
from covert_cli.scenario.schema import Jammer

_MAX_USERS_APART = 8  # so many users of an uplink get a panel each; more share one for each run
_TURN_BAR: dict[str, Any] = {"linewidth": 2, "solid_capstyle": "butt"}
_TURN_ROW = 0.06  # the part of a panel's height, below zero, that one run's bars take


class _Panel(NamedTuple):
    title: str
    runs: Sequence[Run]
    columns: list[str]  # of the data
    shows_turns: bool = False


def power_chart(runs: Sequence[Run]) -> Chart:
    """The power of the source, or of each user on the uplink, and of each jammer that varies it."""
    jammers = _varying_jammers(runs)
    data = pd.concat([_rows(run, jammers) for run in runs], ignore_index=True)
    downlinks = [run for run in runs if not run.is_uplink]
    uplinks = [run for run in runs if run.is_uplink]
    users = [name for name in data if name.startswith("user_") and name.endswith("_mw")]
    shows_turns = 1 < len(users) <= _MAX_USERS_APART

    shown = [_Panel("source", downlinks, ["power_mw"])] if downlinks else []
    if len(users) <= _MAX_USERS_APART:
        for number, column in enumerate(users, 1):
            shown.append(_Panel(f"user {number}", uplinks, [column], shows_turns))
    else:
        shown += [_Panel(f"{run.title(0.8)}: users", [run], users) for run in uplinks]
    shown += [_Panel(_jammer_title(kind, runs), runs, [f"{kind}_power_mw"]) for kind in jammers]

    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        stack = panels.stack(figure, len(shown), "Transmit power (mW)")
        for axes, panel in zip(stack, shown, strict=True):
            _draw_panel(axes, panel, data, panels.line_options(len(shown)))
            if len(shown) > 1 or uplinks:
                axes.set_title(panel.title)

    senders = {"the source": downlinks, "each user": uplinks, "each jammer that varies it": jammers}
    caption = "Transmit power of " + " and of ".join(who for who in senders if senders[who])
    entries = [LegendEntry("turn to send", {"color": "0.3", **_TURN_BAR})] if shows_turns else []
    size_in = panels.stack_size_in(len(shown))
    return Chart("power", caption, data, draw, size_in, legend_entries(runs), entries)


def _varying_jammers(runs: Sequence[Run]) -> list[str]:
    """The kinds of the jammers that control their power, or that a method has turned down."""
    kinds = set()
    for run in runs:
        for node in run.transmitters:
            if isinstance(node.keys, Jammer) and node.power_w is not None:
                at_full_power = np.allclose(node.power_w, node.keys.power_w, atol=0)
                if node.keys.plans_power or not at_full_power:
                    kinds.add(node.kind)
    return sorted(kinds)


def _jammer_title(kind: str, runs: Sequence[Run]) -> str:
    """Its name and its peak power. The panel's scale may reach only a tiny part of that."""
    nodes = [node for run in runs for node in run.transmitters]
    name = transmitter_name(kind, [node.kind for node in nodes])
    peaks_w = {n.keys.power_w for n in nodes if n.kind == kind and isinstance(n.keys, Jammer)}
    return f"{name} (peak {1e3 * peaks_w.pop():.6g} mW)" if len(peaks_w) == 1 else name


def _rows(run: Run, jammers: Sequence[str]) -> pd.DataFrame:
    plan = run.plan
    columns = {"scheme": run.name, "time_s": plan.time_s, "power_mw": 1e3 * plan.power_w}
    if run.is_uplink:
        columns |= numbered_columns("user_{}_power_mw", 1e3 * plan.user_power_w)
        columns |= numbered_columns("user_{}_share", plan.share)
    for node in run.transmitters:
        if node.kind in jammers and node.power_w is not None:
            columns[f"{node.kind}_power_mw"] = 1e3 * node.power_w
    return pd.DataFrame(columns)


def _draw_panel(axes: Axes, panel: _Panel, data: pd.DataFrame, line: dict[str, Any]) -> None:
    rows = data[data["scheme"].isin([run.name for run in panel.runs])]
    if len(panel.columns) == 1:
        draw_lines(axes, panel.runs, rows, panel.columns[0], **line)
    else:
        thin = panel.runs[0].line(marker="", linestyle="-", linewidth=0.4)
        axes.plot(rows["time_s"], rows[panel.columns], **thin)
    highest = np.nanmax(rows[panel.columns])
    top = 1.06 * highest if highest > 0 else 1
    below_zero = _draw_turns(axes, panel.runs, rows, panel.columns[0]) if panel.shows_turns else 0
    axes.set_ylim(-below_zero * top / (1 - below_zero), top)


def _draw_turns(axes: Axes, runs: Sequence[Run], data: pd.DataFrame, column: str) -> float:
    """Draw a bar below each slot in which the user sends. It has a covert power in all of them.

    Returns the part of the panel's height that the bars take.
    """
    row_height = min(_TURN_ROW, 0.3 / len(runs))
    for index, (run, rows) in enumerate(rows_by_run(runs, data)):
        starts_s = rows["time_s"].to_numpy()
        ends_s = np.append(starts_s[1:], starts_s[-1])
        sends = rows[column.replace("power_mw", "share")].to_numpy() > SMALLEST_SHARE
        heights = np.where(sends, row_height * (len(runs) - index - 0.1), np.nan)
        axes.plot(
            np.column_stack([starts_s, ends_s]).ravel(),
            np.repeat(heights, 2),
            color=run.style.color,
            gid=f"{run.name} {column} turns",
            transform=axes.get_xaxis_transform(),
            **_TURN_BAR,
        )
    return row_height * (len(runs) + 0.8)
