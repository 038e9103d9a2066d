"""Both paths in 3-D, over their shadows on the ground."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator

from covert_cli.arrays import resample
from covert_cli.plots.drawing import style
from covert_cli.plots.drawing.chart import Chart
from covert_cli.plots.drawing.legend import Key, fitted
from covert_cli.plots.run.maps import flight_map
from covert_cli.plots.run.maps.flight_map import POINTS, XY
from covert_cli.plots.run.runs import Run, by_run

_RIM = np.exp(2j * np.pi * np.linspace(0, 1, 49))
_HEIGHT = 0.45  # of the box, as a part of its longer side: heights are not to the ground's scale
_PLUMB_LINES = 25
_ZONE: dict[str, Any] = {"color": "0.3", "linestyle": ":", "linewidth": 0.8}
_PATHS: dict[str, dict[str, Any]] = {  # not the colours of any scheme
    "source": {"color": "#332288", "marker": "o"},
    "jammer": {"color": "#AA7700", "marker": "o", "markerfacecolor": "white", "linestyle": "--"},
}


def map3d_chart(runs: Sequence[Run]) -> Chart:
    """A panel for each run: paths that share a 3-D view cannot be told apart."""
    across = min(len(runs), 2)
    down = math.ceil(len(runs) / across)

    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        corners, ticks = flight_map.extent(data), flight_map.time_marks(data["time_s"].max())
        for at, (run, rows) in enumerate(by_run(runs, data), 1):
            view = {"projection": "3d", "computed_zorder": False, "elev": 27, "azim": -68}
            axes: Any = figure.add_subplot(down, across, at, **view)
            axes.set_title(fitted(run.name, 3), y=0.97)
            _frame(axes, corners, data["altitude_m"].max())
            _draw_ground(axes, data)
            for uav, flight in rows.groupby("kind", sort=False):
                path = flight[[*XY, "altitude_m"]].to_numpy()
                marks = flight_map.slots_at(flight["time_s"].to_numpy(), ticks)
                _draw_path(axes, run.name, uav, path, marks, np.ptp(corners[:, 0]))

    data = flight_map.map_data(runs, heights=True)
    keys = [Key(uav, line) for uav, line in _PATHS.items() if uav in set(data["kind"])]
    keys += [flight_map.point_key("start")]
    keys += [Key(key.label, _ZONE) if key.area else key for key in flight_map.ground_keys(data)]
    size = (style.COLUMN_IN if across == 1 else style.PAGE_IN, 2.7 * down)
    return Chart("map3d", "Flight paths in 3-D", data, draw, size, keys=keys)


def _frame(axes: Any, corners: Any, highest_m: float) -> None:
    sides = np.diff(corners, axis=0)[0]
    axes.set(xlim=corners[:, 0], ylim=corners[:, 1], zlim=(0, 1.05 * highest_m))
    axes.set_box_aspect((*sides, _HEIGHT * sides.max()), zoom=1.12)
    flight_map.name_axes(axes.xaxis, axes.yaxis, corners)
    # The layout would cut off a label of the z axis.
    axes.text2D(1.02, 0.85, "Height (m)", transform=axes.transAxes, ha="center")
    for axis, side in zip((axes.xaxis, axes.yaxis, axes.zaxis), [*sides, 0], strict=True):
        axis.set_major_locator(
            MaxNLocator(6 if side > 0.8 * sides.max() else 4, steps=[1, 2, 5, 10])
        )
        axis.pane.set(alpha=None, facecolor="white", edgecolor="0.8", linewidth=0.5)
        axis.labelpad = -5
    axes.tick_params(pad=-2)


def _draw_ground(axes: Any, data: pd.DataFrame) -> None:
    for kind, look in (("warden", {"color": "0.45"}), ("zone", _ZONE)):
        for row in data[data["kind"] == kind].itertuples():
            rim = complex(row.x_m, row.y_m) + row.radius_m * _RIM
            axes.plot(rim.real, rim.imag, 0, zorder=1, **{"linewidth": 0.5} | look)
    for kind in ("user", "warden"):
        rows = data[data["kind"] == kind]
        axes.plot(rows["x_m"], rows["y_m"], 0, "k", linestyle="none", zorder=2, **POINTS[kind])


def _draw_path(axes: Any, name: str, uav: str, path: Any, marks: list[int], scene_m: float) -> None:
    """Plumb lines tie the path to its shadow on the ground."""
    line, still = _PATHS[uav], flight_map.stays(path, scene_m)
    shadow = {"color": style.tint(line["color"], strength=0.5), "linewidth": 0.6, "zorder": 1}
    plumb = {"color": style.tint(line["color"], strength=0.25), "linewidth": 0.4, "zorder": 1}
    axes.plot(*path[:, :2].T, 0, **shadow)
    for x, y, height in path[:1] if still else resample(path, _PLUMB_LINES):
        axes.plot([x, x], [y, y], [0, height], **shadow if still else plumb)
    marked = {"markevery": [0], "markersize": 6} if still else {"markevery": marks}
    axes.plot(*path.T, zorder=3, gid=f"{name} {uav}", **line | marked)
    if not still:
        axes.plot(*path[:1].T, "k", zorder=4, **POINTS["start"])
