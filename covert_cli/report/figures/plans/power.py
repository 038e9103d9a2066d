"""Each power that is planned, against time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from covert_cli.report.figures.drawing.chart import Chart
from covert_cli.report.figures.drawing.legend import LegendEntry, fitted
from covert_cli.report.figures.plans import panels
from covert_cli.report.figures.plans.runs import (
    SERVED,
    Run,
    by_run,
    each,
    legend_entries,
    overlay,
    transmitter_name,
)

_MOST_USERS = 8  # that get a panel each; more share one for each run
_TURN: dict[str, Any] = {"linewidth": 2, "solid_capstyle": "butt"}
_TURN_ROW = 0.06  # of a panel's height, below zero, for each run's turns


def power_chart(runs: Sequence[Run]) -> Chart:
    """The source's, or each user's on the uplink, and that of each jammer which plans its own."""
    planned = [c.kind for r in runs for c in r.fleet if getattr(c.keys, "plans_power", False)]
    data = pd.concat([_rows(run, planned) for run in runs], ignore_index=True)
    down, up = [r for r in runs if not r.is_uplink], [r for r in runs if r.is_uplink]
    users = [c for c in data if c.startswith("user_") and c.endswith("_mw")]
    shown = [("source", down, ["power_mw"])] * bool(down)  # each panel's title, runs and columns
    if len(users) <= _MOST_USERS:
        shown += [(f"user {number}", up, [column]) for number, column in enumerate(users, 1)]
    else:
        shown += [(f"{fitted(run.name, 0.8)}: users", [run], users) for run in up]
    shown += [(_with_peak(k, runs), list(runs), [f"{k}_power_mw"]) for k in sorted(set(planned))]
    turns = 1 < len(users) <= _MOST_USERS

    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        cells = panels.stack(figure, len(shown), "Transmit power (mW)")
        for axes, (title, some, columns) in zip(cells, shown, strict=True):
            rows = data[data["scheme"].isin([run.name for run in some])]
            if len(columns) == 1:
                overlay(axes, some, rows, columns[0], **panels.SMALL if len(shown) > 2 else {})
            else:
                axes.plot(rows["time_s"], rows[columns], color=some[0].look.color, linewidth=0.4)
            top = 1.06 * np.nanmax(rows[columns]) or 1
            below = _draw_turns(axes, some, rows, columns[0]) if turns and some is up else 0
            axes.set_ylim(-below * top / (1 - below), top)
            axes.set_title(title if len(shown) > 1 or up else "")

    who = ["the source"] * bool(down) + ["each user"] * bool(up)
    who += ["each jammer that plans it"] * bool(planned)
    keys = [LegendEntry("turn to send", {"color": "0.3", **_TURN})] * turns
    caption = f"Transmit power of {' and of '.join(who)}"
    return Chart(
        "power", caption, data, draw, panels.stack_size(len(shown)), legend_entries(runs), keys
    )


def _with_peak(kind: str, runs: Sequence[Run]) -> str:
    """A panel is scaled to what the jammer sends, which may be a tiny part of what it could."""
    fleet: list[Any] = [node for run in runs for node in run.fleet]
    name = transmitter_name(kind, (node.kind for node in fleet))
    peak_w, *others = {node.keys.power_w for node in fleet if node.kind == kind}
    return name if others else f"{name} (peak {1e3 * peak_w:.6g} mW)"


def _rows(run: Run, planned: Sequence[str]) -> pd.DataFrame:
    plan = run.plan
    columns = {"scheme": run.name, "time_s": plan.time_s, "power_mw": 1e3 * plan.power_w}
    if run.is_uplink:
        columns |= each("user_{}_power_mw", 1e3 * plan.user_power_w)
        columns |= each("user_{}_share", plan.share)
    jammers = {f"{c.kind}_power_mw": 1e3 * c.power_w for c in run.fleet if c.kind in planned}
    return pd.DataFrame(columns | jammers)


def _draw_turns(axes: Axes, runs: Sequence[Run], data: pd.DataFrame, column: str) -> float:
    """A user has a covert power in every slot, but sends only in its share of some.

    Gives the part of the panel's height that these bars take.
    """
    row = min(_TURN_ROW, 0.3 / len(runs))
    for order, (run, rows) in enumerate(by_run(runs, data)):
        times = rows["time_s"].to_numpy()
        edges = np.column_stack([times, np.minimum(times + times[1], times[-1])]).ravel()
        served = np.repeat(rows[column.replace("power_mw", "share")].to_numpy() > SERVED, 2)
        level = np.where(served, row * (len(runs) - order - 0.1), np.nan)
        look: dict[str, Any] = {"transform": axes.get_xaxis_transform(), **_TURN}
        axes.plot(edges, level, color=run.look.color, gid=f"{run.name} {column} turns", **look)
    return row * (len(runs) + 0.8)
