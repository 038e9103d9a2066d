"""The map: both paths of each scheme over the users, wardens and no-fly zones."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import FigureBase
from matplotlib.patches import Circle
from matplotlib.ticker import FuncFormatter, MaxNLocator

from covert_cli.arrays import Points, length
from covert_cli.plots.drawing import style
from covert_cli.plots.drawing.chart import Chart
from covert_cli.plots.drawing.legend import Key
from covert_cli.plots.run.maps.labels import Labeller
from covert_cli.plots.run.runs import Run, by_run, keys_of

XY = ["x_m", "y_m"]
_MOST_NUMBERED = 60
_SAME_PLACE = 0.004  # of the map's width: nearer points cannot be told apart
_WARDEN: dict[str, Any] = {"facecolor": "0.85", "edgecolor": "0.45", "linewidth": 0.5}
_ZONE: dict[str, Any] = {
    "facecolor": "none",
    "edgecolor": "0.55",
    "hatch": "/////",
    "linewidth": 0.5,
}
POINTS: dict[str, dict[str, Any]] = {
    "user": {"marker": "*", "markersize": 6, "markeredgewidth": 0},
    "warden": {"marker": "x", "markersize": 3.5},
    "start": {"marker": ">", "markersize": 4.5, "markerfacecolor": "white"},
    "end": {"marker": "8", "markersize": 4.5, "markerfacecolor": "white"},
    "start and end": {"marker": "d", "markersize": 5, "markerfacecolor": "white"},
}
_UAVS: dict[str, dict[str, Any]] = {
    "source": {},
    "jammer": {"linewidth": 0.7, "markerfacecolor": "white"},
}
_HOVER: dict[str, Any] = {
    "markersize": 6,
    "markerfacecolor": "white",
    "markeredgewidth": 1.3,
    "linestyle": "none",
}


def same_ground(runs: Sequence[Run]) -> bool:
    """Whether one map can show them all: their users and wardens stand in the same places."""
    scenarios = [run.plan.scenario for run in runs]
    return len({(s.users, tuple(w.position for w in s.wardens)) for s in scenarios}) == 1


def map_data(runs: Sequence[Run], *, heights: bool = False) -> pd.DataFrame:
    """A row for each slot of each path, and for each thing on the ground."""
    ground = []
    for scenario in (run.plan.scenario for run in runs):
        ground += [("user", n, *at, np.nan) for n, at in enumerate(scenario.users, 1)]
        wardens, zones = enumerate(scenario.wardens, 1), enumerate(scenario.flight.no_fly_zones, 1)
        ground += [("warden", n, *warden.position, warden.radius_m) for n, warden in wardens]
        ground += [("zone", n, *zone.center, zone.radius_m) for n, zone in zones]
    frames = [
        pd.DataFrame(
            {"kind": uav, "scheme": run.name, "number": np.arange(1, len(run.plan.time_s) + 1)}
            | {"time_s": run.plan.time_s}
            | dict(zip(XY, getattr(run.plan, f"{uav}_path").T, strict=True))
            | ({"altitude_m": getattr(run.plan, f"{uav}_altitude_m")} if heights else {})
        )
        for run in runs
        for uav in run.uavs
    ]
    fixtures = pd.DataFrame(ground, columns=["kind", "number", *XY, "radius_m"]).drop_duplicates()
    return pd.concat([*frames, fixtures], ignore_index=True)


def map_chart(runs: Sequence[Run]) -> Chart:
    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        axes = figure.add_subplot()
        labeller = draw_ground(axes, data)
        ticks = time_marks(data["time_s"].max())
        for order, (run, rows) in enumerate(by_run(runs, data)):
            for uav, flight in rows.groupby("kind", sort=False):
                path, times = flight[XY].to_numpy(), flight["time_s"].to_numpy()
                marks = slots_at(times, ticks)
                _draw_path(axes, run, uav, path, marks, on_top=order == 0)
                if order == 0 and np.ptp(path, axis=0).max() > width / (
                    20 if uav == "source" else 4
                ):
                    for slot in marks:  # the others' marks stand at the same times
                        labeller.add(
                            f"{times[slot]:g} s", path[slot], 6, run.look.color, needed=False
                        )
        _draw_ends(axes, runs, ends)

    data = map_data(runs)
    width, height = np.diff(extent(data), axis=0)[0]
    ends = _ends(data, width)
    keys = _uav_keys(data)
    keys += [point_key(end) for end in POINTS if end in set(ends["end"])] + ground_keys(data)
    hovering = [run for run, _ in by_run(runs, ends[ends["end"] == "hover point"])]
    keys += [Key("hover point", run.look.line(**_HOVER)) for run in hovering[:1]]
    size = (style.COLUMN_IN, 0.45 + 3.0 * height / width)
    return Chart("map", "Flight paths", data, draw, size, keys_of(runs), keys)


def _uav_keys(data: pd.DataFrame) -> list[Key]:
    """With no jammer, every path is the source's."""
    both = "jammer" in set(data["kind"])
    return [
        Key(uav, {"color": "0.2", "marker": "o", **look}) for uav, look in _UAVS.items() if both
    ]


def ground_keys(data: pd.DataFrame) -> list[Key]:
    kinds = set(data["kind"])
    zones = [Key("no-fly zone", _ZONE, area=True)] * ("zone" in kinds)
    return [point_key(kind) for kind in ("user", "warden") if kind in kinds] + zones


def draw_ground(axes: Axes, data: pd.DataFrame) -> Labeller:
    """Users, wardens and zones on equal axes. Gives what places the labels."""
    corners = extent(data)
    _frame(axes, corners)
    paths = [rows[XY].to_numpy() for _, rows in data.groupby(["scheme", "kind"])]
    points = np.vstack([data[data["scheme"].isna()][XY], *(path[[0, -1]] for path in paths)])
    labeller = Labeller(axes, float(np.ptp(corners[:, 0])), paths, points)
    for kind, letter, disc in (("user", "U", {}), ("warden", "W", _WARDEN), ("zone", "", _ZONE)):
        rows = data[data["kind"] == kind].sort_values("radius_m", ascending=False, kind="stable")
        for row in rows.itertuples() if disc else ():
            axes.add_patch(Circle((row.x_m, row.y_m), row.radius_m, zorder=1, **disc))
        rows = rows.drop_duplicates("number").sort_values("number")
        for row in rows.itertuples() if letter and len(rows) <= _MOST_NUMBERED else ():
            at = np.array([row.x_m, row.y_m])
            labeller.add(f"{letter}{row.number}", at, 7, beyond_m=row.radius_m if disc else 0)
        if len(rows) and letter:
            axes.plot(rows["x_m"], rows["y_m"], "k", linestyle="none", zorder=5, **POINTS[kind])
    return labeller


def _frame(axes: Axes, corners: Any) -> None:
    axes.set(xlim=corners[:, 0], ylim=corners[:, 1], aspect="equal", anchor="N")
    name_axes(axes.xaxis, axes.yaxis, corners)


def name_axes(x: Axis, y: Axis, corners: Any) -> None:
    """Map coordinates are counted from a round origin, which the label names."""
    span = float(np.diff(corners, axis=0).max())
    for axis, name, middle in zip((x, y), "xy", corners.mean(axis=0), strict=True):
        coarse = 10 ** np.ceil(np.log10(span))
        origin = round(middle / coarse) * coarse if abs(middle) > 20 * span else 0
        shift = f" {'−' if origin > 0 else '+'} {abs(origin):,.0f}" if origin else ""
        axis.set_label_text(f"${name}${shift} (m)")
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
        axis.set_major_formatter(
            FuncFormatter(lambda at, _, o=origin: f"{round(at - o, 6) + 0:.8g}".replace("-", "−"))
        )


def extent(data: pd.DataFrame) -> Any:
    """The lowest and the highest corner of everything, with a border for labels."""
    places, radii = data[XY].to_numpy(), data[["radius_m"]].fillna(0).to_numpy()
    low, high = (places - radii).min(axis=0), (places + radii).max(axis=0)
    width, height = high - low + 2 * max(0.07 * (high - low).max(), 10)
    size = np.array([max(width, height / 1.1), max(height, 0.45 * width)])  # never a thin strip
    return (low + high) / 2 + np.array([-size, size]) / 2


def time_marks(last_s: float) -> Any:
    """A few round times."""
    return MaxNLocator(5, steps=[1, 2, 4, 5, 10]).tick_values(0, last_s)


def slots_at(times: Any, marks: Any) -> list[int]:
    """The slots nearest to these times, but for the first and the last."""
    return sorted({int(np.abs(times - mark).argmin()) for mark in marks} - {0, len(times) - 1})


def stays(path: Points, scene_m: float) -> bool:
    return bool(np.ptp(path, axis=0).max() < _SAME_PLACE * scene_m)


def _ends(data: pd.DataFrame, scene_m: float) -> pd.DataFrame:
    """Where each path begins and ends, and what to call that point."""
    found = []
    for (scheme, _), rows in data.groupby(["scheme", "kind"], sort=False):
        path = rows[XY].to_numpy()
        if stays(path[[0, -1]], scene_m):
            found.append(
                (scheme, "hover point" if stays(path, scene_m) else "start and end", *path[0])
            )
        else:
            found += [(scheme, "start", *path[0]), (scheme, "end", *path[-1])]
    return pd.DataFrame(found, columns=["scheme", "end", *XY])


def _draw_ends(axes: Axes, runs: Sequence[Run], ends: pd.DataFrame) -> None:
    """An end that one run chose has its colour. One that several share is black."""
    colours = {run.name: run.look.color for run in runs}
    for (end, *at), rows in ends.round(3).groupby(["end", *XY]):
        if end in POINTS:
            colour = colours[rows["scheme"].iloc[0]] if len(rows) == 1 < len(runs) else "k"
            axes.plot(*at, color=colour, zorder=4, gid=end, **POINTS[end])


def _draw_path(
    axes: Axes, run: Run, uav: str, path: Points, marks: list[int], *, on_top: bool
) -> None:
    look, name, scene = run.look, f"{run.name} {uav}", float(np.ptp(axes.get_xlim()))
    if stays(path, scene):
        filled = {"markerfacecolor": look.color} if uav == "source" else {}
        axes.plot(*path.T, zorder=4, gid=name, **look.line(markevery=[0], **_HOVER | filled))
        return
    axes.plot(
        *path.T, zorder=3.5 if on_top else 3, gid=name, **look.line(markevery=marks, **_UAVS[uav])
    )
    flown = np.append(0, length(np.diff(path, axis=0)).cumsum())
    if flown[-1] > scene / 20:
        for part in np.array([0.1, 0.8]) + 0.14 * look.stagger:
            tail, head = (
                (np.interp(at, flown, path[:, 0]), np.interp(at, flown, path[:, 1]))
                for at in (part * flown[-1], part * flown[-1] + scene / 200)
            )
            arrow = {"arrowstyle": "->", "color": look.color, "linewidth": 0.9}
            arrow |= {"shrinkA": 0, "shrinkB": 0, "mutation_scale": 8}
            axes.annotate("", head, tail, arrowprops=arrow, zorder=3)


def point_key(kind: str) -> Key:
    return Key(kind, {"color": "k", "linestyle": "none", **POINTS[kind]})
