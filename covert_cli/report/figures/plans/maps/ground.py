"""Everything on a map whose place is given: receivers and their tracks, masts, and zones."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from covert_cli.arrays import Points, length
from covert_cli.report.figures.plans.maps import scene
from covert_cli.report.figures.plans.maps.labels import Label, LabelPlacer
from covert_cli.report.figures.plans.maps.scene import STILL, TRACK, XY, XYZ
from covert_cli.report.figures.plans.maps.symbols import DISCS, TRACK_LINE, point, static

_MOST_NUMBERED = 60
_AWAY_PT = 10  # the length of an arrow that points off the map
MOST_TIMED = 4  # tracks with every mark's time beside them; more have their last only


def frame(axes: Axes, corners: Any, width_pt: float) -> LabelPlacer:
    """Equal axes, and what places their labels."""
    axes.set(xlim=corners[:, 0], ylim=corners[:, 1], aspect="equal", anchor="N")
    scene.name_axes(axes.xaxis, axes.yaxis, corners)
    return LabelPlacer(axes, corners, width_pt)


def with_height(name: str, heights: Any) -> str:
    """Such as `W2 ↑40 m`, unless the runs differ in it."""
    (height, *others) = set(heights)
    return f"{name} ↑{height:g} m" if height and not others else name


def draw_ground(placer: LabelPlacer, data: pd.DataFrame) -> None:
    """One that moves has its symbol and its disc where it is at time 0."""
    axes = placer.axes
    discs = data[(data["radius_m"] > 0) & ~(data["time_s"] > 0)]
    for row in discs.sort_values("radius_m", ascending=False, kind="stable").itertuples():
        layer = 1.2 if row.kind == "zone" else 1  # its hatching hides nothing
        axes.add_patch(Circle((row.x_m, row.y_m), row.radius_m, zorder=layer, **DISCS[row.kind]))
        placer.avoid_disc(np.array([row.x_m, row.y_m]), row.radius_m)
    for kind in scene.RECEIVERS:
        rows = data[(data["kind"] == kind) & ~(data["time_s"] > 0)]
        nodes = rows.groupby("number")
        if len(places := nodes[XY].first().to_numpy()):
            look = point(kind, zorder=5, gid=f"{kind}s")
            if len(places) > _MOST_NUMBERED:  # a crowd would hide the flights
                look |= {"markersize": 0.55 * look["markersize"], "zorder": 2.4}
            axes.plot(*places.T, **look)
            placer.avoid_points(places, 5)
        for at, (number, own) in zip(places, nodes, strict=True):
            if len(places) <= _MOST_NUMBERED:
                name = with_height(f"{kind[0].upper()}{number}", own["altitude_m"])
                radius_pt = own["radius_m"].fillna(0).max() * placer.points_per_m
                placer.add(Label(name, at, beyond_pt=radius_pt))
    _draw_tracks(placer, data)
    _draw_masts(placer, data)


def _draw_tracks(placer: LabelPlacer, data: pd.DataFrame) -> None:
    axes, ticks = placer.axes, scene.time_marks(data["time_s"].max())
    nodes = data[data["motion"] == TRACK].groupby(["kind", "number"], sort=False)
    for (kind, number), rows in nodes:
        radius_m, rows = rows["radius_m"].max(), rows.drop_duplicates("time_s")
        path, times = rows[XY].to_numpy(), rows["time_s"].to_numpy()
        marks = [*scene.slots_at(times, ticks), len(times) - 1]
        axes.plot(*path.T, markevery=marks, zorder=2.5, gid=f"{kind} {number} track", **TRACK_LINE)
        draw_arrows(placer, path, [0.5], TRACK_LINE["color"], 0.5)
        placer.avoid_line(path)
        placer.avoid_points(path[marks], 2)
        for at in path[marks] if radius_m > 0 else ():
            rim = DISCS[kind] | {"facecolor": "none", "edgecolor": "0.65", "linewidth": 0.35}
            axes.add_patch(Circle(at, radius_m, zorder=1.5, **rim))
        label_track(placer, path, times, marks, every=len(nodes) <= MOST_TIMED)


def label_track(
    placer: LabelPlacer, path: Any, times: Any, marks: list[int], *, every: bool
) -> None:
    labels = list(scene.time_labels(times[marks], path[marks], np.ptp(placer.axes.get_xlim())))
    for text, at in labels if every else labels[-1:]:
        placer.add(Label(text, at, 6, TRACK_LINE["color"], needed=False))


def masts(data: pd.DataFrame) -> dict[tuple[float, ...], list[str]]:
    """The senders that stay at each place (x, y, height), with any jammer that they carry."""
    found: dict[tuple[float, ...], dict[str, None]] = {}
    for kind, rows in scene.senders(data, STILL):
        own = data[data["scheme"] == rows["scheme"].iloc[0]]
        here = found.setdefault(tuple(rows[XYZ].iloc[0]), {})
        here |= dict.fromkeys([kind, *scene.aboard(kind, own)])
    return {place: list(kinds) for place, kinds in found.items()}


def _draw_masts(placer: LabelPlacer, data: pd.DataFrame) -> None:
    for (*at, height), kinds in masts(data).items():
        placer.axes.plot(*at, zorder=5, gid=f"static {kinds[0]}", **point(static(kinds[0])))
        placer.avoid_points(np.array(at), 7)
        name = scene.tag(kinds, data)
        placer.add(Label(with_height(name, [height]), np.array(at), beyond_pt=5))


def point_away(placer: LabelPlacer, own: pd.DataFrame, colour: str) -> None:
    """An arrow at the map's edge towards each jammer of one run that hovers beyond it."""
    axes = placer.axes
    low, high = np.transpose([axes.get_xlim(), axes.get_ylim()])
    for text, place in scene.off_the_map(own):
        way = place - (low + high) / 2
        head = (low + high) / 2 + way / np.abs(2.02 * way / (high - low)).max()
        tail = head - _AWAY_PT / placer.points_per_m * way / length(way)
        arrow = {"arrowstyle": "->", "color": colour, "shrinkA": 0, "shrinkB": 0, "linewidth": 0.9}
        axes.annotate("", head, tail, arrowprops=arrow, zorder=3)
        placer.avoid_line(np.array([tail, head]))
        placer.add(Label(text, np.array([tail, (head + tail) / 2]), colour=colour))


def draw_arrows(placer: LabelPlacer, path: Points, parts: Any, colour: str, width: float) -> None:
    """At these parts of the path's length, unless it is short."""
    scene_m = float(np.ptp(placer.axes.get_xlim()))
    flown = np.append(0, length(np.diff(path, axis=0)).cumsum())
    for part in parts if flown[-1] > scene_m / 20 else ():
        tail, head = (
            (np.interp(at, flown, path[:, 0]), np.interp(at, flown, path[:, 1]))
            for at in (part * flown[-1], part * flown[-1] + scene_m / 200)
        )
        arrow = {"arrowstyle": "->", "color": colour, "linewidth": width}
        arrow |= {"shrinkA": 0, "shrinkB": 0, "mutation_scale": 8}
        placer.axes.annotate("", head, tail, arrowprops=arrow, zorder=3)
        placer.avoid_points(np.array(tail), 3)
