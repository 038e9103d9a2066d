"""The trajectories in 3-D, over their shadows on the ground."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d import proj3d  # type: ignore[import-untyped]

from covert_cli.arrays import Floats, Points, resample
from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.drawing.chart import Chart
from covert_cli.report.figures.drawing.legend import LegendEntry
from covert_cli.report.figures.plans.maps import ground, scene, symbols
from covert_cli.report.figures.plans.maps.labels import Label, LabelPlacer
from covert_cli.report.figures.plans.maps.scene import FLIGHT, XYZ
from covert_cli.report.figures.plans.runs import Run, role_of, rows_by_run

_VIEW = {"projection": "3d", "computed_zorder": False, "elev": 27, "azim": -68}
_VIEW_PT = 190  # about the side of the square that a view fills
_BOX_HEIGHT = 0.45  # over its longer side; altitudes are not to the scale of the ground
_UNIT_CIRCLE = np.exp(2j * np.pi * np.linspace(0, 1, 49))
_VERTICAL_LINES = 50  # between the flights and their shadows, for all of a run's flights together
_MAX_NUMBERED = 12  # receivers
_RIMS: dict[str, dict[str, Any]] = {
    "warden": {"color": "0.45", "linewidth": 0.5},
    "eavesdropper": {"color": "0.3", "linestyle": "--", "linewidth": 0.5},
    "zone": {"color": "0.3", "linestyle": ":", "linewidth": 0.8},
}
_STEM: dict[str, Any] = {"color": "0.55", "linewidth": 0.4, "zorder": 1}
# Each run has a panel and its own colour, so the dashes are free to tell its UAVs apart.
_DASHES = {"source": "-", "jammer": "--", "uav": "-."}


def has_raised_nodes(runs: Sequence[Run]) -> bool:
    """Whether any node whose position is given is above the ground."""
    for run in runs:
        scenario = run.plan.scenario
        static = [node.keys for node in run.transmitters if node.keys.position]
        given: list[Any] = [*scenario.users, *scenario.wardens, *scenario.eavesdroppers, *static]
        if any(node.altitude_m > 0 for node in given):
            return True
    return False


def map3d_chart(runs: Sequence[Run]) -> Chart:
    """A panel for each run, because several runs in one 3-D view cannot be told apart."""
    columns = min(len(runs), 2)
    rows = math.ceil(len(runs) / columns)

    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        corners, marked_s = scene.corners_of(data), scene.round_times(data["time_s"].max())
        for number, (run, run_rows) in enumerate(rows_by_run(runs, data), 1):
            axes: Any = figure.add_subplot(rows, columns, number, **_VIEW)
            notes = [note for note, _ in scene.jammers_off_the_map(run_rows)]
            title = run.title(2.8)
            axes.set_title("\n".join([title, *notes]), y=0.97 - 0.06 * len(notes))
            placer = _start_view(axes, corners, data["altitude_m"].max())
            _draw_discs(axes, data)
            _draw_receivers(placer, data, marked_s)
            for position, kinds in ground.static_transmitters(run_rows).items():
                symbol = symbols.marker(symbols.static_name(kinds[0]), gid=f"static {kinds[0]}")
                _draw_on_stem(placer, np.array(position), symbol)
                placer.add(
                    Label(scene.short_name(kinds, run_rows), np.array(position), radius_pt=5)
                )
            _draw_flights(placer, run, run_rows, marked_s)
            placer.draw()

    data = scene.map_data(runs)
    width_in = style.COLUMN_IN if columns == 1 else style.PAGE_IN
    size_in = (width_in, 2.7 * rows)
    return Chart("map3d", "Trajectories in 3-D", data, draw, size_in, other_entries=_entries(data))


def _flight_line(role: str, colour: str) -> dict[str, Any]:
    line = {"color": colour, "marker": "o", "linestyle": _DASHES[role]}
    return line | symbols.FLIGHT_LINES[role]


def _entries(data: pd.DataFrame) -> list[LegendEntry]:
    entries = symbols.flight_entries(data, lambda role: _flight_line(role, "0.2"))
    if entries:
        entries.append(symbols.marker_entry("start"))
    # Here a disc is only its rim.
    rims = {f"{kind}'s disc": rim for kind, rim in _RIMS.items()} | {"no-fly zone": _RIMS["zone"]}
    for entry in symbols.ground_entries(data):
        entries.append(
            LegendEntry(entry.label, rims[entry.label]) if entry.label in rims else entry
        )
    return entries


def _start_view(axes: Any, corners: Points, highest_m: float) -> LabelPlacer:
    """Set the box and its axes. Returns the placer of the view's labels."""
    sides_m = corners[1] - corners[0]
    axes.set(xlim=corners[:, 0], ylim=corners[:, 1], zlim=(0, 1.05 * highest_m))
    axes.set_box_aspect((*sides_m, _BOX_HEIGHT * sides_m.max()), zoom=1.12)
    scene.label_axes(axes.xaxis, axes.yaxis, corners)
    # The layout would cut off an ordinary label of the z axis.
    axes.text2D(1.0, 0.85, "Altitude (m)", transform=axes.transAxes, ha="center")
    for axis, side_m in zip((axes.xaxis, axes.yaxis, axes.zaxis), [*sides_m, 0], strict=True):
        intervals = 6 if side_m > 0.8 * sides_m.max() else 4
        axis.set_major_locator(MaxNLocator(intervals, steps=[1, 2, 5, 10]))
        axis.pane.set(alpha=None, facecolor="white", edgecolor="0.8", linewidth=0.5)
        axis.labelpad = -5
    axes.tick_params(pad=-2)
    projection = axes.get_proj()

    def project(positions: Points) -> Points:
        x, y, _ = proj3d.proj_transform(*np.asarray(positions).T, projection)
        return np.stack([x, y], axis=-1)

    return LabelPlacer(axes, axes.viewLim.get_points(), _VIEW_PT, project)


def _draw_on_stem(placer: LabelPlacer, position: Points, symbol: dict[str, Any]) -> None:
    """Draw a symbol at (x, y, altitude), on a vertical line from the ground."""
    x, y, altitude_m = position
    if altitude_m:
        placer.axes.plot([x, x], [y, y], [0, altitude_m], **_STEM)
    placer.axes.plot([x], [y], [altitude_m], zorder=2, **symbol)
    placer.avoid_symbols(position, 5)


def _draw_discs(axes: Any, data: pd.DataFrame) -> None:
    first_rows = scene.at_the_start(data).fillna({"altitude_m": 0})
    for row in first_rows[first_rows["radius_m"] > 0].itertuples():
        rim = complex(row.x_m, row.y_m) + row.radius_m * _UNIT_CIRCLE
        axes.plot(rim.real, rim.imag, row.altitude_m, zorder=1, **_RIMS[row.kind])


def _draw_receivers(placer: LabelPlacer, data: pd.DataFrame, marked_s: Floats) -> None:
    axes = placer.axes
    nodes = [(kind, rows) for kind in scene.RECEIVERS for rows in scene.receivers(data, kind)]
    only_last = sum(len(rows) > 1 for _, rows in nodes) > ground.MAX_TIMED_TRACKS
    for kind, rows in nodes:
        path, times_s = rows[XYZ].to_numpy(), rows["time_s"].to_numpy()
        number = rows["number"].iloc[0]
        _draw_on_stem(placer, path[0], symbols.marker(kind, gid=f"{kind} {number}"))
        if len(nodes) <= _MAX_NUMBERED:
            placer.add(Label(ground.receiver_name(kind, number), path[0]))
        if len(path) == 1:
            continue
        marked = [*scene.slots_near(times_s, marked_s), len(times_s) - 1]
        name = f"{kind} {number} track"
        axes.plot(*path.T, markevery=marked, zorder=2, gid=name, **symbols.TRACK_LINE)
        axes.plot(*path[:, :2].T, 0, **_STEM | {"color": "0.75"})  # its shadow
        _draw_on_stem(placer, path[-1], {})
        placer.avoid_line(path)
        timed = marked[(len(marked) - 1) % 2 :: 2]  # every second marker, ending with the last
        ground.label_track(placer, path[timed], times_s[timed], only_last=only_last)


def _draw_flights(placer: LabelPlacer, run: Run, run_rows: pd.DataFrame, marked_s: Floats) -> None:
    """Draw each flight and its shadow on the ground, with vertical lines between the two."""
    axes, colour = placer.axes, run.style.color
    flights = list(scene.transmitters(run_rows, FLIGHT))
    for kind, rows in flights:
        path = rows[XYZ].to_numpy()
        line = _flight_line(role_of(kind), colour)
        shadow = {"color": style.tint(colour, strength=0.5), "linewidth": 0.6, "zorder": 1}
        axes.plot(*path[:, :2].T, 0, linestyle=line["linestyle"], **shadow)
        if scene.looks_still(path, placer.map_width_m):
            marked, tops, vertical = [0], path[:1], shadow
            line["markersize"] = 6
        else:
            marked = scene.slots_near(rows["time_s"].to_numpy(), marked_s)
            tops = resample(path, _VERTICAL_LINES // max(len(flights), 2))
            vertical = {"color": style.tint(colour, strength=0.25), "linewidth": 0.4, "zorder": 1}
            axes.plot(*path[:1].T, zorder=4, **symbols.marker("start"))
        for x, y, altitude_m in tops:
            axes.plot([x, x], [y, y], [0, altitude_m], **vertical)
        gid = f"{run.name} {kind}"
        axes.plot(*path.T, zorder=3, gid=gid, label=run.name, markevery=marked, **line)
        placer.avoid_line(path)
        placer.avoid_symbols(path[[0, *marked]])
        name = scene.short_name([kind, *scene.carried_by(kind, run_rows)], run_rows)
        if len(name) > 1:  # the legend explains a plain S or J
            placer.add(Label(name, resample(path, 8)[::-1], colour=colour))
