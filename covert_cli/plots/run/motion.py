"""Each UAV's height and acceleration against time, beside their limits."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import FigureBase

from covert_cli.arrays import length
from covert_cli.plan import Plan
from covert_cli.plots.drawing import style
from covert_cli.plots.drawing.chart import Chart
from covert_cli.plots.drawing.legend import Key
from covert_cli.plots.run.runs import Run, keys_of, overlay

Columns = Callable[[Plan, str], dict[str, Any]]


def climbers(runs: Sequence[Run]) -> set[str]:
    """The UAVs that may leave their height in any run, or do."""
    found = set()
    for run in runs:
        for uav in run.uavs:
            low, high = getattr(run.plan.scenario, uav).altitude_range_m or (0, 0)
            if low < high or np.ptp(getattr(run.plan, f"{uav}_altitude_m")) > 1e-3:
                found.add(uav)
    return found


def height_chart(runs: Sequence[Run], uavs: Collection[str] = ("source", "jammer")) -> Chart:
    def columns(plan: Plan, uav: str) -> dict[str, Any]:
        low, high = getattr(plan.scenario, uav).altitude_range_m or (np.nan, np.nan)
        heights = getattr(plan, f"{uav}_altitude_m")
        return {"time_s": plan.time_s, "altitude_m": heights, "lowest_m": low, "highest_m": high}

    flights = [(run, uav) for run in runs for uav in run.uavs if uav in uavs]
    return _chart("height", "Height (m)", "range", flights, columns)


def acceleration_chart(runs: Sequence[Run]) -> Chart | None:
    """Of the UAVs that have a limit. It takes three slots to have an acceleration."""

    def columns(plan: Plan, uav: str) -> dict[str, Any]:
        change = length(np.diff(getattr(plan, f"{uav}_path"), 2, axis=0))
        return {
            "time_s": plan.time_s[1:-1],
            "accel_mps2": change / plan.scenario.flight.slot_s**2,
            "max_accel_mps2": np.float64(getattr(plan.scenario, uav).max_accel_mps2),
        }

    flights = [(run, uav) for run in runs for uav in run.uavs if len(run.plan.time_s) > 2]
    limited = {u for run, u in flights if getattr(run.plan.scenario, u).max_accel_mps2 is not None}
    flights = [(run, uav) for run, uav in flights if uav in limited]
    label = "Acceleration (m/s$^2$)"
    return _chart("acceleration", label, "limit", flights, columns) if flights else None


def _chart(
    name: str, label: str, limit: str, flights: Sequence[tuple[Run, str]], columns: Columns
) -> Chart:
    """A panel for each UAV. `columns` gives the time, the quantity, and then its limits."""
    runs = list({run.name: run for run, _ in flights}.values())
    frames = (
        pd.DataFrame({"scheme": run.name, "uav": uav, **columns(run.plan, uav)})
        for run, uav in flights
    )
    data = pd.concat(frames, ignore_index=True)
    quantity, *limits = data.columns[3:]

    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        panels = figure.subplots(data["uav"].nunique(), sharex=True, squeeze=False)[:, 0]
        for axes, (uav, rows) in zip(panels, data.groupby("uav", sort=False), strict=True):
            levels = set(rows[limits].stack().dropna())
            for level in levels:
                axes.axhline(level, zorder=2, gid=f"{uav} {limit}", **style.LIMIT)
            overlay(axes, runs, rows, quantity)
            axes.set_title(uav)
            top = max([rows[quantity].max(), *levels])
            axes.set_ylim(-0.04 * top * (name != "height"), 1.12 * top if top > 1e-6 else 1)
        panels[-1].set_xlabel(style.TIME)
        if len(panels) > 1:
            figure.supylabel(label, fontsize=8)
        else:
            panels[0].set_ylabel(label)

    size = (style.COLUMN_IN, 2.15 if data["uav"].nunique() == 1 else 2.6)
    keys = [Key(limit, style.LIMIT)] * bool(data[limits].notna().any(axis=None))
    return Chart(name, f"{name.capitalize()} against time", data, draw, size, keys_of(runs), keys)
