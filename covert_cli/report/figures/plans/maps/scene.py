"""Everything that a map shows, as one table, and the area that the map covers.

The table is the map's CSV file. Its `kind` is a transmitter's kind, such as `source` or `jammer2`,
or else `user`, `warden`, `eavesdropper` or `zone`. Only the transmitters' rows have a `scheme`.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator

from covert_cli.arrays import Floats, Points
from covert_cli.report.figures.plans.runs import Run, Transmitter, role_of, transmitter_name
from covert_cli.scenario.schema import Scenario

XY = ["x_m", "y_m"]
XYZ = [*XY, "altitude_m"]
RECEIVERS = ("user", "warden", "eavesdropper")
# The values of the column `motion`. A flight is planned, and a receiver's track is given.
FLIGHT, CARRIED, STILL, TRACK = "flight", "carried", "none", "track"
OFF_THE_MAP = "hovers off the map"

_COLUMNS = ["kind", "scheme", "number", "time_s", *XY, "radius_m", "altitude_m", "motion"]
_RESOLUTION = 0.004  # points that are nearer than this part of the map's width look like one
_FAR = 1.5  # a jammer that hovers so many widths of the map away from it is left off the map
_HOVER_M = 1  # a jammer hovers if it moves less than this


def have_same_receivers(runs: Sequence[Run]) -> bool:
    """Whether one map can show all the runs. Some of them may have no eavesdroppers."""
    for kind in RECEIVERS:
        arrangements = set()
        for run in runs:
            nodes = getattr(run.plan.scenario, f"{kind}s")
            if nodes or kind != "eavesdropper":
                arrangements.add(tuple((node.position, node.track) for node in nodes))
        if len(arrangements) > 1:
            return False
    return True


def map_data(runs: Sequence[Run]) -> pd.DataFrame:
    """A row for each slot of each transmitter, each corner of a track, and each still thing."""
    paths = [_path_rows(run, node) for run in runs for node in run.transmitters]
    times_s = max((run.plan.time_s for run in runs), key=lambda times: times[-1])
    marked_s = times_s[[0, *slots_near(times_s, round_times(times_s[-1])), -1]]
    scenarios = dict.fromkeys(run.plan.scenario for run in runs)
    given = pd.DataFrame(row for one in scenarios for row in _given_rows(one, marked_s))
    data = pd.concat([*paths, given.drop_duplicates()], ignore_index=True).reindex(columns=_COLUMNS)
    data.loc[_rows_off_the_map(data), "motion"] = OFF_THE_MAP
    return data


def _path_rows(run: Run, node: Transmitter) -> pd.DataFrame:
    if node.keys.flies:
        motion = FLIGHT
    elif node.keys.position:
        motion = STILL
    else:
        motion = CARRIED
    columns = {
        "kind": node.kind,
        "scheme": run.name,
        "number": np.arange(1, len(node.path) + 1),  # of the slot
        "time_s": run.plan.time_s,
        "motion": motion,
    }
    return pd.DataFrame(columns | dict(zip(XYZ, node.path.T, strict=True)))


def _given_rows(scenario: Scenario, marked_s: Floats) -> Iterator[dict[str, Any]]:
    """The receivers and the zones. A track has a row at each marked time, and at each corner."""
    for kind in RECEIVERS:
        for number, node in enumerate(getattr(scenario, f"{kind}s"), 1):
            corners_s = [time_s for time_s, _, _ in node.track or () if 0 < time_s < marked_s[-1]]
            times_s = np.union1d(marked_s, corners_s)
            positions = node.at(times_s)
            row = {"kind": kind, "number": number, "radius_m": getattr(node, "radius_m", np.nan)}
            if not np.ptp(positions, axis=0).any():
                yield row | dict(zip(XYZ, positions[0], strict=True)) | {"motion": STILL}
                continue
            for time_s, position in zip(times_s, positions, strict=True):
                coordinates = dict(zip(XYZ, position, strict=True))
                yield row | coordinates | {"time_s": time_s, "motion": TRACK}
    for number, zone in enumerate(scenario.flight.no_fly_zones, 1):
        centre = dict(zip(XY, zone.center, strict=True))
        yield {"kind": "zone", "number": number, "radius_m": zone.radius_m, **centre}


def _rows_off_the_map(data: pd.DataFrame) -> pd.Index:
    """The rows of jammers that hover far away, as one does that only harms the users."""
    hovering: list[int] = []
    for kind, rows in transmitters(data, FLIGHT):
        if role_of(kind) == "jammer" and np.ptp(rows[XY].to_numpy(), axis=0).max() < _HOVER_M:
            hovering += list(rows.index)
    low, high = corners_of(data.drop(hovering))
    positions = data.loc[hovering, XY].to_numpy()
    outside_m = np.maximum(low - positions, positions - high).max(axis=1)
    return pd.Index(hovering, dtype=int)[outside_m > _FAR * (high - low).max()]


def jammers_off_the_map(data: pd.DataFrame) -> Iterator[tuple[str, Points]]:
    """For each jammer that hovers far away, the note that stands for it, and its position."""
    for kind, rows in transmitters(data, OFF_THE_MAP):
        position = rows[XY].to_numpy()[0]
        note = f"{short_name([kind], data)} hovers at ({position[0]:.0f}, {position[1]:.0f})"
        yield note.replace("-", "−"), position


def transmitters(data: pd.DataFrame, motion: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """The kind and the rows of each transmitter that moves in this way, in each run."""
    moving = data[data["scheme"].notna() & (data["motion"] == motion)]
    for (_, kind), rows in moving.groupby(["scheme", "kind"], sort=False):
        yield kind, rows


def flying_roles(data: pd.DataFrame) -> set[str]:
    """Which of "source", "jammer" and "uav" have a flight on the map."""
    return {role_of(kind) for kind, _ in transmitters(data, FLIGHT)}


def receivers(data: pd.DataFrame, kind: str) -> list[pd.DataFrame]:
    """The rows of each receiver of one kind, once for each altitude and radius that it has."""
    groups = data[data["kind"] == kind].groupby(["number", "radius_m", "altitude_m"], dropna=False)
    return [rows for _, rows in groups]


def at_the_start(data: pd.DataFrame) -> pd.DataFrame:
    """The rows of still things, and the first row of each moving one."""
    return data[data["time_s"].fillna(0) == 0]


def carried_by(kind: str, run_rows: pd.DataFrame) -> list[str]:
    """The kinds of the jammers that a transmitter carries, from the rows of its run."""
    return [jammer for jammer, _ in transmitters(run_rows, CARRIED)] if kind == "source" else []


def short_name(kinds: Sequence[str], data: pd.DataFrame) -> str:
    """The label of the transmitters at one position, such as S, J2, UAV1 or S+J."""
    names = []
    for kind in kinds:
        word, _, number = transmitter_name(kind, data["kind"].unique()).partition(" ")
        names.append((word if word == "UAV" else word[0].upper()) + number)
    return "+".join(names)


def corners_of(data: pd.DataFrame) -> Points:
    """The lower left and the upper right corner of the map, with a border for labels: (2, 2)."""
    data = data[data["motion"] != OFF_THE_MAP]
    positions, radii = data[XY].to_numpy(), data[["radius_m"]].fillna(0).to_numpy()
    low, high = (positions - radii).min(axis=0), (positions + radii).max(axis=0)
    border_m = max(0.07 * (high - low).max(), 10)
    width, height = high - low + 2 * border_m
    size = np.array([max(width, height / 1.1), max(height, 0.45 * width)])  # never a thin strip
    corners: Points = (low + high) / 2 + np.array([-size, size]) / 2
    return corners


def label_axes(x_axis: Axis, y_axis: Axis, corners: Points) -> None:
    """Large coordinates, such as UTM's, are counted from a round origin that the label names."""
    span_m = float(np.diff(corners, axis=0).max())
    round_m = 10 ** np.ceil(np.log10(span_m))
    for axis, name, middle in zip((x_axis, y_axis), "xy", corners.mean(axis=0), strict=True):
        origin = round(middle / round_m) * round_m if abs(middle) > 20 * span_m else 0
        shift = f" {'−' if origin > 0 else '+'} {abs(origin):,.0f}" if origin else ""
        axis.set_label_text(f"${name}${shift} (m)")
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
        axis.set_major_formatter(_counted_from(origin))


def _counted_from(origin: float) -> FuncFormatter:
    return FuncFormatter(lambda value, _: f"{round(value - origin, 6):z.8g}".replace("-", "−"))


def round_times(last_s: float) -> Floats:
    """A few round times from 0 to about `last_s`, at which every path has a marker."""
    return np.asarray(MaxNLocator(5, steps=[1, 2, 4, 5, 10]).tick_values(0, last_s))


def slots_near(times_s: Floats, wanted_s: Floats) -> list[int]:
    """The indices of the times that are nearest to the wanted ones, but not the first or last."""
    nearest = {int(np.abs(times_s - time_s).argmin()) for time_s in wanted_s}
    return sorted(nearest - {0, len(times_s) - 1})


def looks_still(path: Points, map_width_m: float) -> bool:
    """Whether the whole path looks like one point on a map of this width."""
    return bool(np.ptp(path, axis=0).max() < _RESOLUTION * map_width_m)


def time_labels(
    times_s: Floats, positions: Points, map_width_m: float
) -> Iterator[tuple[str, Points]]:
    """Each time's label and position. Times at nearly one position share a label: `20–40 s`."""
    first = 0
    for last in range(len(times_s)):
        has_next = last + 1 < len(times_s)
        if has_next and looks_still(positions[first : last + 2], 6 * map_width_m):
            continue
        text = (
            f"{times_s[first]:g} s" if first == last else f"{times_s[first]:g}–{times_s[last]:g} s"
        )
        yield text, positions[first : last + 1].mean(axis=0)
        first = last + 1
