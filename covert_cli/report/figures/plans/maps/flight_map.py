"""The map from above: each run's trajectories, over the users, the wardens and the zones."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import FigureBase

from covert_cli.arrays import Points, length, resample
from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.drawing.chart import Chart, side_by_side
from covert_cli.report.figures.drawing.legend import LegendEntry
from covert_cli.report.figures.plans.maps import ground, scene, symbols
from covert_cli.report.figures.plans.maps.labels import Label, LabelPlacer
from covert_cli.report.figures.plans.maps.scene import CARRIED, FLIGHT, XY
from covert_cli.report.figures.plans.runs import Run, legend_entries, role_of, rows_by_run

MAX_ON_ONE_MAP = 4  # more runs get a panel each

_CAPTION = "Trajectories"
_AXES_IN = {1: 3.0, 2: 3.0, 3: 2.1}  # about the width of each map, by the maps in a row
_MAX_TIMED_FLIGHTS = 3  # of one run; with more, only the source's markers have their times
# A UAV hovers, or circles tightly, where it stays within a small part of the map's width. It must
# stay several times as long as crossing that part takes, and for some part of the whole flight.
_HOVER_SIZE, _HOVER_CROSSINGS, _HOVER_TIME = 0.035, 5, 0.06
_CARRIED_RING = {"linestyle": "none", "markersize": 6.2, "markerfacecolor": "white"}


def map_chart(runs: Sequence[Run], title: str = "") -> Chart:
    """The runs on one map if they can be told apart there, and otherwise in a panel each.

    `title` is for one map, and is already escaped.
    """
    has_panels = _needs_panels(runs)
    discs = {_discs_of(run) for run in runs}
    if not scene.have_same_receivers(runs) or (has_panels and len(discs) > 1):
        return side_by_side("map", _CAPTION, [map_chart([run], run.title(2.8)) for run in runs])
    panels = [[run] for run in runs] if has_panels else [list(runs)]
    columns = 3 if len(panels) > MAX_ON_ONE_MAP else min(len(panels), 2)
    rows, axes_in = math.ceil(len(panels) / columns), _AXES_IN[columns]
    data = scene.map_data(runs)
    corners = scene.corners_of(data)
    width_m, height_m = corners[1] - corners[0]

    def draw(figure: FigureBase, data: pd.DataFrame) -> None:
        for index, shown in enumerate(panels):
            axes = figure.add_subplot(rows, columns, index + 1)
            placer = ground.start_map(axes, corners, 72 * axes_in)
            is_shown = data["scheme"].isna() | data["scheme"].isin([run.name for run in shown])
            ground.draw_ground(placer, data[is_shown])
            _draw_runs(placer, shown, data[is_shown])
            placer.draw()
            axes.set_title(shown[0].title(axes_in) if has_panels else title)
            if columns == 3:  # only the outer panels have room for the axes' labels
                if index % columns:
                    axes.set_ylabel("")
                    axes.tick_params(labelleft=False)
                if index + columns < len(panels):
                    axes.set_xlabel("")
                    axes.tick_params(labelbottom=False)

    title_in = 0.15 if has_panels or title else 0
    row_in = axes_in * height_m / width_m + title_in + 0.15
    labels_in = 0.35 * style.font_scale() * (1.5 if columns == 3 else rows)  # below the x axes
    size_in = (style.COLUMN_IN if columns == 1 else style.PAGE_IN, row_in * rows + labels_in)
    stops = {name for name, _ in _stops(data, width_m)}
    entries = _flight_entries(data)
    entries += [symbols.marker_entry(name) for name in symbols.MARKERS if name in stops]
    entries += symbols.ground_entries(data)
    return Chart("map", _CAPTION, data, draw, size_in, legend_entries(runs), entries)


def _needs_panels(runs: Sequence[Run]) -> bool:
    """Many runs, or several runs with many UAVs, cannot be told apart on one map."""
    most_others = max(sum(node.kind != "source" for node in run.flying) for run in runs)
    return len(runs) > MAX_ON_ONE_MAP or (len(runs) > 1 and most_others > 1)


def _discs_of(run: Run) -> tuple[object, ...]:
    """All that is drawn as a disc. A baseline may differ from the other runs in it."""
    scenario = run.plan.scenario
    radii_m = [node.radius_m for node in (*scenario.wardens, *scenario.eavesdroppers)]
    return (*radii_m, *scenario.flight.no_fly_zones)


def _flight_entries(data: pd.DataFrame) -> list[LegendEntry]:
    """How the paths of the different transmitters look. A source by itself needs no entry."""
    if {role_of(kind) for kind in data["kind"]}.isdisjoint({"jammer", "uav"}):
        return []
    flying, line = scene.flying_roles(data), {"color": "0.2", "marker": "o"}
    entries = symbols.flight_entries(data, lambda role: line | symbols.FLIGHT_LINES[role])
    if "source" in flying and CARRIED in set(data["motion"]):
        entries.append(LegendEntry("carried jammer", line | _CARRIED_RING))
    return entries


def _stops(data: pd.DataFrame, map_width_m: float) -> Iterator[tuple[str, Points]]:
    """Where each flight begins, ends and hovers: the name of the marker, and its position."""
    for _, rows in scene.transmitters(data, FLIGHT):
        path = rows[XY].to_numpy()
        if scene.looks_still(path, map_width_m):
            yield "hover point", path[0]
            continue
        if scene.looks_still(path[[0, -1]], map_width_m):
            yield "start and end", path[0]
        else:
            yield "start", path[0]
            yield "end", path[-1]
        for position in _hover_points(resample(path, 200), _HOVER_SIZE * map_width_m):
            yield "hover point", position


def _hover_points(path: Points, size_m: float) -> Iterator[Points]:
    """The middle of each long stay within a box whose diagonal is `size_m`."""
    longest_step_m = length(np.diff(path, axis=0)).max()
    fewest_steps = max(_HOVER_CROSSINGS * size_m / longest_step_m, _HOVER_TIME * len(path))
    first = 0
    while first + fewest_steps < len(path):
        rest = path[first:]
        diagonals_m = length(np.maximum.accumulate(rest) - np.minimum.accumulate(rest))
        steps = int((diagonals_m < size_m).sum())
        if steps > fewest_steps:
            yield np.median(rest[:steps], axis=0)
            first += steps
        else:
            first += 1


def _draw_runs(placer: LabelPlacer, runs: Sequence[Run], data: pd.DataFrame) -> None:
    axes = placer.axes
    colours_at_end: dict[tuple[str, float, float], set[str]] = {}
    framed: list[Points] = []
    for index, (run, run_rows) in enumerate(rows_by_run(runs, data)):
        _draw_flights(placer, run, run_rows, data["time_s"].max(), is_first=index == 0)
        ground.point_off_the_map(placer, run_rows, run.style.color)
        for name, position in _stops(run_rows, placer.map_width_m):
            if name != "hover point":
                x, y = position.round(3)
                colours_at_end.setdefault((name, x, y), set()).add(run.style.color)
            elif all(length(position - other) * placer.points_per_m > 6 for other in framed):
                framed.append(position)  # runs that hover at one point share its frame
                frame = symbols.marker(name, color=run.style.color)
                axes.plot(*position, zorder=3.6, gid=f"{run.name} {name}", **frame)
                placer.avoid_symbols(position, frame["markersize"] - 2)
    for (name, x, y), colours in colours_at_end.items():
        is_of_one_run = len(colours) == 1 and len(runs) > 1
        symbol = symbols.marker(name, color=colours.pop() if is_of_one_run else "k")
        axes.plot(x, y, zorder=4, gid=name, **symbol)
        offset_pt = np.array([2, 3] if name == "end" else [0, 0])  # a flag stands above its foot
        placer.avoid_symbols(np.array([x, y]) + offset_pt / placer.points_per_m, 6)


def _draw_flights(
    placer: LabelPlacer, run: Run, run_rows: pd.DataFrame, last_s: float, *, is_first: bool
) -> None:
    """Every path has its markers at the same times, so only the first run's are labelled."""
    flights, width_m = list(scene.transmitters(run_rows, FLIGHT)), placer.map_width_m
    for index, (kind, rows) in enumerate(flights):
        path, times_s = rows[XY].to_numpy(), rows["time_s"].to_numpy()
        if scene.looks_still(path, width_m):
            marked = [0]
        else:
            marked = scene.slots_near(times_s, scene.round_times(last_s))
        _draw_path(placer, run, kind, run_rows, marked, is_first=is_first)
        is_long = np.ptp(path, axis=0).max() > width_m / (20 if index == 0 else 4)
        if is_first and is_long and (index == 0 or len(flights) <= _MAX_TIMED_FLIGHTS):
            for text, position in scene.time_labels(times_s[marked], path[marked], width_m):
                placer.add(Label(text, position, 6, run.style.color, is_optional=True))


def _draw_path(
    placer: LabelPlacer,
    run: Run,
    kind: str,
    run_rows: pd.DataFrame,
    marked: list[int],
    *,
    is_first: bool,
) -> None:
    """Draw one flight, with a marker in the `marked` slots, and a ring if it carries a jammer."""
    axes, colour = placer.axes, run.style.color
    path = run_rows[run_rows["kind"] == kind][XY].to_numpy()
    line = run.line(markevery=marked, **symbols.FLIGHT_LINES[role_of(kind)])
    axes.plot(*path.T, zorder=3.5 if is_first else 3, gid=f"{run.name} {kind}", **line)
    carried = scene.carried_by(kind, run_rows)
    for jammer in carried:
        ring = run.line(markevery=marked, **_CARRIED_RING)
        axes.plot(*path.T, zorder=2.9, gid=f"{run.name} {jammer}", **ring)
    placer.avoid_line(path)
    placer.avoid_symbols(path[marked], 6 if carried else 3.5)
    ground.draw_arrows(placer, path, np.array([0.1, 0.8]) + 0.14 * run.style.offset, colour, 0.9)
    name = scene.short_name([kind, *carried], run_rows)
    if is_first and name[-1].isdigit():  # the legend explains those that have no number
        others = run_rows[run_rows["kind"] != kind]
        placer.add(Label(name, _lonely_points(path, others), colour=colour))


def _lonely_points(path: Points, other_rows: pd.DataFrame) -> Points:
    """The few points of a path that are farthest from the other flights. Its name belongs there."""
    points = resample(path, 24)
    flights = scene.transmitters(other_rows, FLIGHT)
    others = [resample(rows[XY].to_numpy(), 200) for _, rows in flights]
    if not others:
        return points[4:-4:4]
    distances_m = length(points[:, None] - np.vstack(others)).min(axis=1)
    return points[np.argsort(-distances_m, kind="stable")[:4]]
