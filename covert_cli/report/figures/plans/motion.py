"""Each UAV's altitude and acceleration against time, beside their limits."""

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
    draw_lines,
    legend_entries,
    transmitter_name,
)

RunAndUav = tuple[Run, Transmitter]
# Gives the columns of one flight: the time, then the quantity, and then each of its limits.
ColumnMaker = Callable[[Plan, Transmitter], dict[str, Any]]


def climbing_kinds(runs: Sequence[Run]) -> set[str]:
    """The kinds of the UAVs that may change their altitude in any run, or that do change it."""
    kinds = set()
    for _, node in _flights(runs):
        lowest, highest = node.keys.altitude_range_m or (0, 0)
        if lowest < highest or np.ptp(node.path[:, 2]) > 1e-3:
            kinds.add(node.kind)
    return kinds


def height_chart(runs: Sequence[Run], kinds: Collection[str] | None = None) -> Chart:
    """The altitudes of the UAVs of these kinds, or by default of all that fly."""

    def columns(plan: Plan, node: Transmitter) -> dict[str, Any]:
        lowest, highest = node.keys.altitude_range_m or (np.nan, np.nan)
        return {
            "time_s": plan.time_s,
            "altitude_m": node.path[:, 2],
            "lowest_m": lowest,
            "highest_m": highest,
        }

    flights = [(run, node) for run, node in _flights(runs) if kinds is None or node.kind in kinds]
    return _chart("height", "Altitude", "m", "range", flights, columns)


def acceleration_chart(runs: Sequence[Run]) -> Chart | None:
    """The accelerations of the UAVs that have a limit on it, if there are any."""

    def columns(plan: Plan, node: Transmitter) -> dict[str, Any]:
        second_difference_m = length(np.diff(node.path, 2, axis=0))
        return {
            "time_s": plan.time_s[1:-1],
            "accel_mps2": second_difference_m / plan.scenario.flight.slot_s**2,
            "max_accel_mps2": node.keys.max_accel_mps2 or np.nan,
        }

    flights = [(run, node) for run, node in _flights(runs) if len(node.path) >= 3]
    limited = {node.kind for _, node in flights if node.keys.max_accel_mps2 is not None}
    flights = [(run, node) for run, node in flights if node.kind in limited]
    if not flights:
        return None
    return _chart("acceleration", "Acceleration", "m/s$^2$", "limit", flights, columns)


def _flights(runs: Sequence[Run]) -> list[RunAndUav]:
    return [(run, node) for run in runs for node in run.flying]


def _chart(
    name: str,
    quantity: str,
    unit: str,
    limit: str,
    flights: Sequence[RunAndUav],
    columns: ColumnMaker,
) -> Chart:
    """A panel for each UAV. `limit` is what the legend calls the lines of the limits."""
    runs = list({run.name: run for run, _ in flights}.values())
    all_kinds = [node.kind for run in runs for node in run.transmitters]
    frames = [
        pd.DataFrame({"scheme": run.name, "uav": node.kind, **columns(run.plan, node)})
        for run, node in flights
    ]
    data = pd.concat(frames, ignore_index=True)
    _, _, _, value_column, *limit_columns = data.columns
    uavs = data["uav"].nunique()

    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        stack = panels.stack(figure, uavs, f"{quantity} ({unit})")
        for axes, (kind, rows) in zip(stack, data.groupby("uav", sort=False), strict=True):
            levels = set(rows[limit_columns].stack().dropna())
            for level in levels:
                axes.axhline(level, zorder=2, gid=f"{kind} {limit}", **style.LIMIT_LINE)
            draw_lines(axes, runs, rows, value_column, **panels.line_options(uavs))
            axes.set_title(transmitter_name(kind, all_kinds))
            top = max([rows[value_column].max(), *levels])
            bottom = 0 if name == "height" else -0.04 * top  # so that a line at 0 shows
            axes.set_ylim(bottom, 1.12 * top if top > 1e-6 else 1)

    has_limits = data[limit_columns].notna().any(axis=None)
    entries = [LegendEntry(limit, style.LIMIT_LINE)] if has_limits else []
    size_in = panels.stack_size_in(uavs)
    return Chart(
        name, f"{quantity} against time", data, draw, size_in, legend_entries(runs), entries
    )
