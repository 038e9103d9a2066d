"""The map: each run's flights over everything whose place is given."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import FigureBase

from covert_cli.arrays import Points, length, resample
from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.drawing.chart import Chart
from covert_cli.report.figures.drawing.legend import LegendEntry, fitted
from covert_cli.report.figures.plans.maps import ground, scene
from covert_cli.report.figures.plans.maps.labels import Label, LabelPlacer
from covert_cli.report.figures.plans.maps.scene import CARRIED, FLIGHT, XY
from covert_cli.report.figures.plans.maps.symbols import POINTS, ground_keys, point, point_key
from covert_cli.report.figures.plans.runs import Run, by_run, legend_entries

_AXES_IN = 3.0  # about the width of one map, without its labels
_MOST_TIMED = 3  # flights of one run with times beside them; of more, only the first has them
# A UAV hovers, or circles, where it stays within this part of the map's width for this many times
# as long as it takes to cross that at its fastest, and for this part of the flight.
_SPOT, _LINGERING, _A_WHILE = 0.035, 5, 0.06
_PATHS: dict[str, dict[str, Any]] = {
    "source": {},
    "jammer": {"linewidth": 0.7, "markerfacecolor": "white"},
}
_CARRIED: dict[str, Any] = {"linestyle": "none", "markersize": 6.2, "markerfacecolor": "white"}


def needs_panels(runs: Sequence[Run]) -> bool:
    """The flights of several jammers under several schemes cannot be told apart on one map."""
    jammers = max(sum(node.kind != "source" for node in run.flying) for run in runs)
    return len(runs) > 1 and jammers > 1


def map_chart(runs: Sequence[Run]) -> Chart:
    panels = [[run] for run in runs] if needs_panels(runs) else [list(runs)]
    across, down = min(len(panels), 2), math.ceil(len(panels) / 2)

    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        for at, shown in enumerate(panels):
            axes = figure.add_subplot(down, across, at + 1)
            placer = ground.frame(axes, corners, 72 * _AXES_IN)
            rows = data[data["scheme"].isna() | data["scheme"].isin([run.name for run in shown])]
            ground.draw_ground(placer, rows)
            _draw_flights(placer, shown, rows)
            placer.place()
            if len(panels) > 1:
                axes.set_title(fitted(shown[0].name, _AXES_IN))

    data = scene.map_data(runs)
    width, height = np.diff(corners := scene.extent(data), axis=0)[0]
    marked = {
        name: run
        for run, rows in reversed([*by_run(runs, data)])
        for name, _ in _stops(rows, width)
    }
    keys = _flight_keys(data)
    for name in (name for name in POINTS if name in marked):
        keys.append(point_key(name, color=_halo(marked[name]) if name == "hover point" else "k"))
    tall = 0.45 + _AXES_IN * height / width + 0.15 * (len(panels) > 1)
    size = (style.COLUMN_IN if across == 1 else style.PAGE_IN, tall * down)
    return Chart(
        "map", "Flight paths", data, draw, size, legend_entries(runs), keys + ground_keys(data)
    )


def _flight_keys(data: pd.DataFrame) -> list[LegendEntry]:
    """With no jammer, every path is the source's."""
    flying = {kind[:6] for kind, _ in scene.senders(data, FLIGHT)}
    line = {"color": "0.2", "marker": "o"}
    keys = [LegendEntry(kind, line | look) for kind, look in _PATHS.items() if kind in flying]
    if "source" in flying and CARRIED in set(data["motion"]):
        keys.append(LegendEntry("carried jammer", line | _CARRIED))
    return keys if "jammer" in {kind[:6] for kind in data["kind"]} else []


def _stops(data: pd.DataFrame, scene_m: float) -> Iterator[tuple[str, Points]]:
    """Where each flight begins, ends and hovers."""
    for _, rows in scene.senders(data, FLIGHT):
        path = rows[XY].to_numpy()
        if scene.stays(path, scene_m):
            yield "hover point", path[0]
            continue
        if scene.stays(path[[0, -1]], scene_m):
            yield "start and end", path[0]
        else:
            yield from (("start", path[0]), ("end", path[-1]))
        yield from (("hover point", at) for at in _lingering(resample(path, 200), _SPOT * scene_m))


def _lingering(path: Points, spot_m: float) -> Iterator[Points]:
    fastest = length(np.diff(path, axis=0)).max()
    first, least = 0, max(_LINGERING * spot_m / fastest, _A_WHILE * len(path))
    while first + least < len(path):
        rest = path[first:]
        spread = length(np.maximum.accumulate(rest) - np.minimum.accumulate(rest))
        if (count := int((spread < spot_m).sum())) > least:
            yield np.median(rest[:count], axis=0)
        first += count if count > least else 1


def _halo(run: Run) -> str:
    return style.tint(run.look.color, strength=0.33)


def _draw_flights(placer: LabelPlacer, runs: Sequence[Run], data: pd.DataFrame) -> None:
    """Every path's markers stand at the same times, so only the first run's are labelled."""
    axes, ticks = placer.axes, scene.time_marks(data["time_s"].max())
    scene_m = float(np.ptp(axes.get_xlim()))
    ends: dict[tuple[Any, ...], list[str]] = {}
    for order, (run, own) in enumerate(by_run(runs, data)):
        flights = list(scene.senders(own, FLIGHT))
        for at, (kind, rows) in enumerate(flights):
            path, times = rows[XY].to_numpy(), rows["time_s"].to_numpy()
            marks = [0] if scene.stays(path, scene_m) else scene.slots_at(times, ticks)
            _draw_path(placer, run, kind, own, marks, on_top=order == 0)
            far = np.ptp(path, axis=0).max() > scene_m / (4 if at else 20)
            if order == 0 and far and (at == 0 or len(flights) <= _MOST_TIMED):
                for text, place in scene.time_labels(times[marks], path[marks], scene_m):
                    placer.add(Label(text, place, 6, run.look.color, needed=False))
        ground.point_away(placer, own, run.look.color)
        for name, place in _stops(own, scene_m):
            if name == "hover point":  # the halos of several runs nest
                size = POINTS[name]["markersize"] + 2 * min(order, 3)
                look = point(name, color=_halo(run), markersize=size, gid=f"{run.name} {name}")
                axes.plot(*place, zorder=2 - 0.01 * order, **look)
            else:
                ends.setdefault((name, *place.round(3)), []).append(run.look.color)
    for (name, *spot), colours in ends.items():  # an end that several runs share is black
        colour = colours[0] if len(set(colours)) == 1 < len(runs) else "k"
        axes.plot(*spot, zorder=4, gid=name, **point(name, color=colour))
        placer.avoid_points(spot + np.array([2, 3]) * (name == "end") / placer.points_per_m, 6)


def _draw_path(
    placer: LabelPlacer, run: Run, kind: str, own: pd.DataFrame, marks: list[int], *, on_top: bool
) -> None:
    axes, look = placer.axes, run.look
    path = own[own["kind"] == kind][XY].to_numpy()
    line = look.line(markevery=marks, **_PATHS[kind[:6]])
    axes.plot(*path.T, zorder=3.5 if on_top else 3, gid=f"{run.name} {kind}", **line)
    aboard = scene.aboard(kind, own)
    for jammer in aboard:
        ring = look.line(markevery=marks, **_CARRIED)
        axes.plot(*path.T, zorder=2.9, gid=f"{run.name} {jammer}", **ring)
    placer.avoid_line(path)
    placer.avoid_points(path[marks], 6 if aboard else 3.5)
    parts = np.array([0.1, 0.8]) + 0.14 * look.stagger
    ground.draw_arrows(placer, path, parts, look.color, 0.9)
    name = scene.tag([kind, *aboard], own)
    if name[-1].isdigit() and on_top:
        placer.add(Label(name, _apart(path, own[own["kind"] != kind]), colour=look.color))


def _apart(path: Points, others: pd.DataFrame) -> Points:
    """The few places on a path that are farthest from the others, where a name leaves no doubt."""
    places = resample(path, 24)
    rest = [resample(rows[XY].to_numpy(), 200) for _, rows in scene.senders(others, FLIGHT)]
    if not rest:
        return places[4:-4:4]
    room = length(places[:, None] - np.vstack(rest)).min(axis=1)
    return places[np.argsort(-room, kind="stable")[:4]]
