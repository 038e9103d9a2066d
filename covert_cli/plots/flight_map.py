"""The map: both paths of each scheme over the users, wardens and no-fly zones."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from covert_cli.plan import Plan
from covert_cli.plots import style
from covert_cli.plots.chart import Chart, by_scheme, schemes_in
from covert_cli.plots.labels import Labeller

_XY = ["x_m", "y_m"]
_MOST_NUMBERED = 60
_WARDEN: dict[str, Any] = {"facecolor": "0.85", "edgecolor": "0.45", "linewidth": 0.5}
_ZONE: dict[str, Any] = {
    "facecolor": "none",
    "edgecolor": "0.55",
    "hatch": "/////",
    "linewidth": 0.5,
}
_POINTS: dict[str, dict[str, Any]] = {
    "user": {"marker": "*", "markersize": 6, "markeredgewidth": 0},
    "warden": {"marker": "x", "markersize": 3.5},
    "start": {"marker": ">", "markersize": 4.5, "markerfacecolor": "white"},
    "end": {"marker": "8", "markersize": 4.5, "markerfacecolor": "white"},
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


def map_chart(plans: Sequence[Plan]) -> Chart:
    scenario = plans[0].scenario
    ground = [("user", n, *at, np.nan) for n, at in enumerate(scenario.users, 1)]
    ground += [("warden", n, *w.position, w.radius_m) for n, w in enumerate(scenario.wardens, 1)]
    zones = scenario.flight.no_fly_zones
    ground += [("zone", n, *zone.center, zone.radius_m) for n, zone in enumerate(zones, 1)]
    frames = [
        pd.DataFrame(
            {"kind": uav, "scheme": plan.scheme, "number": np.arange(1, len(path) + 1)}
            | {"time_s": plan.time_s, "x_m": path[:, 0], "y_m": path[:, 1]}
        )
        for plan in plans
        for uav, path in (("source", plan.source_path), ("jammer", plan.jammer_path))
    ]
    fixtures = pd.DataFrame(ground, columns=["kind", "number", "x_m", "y_m", "radius_m"])
    data = pd.concat([*frames, fixtures], ignore_index=True)
    width, height = np.diff(_extent(data), axis=0)[0]
    height_in = 1.05 + 3.0 * height / width
    return Chart("map", "Flight paths", data, draw_map, (style.COLUMN_IN, height_in))


def draw_map(figure: FigureBase, data: pd.DataFrame) -> None:
    axes = figure.add_subplot()
    handles, labeller = draw_ground(axes, data)
    marks = _time_marks(data["time_s"].dropna().unique())
    for order, (scheme, rows) in enumerate(by_scheme(data)):
        for uav in _UAVS:
            _draw_path(axes, scheme, uav, rows[rows["kind"] == uav], marks, on_top=order == 0)
    scheme, rows = by_scheme(data)[0]  # the others' marks stand at the same times
    timed = rows[rows["number"].isin([mark + 1 for mark in marks])]
    for row in timed[(timed["kind"] == "source") | (scheme != "hover-j")].itertuples():
        at, colour = np.array([row.x_m, row.y_m]), style.LOOKS[scheme].color
        labeller.add(f"{row.time_s:g} s", at, 6, colour, needed=False)
    uavs = [
        Line2D([], [], color="0.2", marker="o", label=uav, **look) for uav, look in _UAVS.items()
    ]
    ends = [_key(end) for end in ("start", "end")]
    if "hover-j" in schemes_in(data):
        handles.append(Line2D([], [], label="hover point", **style.LOOKS["hover-j"].line(**_HOVER)))
    style.legend(figure, schemes_in(data), [*uavs, *ends, *handles])


def draw_ground(axes: Axes, data: pd.DataFrame) -> tuple[list[Artist], Labeller]:
    """Users, wardens and zones on equal axes. Gives their legend entries, and the labeller."""
    corners = _extent(data)
    _frame(axes, corners)
    paths = [rows[_XY].to_numpy() for _, rows in data.groupby(["scheme", "kind"])]
    points = np.vstack([data[data["scheme"].isna()][_XY], *(path[[0, -1]] for path in paths)])
    labeller = Labeller(axes, float(np.ptp(corners[:, 0])), paths, points)
    handles: list[Artist] = []
    for kind, letter, disc in (
        ("user", "U", {}),
        ("warden", "W", _WARDEN),
        ("zone", "", _ZONE),
    ):
        rows = data[data["kind"] == kind]
        for row in rows.itertuples() if disc else ():
            axes.add_patch(Circle((row.x_m, row.y_m), row.radius_m, zorder=1, **disc))
        for row in rows.itertuples() if letter and len(rows) <= _MOST_NUMBERED else ():
            labeller.add(
                f"{letter}{row.number}",
                np.array([row.x_m, row.y_m]),
                7,
                beyond_m=row.radius_m if disc else 0,
            )
        if len(rows) and letter:
            axes.plot(rows["x_m"], rows["y_m"], "k", linestyle="none", zorder=5, **_POINTS[kind])
            handles.append(_key(kind))
        elif len(rows):
            handles.append(Patch(label="no-fly zone", **_ZONE))
    return handles, labeller


def _frame(axes: Axes, corners: Any) -> None:
    axes.set(xlim=corners[:, 0], ylim=corners[:, 1], aspect="equal", anchor="N")
    span = float(np.diff(corners, axis=0).max())
    for axis, name, middle in zip(
        (axes.xaxis, axes.yaxis), "xy", corners.mean(axis=0), strict=True
    ):
        # Map coordinates are counted from a round origin, which the label names.
        coarse = 10 ** np.ceil(np.log10(span))
        origin = round(middle / coarse) * coarse if abs(middle) > 20 * span else 0
        shift = f" {'−' if origin > 0 else '+'} {abs(origin):,.0f}" if origin else ""
        axis.set_label_text(f"${name}${shift} (m)")
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
        axis.set_major_formatter(
            FuncFormatter(lambda at, _, o=origin: f"{round(at - o, 6) + 0:.8g}".replace("-", "−"))
        )


def _extent(data: pd.DataFrame) -> Any:
    """The lowest and the highest corner of everything, with a border for labels."""
    places, radii = data[_XY].to_numpy(), data[["radius_m"]].fillna(0).to_numpy()
    low, high = (places - radii).min(axis=0), (places + radii).max(axis=0)
    width, height = high - low + 2 * max(0.07 * (high - low).max(), 10)
    size = np.array([max(width, height / 1.1), max(height, 0.45 * width)])  # never a thin strip
    return (low + high) / 2 + np.array([-size, size]) / 2


def _time_marks(times: Any) -> list[int]:
    """The slots nearest to a few round times."""
    ticks = MaxNLocator(5, steps=[1, 2, 4, 5, 10]).tick_values(0, times[-1])
    return sorted({int(np.abs(times - tick).argmin()) for tick in ticks} - {0, len(times) - 1})


def _draw_path(
    axes: Axes, scheme: str, uav: str, rows: pd.DataFrame, marks: list[int], *, on_top: bool
) -> None:
    path, look = rows[_XY].to_numpy(), style.LOOKS[scheme]
    if uav == "jammer" and scheme == "hover-j":
        axes.plot(*path.T, zorder=4, gid=f"{scheme} {uav}", **look.line(markevery=[0], **_HOVER))
        return
    line = look.line(markevery=marks, **_UAVS[uav])
    axes.plot(*path.T, zorder=3.5 if on_top else 3, gid=f"{scheme} {uav}", **line)
    for end, at in (("start", 0), ("end", -1)):
        axes.plot(*path[at], "k", zorder=4, **_POINTS[end])
    flown = np.append(0, np.hypot(*np.diff(path, axis=0).T).cumsum())
    scene = float(np.ptp(axes.get_xlim()))
    if flown[-1] > scene / 20:
        for part in np.array([0.1, 0.8]) + 0.035 * list(style.LOOKS).index(scheme):
            tail, head = (
                (np.interp(at, flown, path[:, 0]), np.interp(at, flown, path[:, 1]))
                for at in (part * flown[-1], part * flown[-1] + scene / 200)
            )
            arrow = {
                "arrowstyle": "->",
                "color": look.color,
                "shrinkA": 0,
                "shrinkB": 0,
                "linewidth": 0.9,
            }
            axes.annotate("", head, tail, arrowprops=arrow | {"mutation_scale": 8}, zorder=3)


def _key(kind: str) -> Line2D:
    return Line2D([], [], color="k", linestyle="none", label=kind, **_POINTS[kind])
