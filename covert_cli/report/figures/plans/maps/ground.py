"""Drawing all that has a given position on a map: receivers, tracks, static transmitters, zones."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Circle

from covert_cli.arrays import Floats, Points, length
from covert_cli.report.figures.plans.maps import scene
from covert_cli.report.figures.plans.maps.labels import Label, LabelPlacer
from covert_cli.report.figures.plans.maps.scene import STILL, TRACK, XY, XYZ
from covert_cli.report.figures.plans.maps.symbols import DISCS, TRACK_LINE, marker, static_name

MAX_TIMED_TRACKS = 4  # so many tracks have a time at every marker; more have only their last

_MAX_NUMBERED = 60  # receivers of one kind; more get no labels, and smaller symbols
_POINTER_PT = 10  # the length of an arrow that points off the map
_ARROW: dict[str, Any] = {"arrowstyle": "->", "shrinkA": 0, "shrinkB": 0}


def start_map(axes: Axes, corners: Points, width_pt: float) -> LabelPlacer:
    """Give the axes equal scales and their labels. Returns the placer of the map's own labels."""
    axes.set(xlim=corners[:, 0], ylim=corners[:, 1], aspect="equal", anchor="N")
    scene.label_axes(axes.xaxis, axes.yaxis, corners)
    return LabelPlacer(axes, corners, width_pt)


def receiver_name(kind: str, number: int) -> str:
    """Such as U1 or W2."""
    return f"{kind[0].upper()}{number}"


def with_altitude(name: str, altitudes_m: Iterable[float]) -> str:
    """Such as `W2 ↑40 m`. The altitude is left out if it is 0, or if the runs differ in it."""
    altitude_m, *others = set(altitudes_m)
    return f"{name} ↑{altitude_m:g} m" if altitude_m and not others else name


def draw_ground(placer: LabelPlacer, data: pd.DataFrame) -> None:
    """A moving receiver has its symbol and its disc where it is at time 0."""
    first_rows = scene.at_the_start(data)
    discs = first_rows[first_rows["radius_m"] > 0]
    for row in discs.sort_values("radius_m", ascending=False, kind="stable").itertuples():
        layer = 1.2 if row.kind == "zone" else 1  # a zone is only hatched, so it hides no disc
        disc = Circle((row.x_m, row.y_m), row.radius_m, zorder=layer, **DISCS[row.kind])
        placer.axes.add_patch(disc)
        placer.avoid_disc(np.array([row.x_m, row.y_m]), row.radius_m)
    for kind in scene.RECEIVERS:
        _draw_receivers(placer, kind, first_rows[first_rows["kind"] == kind])
    _draw_tracks(placer, data)
    for (x, y, altitude_m), kinds in static_transmitters(data).items():
        placer.axes.plot(x, y, zorder=5, gid=f"static {kinds[0]}", **marker(static_name(kinds[0])))
        placer.avoid_symbols(np.array([x, y]), 7)
        name = with_altitude(scene.short_name(kinds, data), [altitude_m])
        placer.add(Label(name, np.array([x, y]), radius_pt=5))


def _draw_receivers(placer: LabelPlacer, kind: str, rows: pd.DataFrame) -> None:
    if rows.empty:
        return
    nodes = rows.groupby("number")
    positions = nodes[XY].first().to_numpy()
    symbol = marker(kind, zorder=5, gid=f"{kind}s")
    is_crowd = len(positions) > _MAX_NUMBERED
    if is_crowd:  # it would hide the flights
        symbol |= {"markersize": 0.55 * symbol["markersize"], "zorder": 2.4}
    placer.axes.plot(*positions.T, **symbol)
    placer.avoid_symbols(positions, 5)
    if is_crowd:
        return
    for position, (number, node_rows) in zip(positions, nodes, strict=True):
        name = with_altitude(receiver_name(kind, number), node_rows["altitude_m"])
        radius_pt = node_rows["radius_m"].fillna(0).max() * placer.points_per_m
        placer.add(Label(name, position, radius_pt=radius_pt))


def _draw_tracks(placer: LabelPlacer, data: pd.DataFrame) -> None:
    axes, marked_s = placer.axes, scene.round_times(data["time_s"].max())
    nodes = data[data["motion"] == TRACK].groupby(["kind", "number"], sort=False)
    for (kind, number), rows in nodes:
        radius_m, rows = rows["radius_m"].max(), rows.drop_duplicates("time_s")
        path, times_s = rows[XY].to_numpy(), rows["time_s"].to_numpy()
        marked = [*scene.slots_near(times_s, marked_s), len(times_s) - 1]
        axes.plot(*path.T, markevery=marked, zorder=2.5, gid=f"{kind} {number} track", **TRACK_LINE)
        draw_arrows(placer, path, [0.5], TRACK_LINE["color"], 0.5)
        placer.avoid_line(path)
        placer.avoid_symbols(path[marked], 2)
        if radius_m > 0:  # the rim of its disc is repeated at each marked time
            rim = DISCS[kind] | {"facecolor": "none", "edgecolor": "0.65", "linewidth": 0.35}
            for position in path[marked]:
                axes.add_patch(Circle(position, radius_m, zorder=1.5, **rim))
        only_last = len(nodes) > MAX_TIMED_TRACKS
        label_track(placer, path[marked], times_s[marked], only_last=only_last)


def label_track(
    placer: LabelPlacer, positions: Points, times_s: Floats, *, only_last: bool
) -> None:
    """Write the time beside each of these positions on a track, where there is room."""
    labels = list(scene.time_labels(times_s, positions, placer.map_width_m))
    for text, position in labels[-1:] if only_last else labels:
        placer.add(Label(text, position, 6, TRACK_LINE["color"], is_optional=True))


def static_transmitters(data: pd.DataFrame) -> dict[tuple[float, ...], list[str]]:
    """The kinds of the transmitters that stay at each (x, y, altitude), and of those they carry."""
    kinds_at: dict[tuple[float, ...], list[str]] = {}
    for kind, rows in scene.transmitters(data, STILL):
        run_rows = data[data["scheme"] == rows["scheme"].iloc[0]]
        kinds = kinds_at.setdefault(tuple(rows[XYZ].iloc[0]), [])
        kinds += [each for each in (kind, *scene.carried_by(kind, run_rows)) if each not in kinds]
    return kinds_at


def point_off_the_map(placer: LabelPlacer, run_rows: pd.DataFrame, colour: str) -> None:
    """Draw an arrow at the map's edge towards each jammer of one run that hovers beyond it."""
    axes = placer.axes
    low, high = np.transpose([axes.get_xlim(), axes.get_ylim()])
    centre, half_size = (low + high) / 2, (high - low) / 2
    for note, position in scene.jammers_off_the_map(run_rows):
        outwards = position - centre
        head = centre + 0.99 * outwards / np.abs(outwards / half_size).max()
        tail = head - _POINTER_PT / placer.points_per_m * outwards / length(outwards)
        arrow = _ARROW | {"color": colour, "linewidth": 0.9}
        axes.annotate("", head, tail, arrowprops=arrow, zorder=3)
        placer.avoid_line(np.array([tail, head]))
        placer.add(Label(note, np.array([tail, (head + tail) / 2]), colour=colour))


def draw_arrows(
    placer: LabelPlacer, path: Points, fractions: Iterable[float], colour: str, width_pt: float
) -> None:
    """Show the direction of travel at these fractions of the path's length, unless it is short."""
    distances_m = np.append(0, length(np.diff(path, axis=0)).cumsum())
    if distances_m[-1] <= placer.map_width_m / 20:
        return

    def position_after(distance_m: float) -> Points:
        return np.array([np.interp(distance_m, distances_m, values) for values in path.T])

    arrow = _ARROW | {"color": colour, "linewidth": width_pt, "mutation_scale": 8}
    for fraction in fractions:
        tail = position_after(fraction * distances_m[-1])
        head = position_after(fraction * distances_m[-1] + placer.map_width_m / 200)
        placer.axes.annotate("", head, tail, arrowprops=arrow, zorder=3)
        placer.avoid_symbols(tail, 3)
