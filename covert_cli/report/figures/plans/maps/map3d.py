"""The flights in 3-D, over their shadows on the ground."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d import proj3d  # type: ignore[import-untyped]

from covert_cli.arrays import resample
from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.drawing.chart import Chart
from covert_cli.report.figures.drawing.legend import LegendEntry, fitted
from covert_cli.report.figures.plans.maps import ground, scene
from covert_cli.report.figures.plans.maps.labels import Label, LabelPlacer
from covert_cli.report.figures.plans.maps.scene import FLIGHT, XYZ
from covert_cli.report.figures.plans.maps.symbols import (
    TRACK_LINE,
    ground_keys,
    point,
    point_key,
    static,
)
from covert_cli.report.figures.plans.runs import Run, by_run

_RIM = np.exp(2j * np.pi * np.linspace(0, 1, 49))
_HEIGHT = 0.45  # of the box, as a part of its longer side: heights are not to the ground's scale
_PLUMB_LINES = 50  # of all flights together
_VIEW_PT = 190  # about the side of the square that the view fills
_MOST_NUMBERED = 12
_RIMS: dict[str, dict[str, Any]] = {
    "warden": {"color": "0.45", "linewidth": 0.5},
    "eavesdropper": {"color": "0.3", "linestyle": "--", "linewidth": 0.5},
    "zone": {"color": "0.3", "linestyle": ":", "linewidth": 0.8},
}
_STEM: dict[str, Any] = {"color": "0.55", "linewidth": 0.4, "zorder": 1}
_PATHS: dict[str, dict[str, Any]] = {  # not the colours of any scheme
    "source": {"color": "#332288", "marker": "o"},
    "jammer": {"color": "#AA7700", "marker": "o", "markerfacecolor": "white", "linestyle": "--"},
}


def raised(runs: Sequence[Run]) -> bool:
    """Whether anything whose place is given is above the ground."""
    for run in runs:
        scenario, masts = run.plan.scenario, (c.keys for c in run.fleet if c.keys.position)
        given: list[Any] = [*scenario.users, *scenario.wardens, *scenario.eavesdroppers, *masts]
        if any(node.altitude_m > 0 for node in given):
            return True
    return False


def map3d_chart(runs: Sequence[Run]) -> Chart:
    """A panel for each run: paths that share a 3-D view cannot be told apart."""
    across = min(len(runs), 2)
    down = math.ceil(len(runs) / across)

    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        corners, ticks = scene.extent(data), scene.time_marks(data["time_s"].max())
        for at, (run, rows) in enumerate(by_run(runs, data), 1):
            view = {"projection": "3d", "computed_zorder": False, "elev": 27, "azim": -68}
            axes: Any = figure.add_subplot(down, across, at, **view)
            away = [text for text, _ in scene.off_the_map(rows)]
            axes.set_title("\n".join([fitted(run.name, 3), *away]), y=0.97 - 0.06 * len(away))
            placer = _frame(axes, corners, data["altitude_m"].max())
            _draw_given(placer, data, ticks)
            for place, kinds in ground.masts(rows).items():
                _stand(placer, place, point(static(kinds[0]), gid=f"static {kinds[0]}"))
                placer.add(Label(scene.tag(kinds, rows), np.array(place), beyond_pt=5))
            _draw_flights(placer, run, rows, ticks)
            placer.place()

    data = scene.map_data(runs)
    flying = {kind[:6] for kind, _ in scene.senders(data, FLIGHT)}
    keys = [LegendEntry(kind, line) for kind, line in _PATHS.items() if kind in flying]
    keys += [point_key("start")] * bool(flying)
    for key in ground_keys(data):
        rim = next((look for kind, look in _RIMS.items() if kind in key.label), {})
        keys.append(LegendEntry(key.label, rim) if key.label.endswith(("disc", "zone")) else key)
    size = (style.COLUMN_IN if across == 1 else style.PAGE_IN, 2.7 * down)
    return Chart("map3d", "Flight paths in 3-D", data, draw, size, keys=keys)


def _frame(axes: Any, corners: Any, highest_m: float) -> LabelPlacer:
    sides = np.diff(corners, axis=0)[0]
    axes.set(xlim=corners[:, 0], ylim=corners[:, 1], zlim=(0, 1.05 * highest_m))
    axes.set_box_aspect((*sides, _HEIGHT * sides.max()), zoom=1.12)
    scene.name_axes(axes.xaxis, axes.yaxis, corners)
    # The layout would cut off a label of the z axis.
    axes.text2D(1.02, 0.85, "Height (m)", transform=axes.transAxes, ha="center")
    for axis, side in zip((axes.xaxis, axes.yaxis, axes.zaxis), [*sides, 0], strict=True):
        axis.set_major_locator(
            MaxNLocator(6 if side > 0.8 * sides.max() else 4, steps=[1, 2, 5, 10])
        )
        axis.pane.set(alpha=None, facecolor="white", edgecolor="0.8", linewidth=0.5)
        axis.labelpad = -5
    axes.tick_params(pad=-2)

    def project(places: Any) -> Any:
        return np.stack(proj3d.proj_transform(*np.asarray(places).T, view)[:2], axis=-1)

    view = axes.get_proj()
    return LabelPlacer(axes, axes.viewLim.get_points(), _VIEW_PT, project)


def _stand(placer: LabelPlacer, place: Any, symbol: dict[str, Any]) -> None:
    """A symbol, on a stem from the ground."""
    x, y, height = place
    if height:
        placer.axes.plot([x, x], [y, y], [0, height], **_STEM)
    placer.axes.plot([x], [y], [height], zorder=2, **symbol)
    placer.avoid_points(place, 5)


def _draw_given(placer: LabelPlacer, data: pd.DataFrame, ticks: Any) -> None:
    axes = placer.axes
    discs = data[(data["radius_m"] > 0) & ~(data["time_s"] > 0)].fillna({"altitude_m": 0})
    for row in discs.itertuples():
        rim = complex(row.x_m, row.y_m) + row.radius_m * _RIM
        axes.plot(rim.real, rim.imag, row.altitude_m, zorder=1, **_RIMS[row.kind])
    nodes = [(kind, rows) for kind in scene.RECEIVERS for rows in scene.receivers(data, kind)]
    few = sum(len(rows) > 1 for _, rows in nodes) <= ground.MOST_TIMED
    for kind, rows in nodes:
        path, times, number = rows[XYZ].to_numpy(), rows["time_s"].to_numpy(), rows["number"].max()
        _stand(placer, path[0], point(kind, gid=f"{kind} {number}"))
        if len(nodes) <= _MOST_NUMBERED:
            placer.add(Label(f"{kind[0].upper()}{number}", path[0]))
        if len(path) > 1:
            marks = [*scene.slots_at(times, ticks), len(times) - 1]
            name = f"{kind} {number} track"
            axes.plot(*path.T, markevery=marks, zorder=2, gid=name, **TRACK_LINE)
            axes.plot(*path[:, :2].T, 0, **_STEM | {"color": "0.75"})
            _stand(placer, path[-1], {})
            placer.avoid_line(path)
            ground.label_track(placer, path, times, marks[::-2][::-1], every=few)


def _draw_flights(placer: LabelPlacer, run: Run, own: pd.DataFrame, ticks: Any) -> None:
    """Plumb lines tie each path to its shadow on the ground."""
    axes, flights = placer.axes, list(scene.senders(own, FLIGHT))
    for kind, rows in flights:
        path, line = rows[XYZ].to_numpy(), _PATHS[kind[:6]]
        still = scene.stays(path, np.ptp(axes.get_xlim()))
        marks = scene.slots_at(rows["time_s"].to_numpy(), ticks)
        shadow = {"color": style.tint(line["color"], strength=0.5), "linewidth": 0.6, "zorder": 1}
        plumb = {"color": style.tint(line["color"], strength=0.25), "linewidth": 0.4, "zorder": 1}
        axes.plot(*path[:, :2].T, 0, **shadow)
        lines = _PLUMB_LINES // max(len(flights), 2)
        for x, y, height in path[:1] if still else resample(path, lines):
            axes.plot([x, x], [y, y], [0, height], **shadow if still else plumb)
        marked = {"markevery": [0], "markersize": 6} if still else {"markevery": marks}
        axes.plot(*path.T, zorder=3, gid=f"{run.name} {kind}", **line | marked)
        if not still:
            axes.plot(*path[:1].T, zorder=4, **point("start"))
        placer.avoid_line(path)
        placer.avoid_points(path[[0, *marks]])
        if len(name := scene.tag([kind, *scene.aboard(kind, own)], own)) > 1:
            placer.add(Label(name, resample(path, 8)[::-1], colour=line["color"]))
