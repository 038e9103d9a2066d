"""Each UAV's height and acceleration against time, beside their limits."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import FigureBase

from covert_cli.arrays import length
from covert_cli.plan import Plan
from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.drawing.chart import Chart
from covert_cli.report.figures.drawing.legend import LegendEntry
from covert_cli.report.figures.plans import panels
from covert_cli.report.figures.plans.runs import (
    Run,
    Transmitter,
    legend_entries,
    overlay,
    transmitter_name,
)

Columns = Callable[[Plan, Transmitter], dict[str, Any]]


def climbers(runs: Sequence[Run]) -> set[str]:
    """The UAVs that may leave their height in any run, or do."""
    found = set()
    for node in (node for run in runs for node in run.flying):
        low, high = node.keys.altitude_range_m or (0, 0)
        if low < high or np.ptp(node.path[:, 2]) > 1e-3:
            found.add(node.kind)
    return found


def height_chart(runs: Sequence[Run], kinds: Collection[str] | None = None) -> Chart:
    """Of the UAVs of these kinds; by default, of all that fly."""

    def columns(plan: Plan, node: Transmitter) -> dict[str, Any]:
        low, high = node.keys.altitude_range_m or (np.nan, np.nan)
        heights = node.path[:, 2]
        return {"time_s": plan.time_s, "altitude_m": heights, "lowest_m": low, "highest_m": high}

    flights = [(r, c) for r in runs for c in r.flying if kinds is None or c.kind in kinds]
    return _chart("height", "Height (m)", "range", flights, columns)


def acceleration_chart(runs: Sequence[Run]) -> Chart | None:
    """Of the UAVs that have a limit. It takes three slots to have an acceleration."""

    def columns(plan: Plan, node: Transmitter) -> dict[str, Any]:
        change = length(np.diff(node.path, 2, axis=0))
        return {
            "time_s": plan.time_s[1:-1],
            "accel_mps2": change / plan.scenario.flight.slot_s**2,
            "max_accel_mps2": np.float64(node.keys.max_accel_mps2),
        }

    flights = [(run, node) for run in runs for node in run.flying if len(run.plan.time_s) > 2]
    limited = {node.kind for _, node in flights if node.keys.max_accel_mps2 is not None}
    flights = [(run, node) for run, node in flights if node.kind in limited]
    label = "Acceleration (m/s$^2$)"
    return _chart("acceleration", label, "limit", flights, columns) if flights else None


def _chart(
    name: str, label: str, limit: str, flights: Sequence[tuple[Run, Transmitter]], columns: Columns
) -> Chart:
    """A panel for each UAV. `columns` gives the time, the quantity, and then its limits."""
    runs = list({run.name: run for run, _ in flights}.values())
    kinds = [node.kind for run in runs for node in run.fleet]
    frames = (
        pd.DataFrame({"scheme": run.name, "uav": node.kind, **columns(run.plan, node)})
        for run, node in flights
    )
    data = pd.concat(frames, ignore_index=True)
    quantity, *limits = data.columns[3:]

    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        cells = panels.stack(figure, data["uav"].nunique(), label)
        for axes, (uav, rows) in zip(cells, data.groupby("uav", sort=False), strict=True):
            levels = set(rows[limits].stack().dropna())
            for level in levels:
                axes.axhline(level, zorder=2, gid=f"{uav} {limit}", **style.LIMIT)
            overlay(axes, runs, rows, quantity, **panels.SMALL if len(cells) > 2 else {})
            axes.set_title(transmitter_name(uav, kinds))
            top = max([rows[quantity].max(), *levels])
            axes.set_ylim(-0.04 * top * (name != "height"), 1.12 * top if top > 1e-6 else 1)

    size = panels.stack_size(data["uav"].nunique())
    keys = [LegendEntry(limit, style.LIMIT)] * bool(data[limits].notna().any(axis=None))
    return Chart(
        name, f"{name.capitalize()} against time", data, draw, size, legend_entries(runs), keys
    )
