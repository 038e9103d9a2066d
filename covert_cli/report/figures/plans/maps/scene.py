"""What a map shows, as one table, and the frame round it."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator

from covert_cli.arrays import Points
from covert_cli.report.figures.plans.runs import Run, Transmitter, transmitter_name
from covert_cli.scenario.schema import Scenario

XY = ["x_m", "y_m"]
XYZ = [*XY, "altitude_m"]
RECEIVERS = ("user", "warden", "eavesdropper")
# In the column `motion`. A track is known beforehand, and a flight is planned.
FLIGHT, CARRIED, STILL, TRACK = "flight", "carried", "none", "track"
AWAY = "hovers off the map"

_SAME_PLACE = 0.004  # of the map's width: nearer points cannot be told apart
_FAR = 1.5  # times the width of all else: a jammer that hovers farther from it would shrink the map
_HOVER_M = 1  # one that moves less is at the place that its note gives, in whole metres
_COLUMNS = ["kind", "scheme", "number", "time_s", *XY, "radius_m", "altitude_m", "motion"]


def same_ground(runs: Sequence[Run]) -> bool:
    """Whether one map can show them all: their receivers are in the same places at all times."""
    for kind in RECEIVERS:
        lists = (getattr(run.plan.scenario, f"{kind}s") for run in runs)
        places = {tuple((node.position, node.track) for node in nodes) for nodes in lists}
        if len(places - {()} if kind == "eavesdropper" else places) > 1:
            return False
    return True


def map_data(runs: Sequence[Run]) -> pd.DataFrame:
    """A row for each slot of each sender's path, each turn of a track, and each still thing."""
    frames = [
        pd.DataFrame(
            {
                "kind": node.kind,
                "scheme": run.name,
                "number": np.arange(1, len(node.path) + 1),
            }
            | {"time_s": run.plan.time_s, "motion": _motion(node)}
            | dict(zip(XYZ, node.path.T, strict=True))
        )
        for run in runs
        for node in run.fleet
    ]
    times = max((run.plan.time_s for run in runs), key=lambda times: times[-1])
    marks = times[[0, *slots_at(times, time_marks(times[-1])), -1]]
    scenarios = dict.fromkeys(run.plan.scenario for run in runs)
    given = pd.DataFrame(row for scenario in scenarios for row in _given(scenario, marks))
    data = pd.concat([*frames, given.drop_duplicates()], ignore_index=True)
    data = data.reindex(columns=_COLUMNS)
    data.loc[_far_away(data), "motion"] = AWAY
    return data


def _far_away(data: pd.DataFrame) -> pd.Index:
    """The rows of jammers that hover far off, as one does that only harms the users."""
    flights = (rows for kind, rows in senders(data, FLIGHT) if kind != "source")
    still = (rows for rows in flights if np.ptp(rows[XY].to_numpy(), axis=0).max() < _HOVER_M)
    hovering = [at for rows in still for at in rows.index]
    low, high = extent(data.drop(hovering))
    places = data.loc[hovering, XY].to_numpy()
    beyond = np.maximum(low - places, places - high).max(axis=1)
    return pd.Index(hovering, dtype=int)[beyond > _FAR * (high - low).max()]


def off_the_map(data: pd.DataFrame) -> Iterator[tuple[str, Points]]:
    """What stands in for each jammer that hovers far off, and its place."""
    for kind, rows in senders(data, AWAY):
        x, y = place = rows[XY].to_numpy()[0]
        yield f"{tag([kind], data)} hovers at ({x:.0f}, {y:.0f})".replace("-", "−"), place


def _motion(node: Transmitter) -> str:
    return FLIGHT if node.keys.flies else STILL if node.keys.position else CARRIED


def _given(scenario: Scenario, marks: Any) -> Iterator[dict[str, Any]]:
    """A track has a row at each of the `marks`, and at each turn between them."""
    for kind in RECEIVERS:
        for number, node in enumerate(getattr(scenario, f"{kind}s"), 1):
            turns = [row[0] for row in node.track or () if 0 < row[0] < marks[-1]]
            places = node.at(times := np.union1d(marks, turns))
            keys = {"kind": kind, "number": number, "radius_m": getattr(node, "radius_m", np.nan)}
            if not np.ptp(places, axis=0).any():
                yield keys | dict(zip(XYZ, places[0], strict=True)) | {"motion": STILL}
                continue
            for time, place in zip(times, places, strict=True):
                yield keys | dict(zip(XYZ, place, strict=True)) | {"time_s": time, "motion": TRACK}
    for number, zone in enumerate(scenario.flight.no_fly_zones, 1):
        centre = dict(zip(XY, zone.center, strict=True))
        yield {"kind": "zone", "number": number, "radius_m": zone.radius_m, **centre}


def senders(data: pd.DataFrame, motion: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """The kind and the rows of each source and jammer that moves in this way, in each run."""
    rows = data[data["scheme"].notna() & (data["motion"] == motion)]
    for (_, kind), own in rows.groupby(["scheme", "kind"], sort=False):
        yield kind, own


def receivers(data: pd.DataFrame, kind: str) -> list[pd.DataFrame]:
    """The rows of each user, warden or eavesdropper, once for each height and radius it has."""
    groups = data[data["kind"] == kind].groupby(["number", "radius_m", "altitude_m"], dropna=False)
    return [rows for _, rows in groups]


def aboard(kind: str, data: pd.DataFrame) -> list[str]:
    """The jammers that a sender of one run carries."""
    return [jammer for jammer, _ in senders(data, CARRIED)] if kind == "source" else []


def tag(kinds: Sequence[str], data: pd.DataFrame) -> str:
    """The short name of the senders at one place, such as S, J2 or S+J."""
    names = (transmitter_name(kind, data["kind"].unique()) for kind in kinds)
    return "+".join(name[0].upper() + name.partition(" ")[2] for name in names)


def extent(data: pd.DataFrame) -> Any:
    """The lowest and the highest corner of everything, with a border for labels."""
    data = data[data["motion"] != AWAY]
    places, radii = data[XY].to_numpy(), data[["radius_m"]].fillna(0).to_numpy()
    low, high = (places - radii).min(axis=0), (places + radii).max(axis=0)
    width, height = high - low + 2 * max(0.07 * (high - low).max(), 10)
    size = np.array([max(width, height / 1.1), max(height, 0.45 * width)])  # never a thin strip
    return (low + high) / 2 + np.array([-size, size]) / 2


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


def time_marks(last_s: float) -> Any:
    """A few round times."""
    return MaxNLocator(5, steps=[1, 2, 4, 5, 10]).tick_values(0, last_s)


def slots_at(times: Any, marks: Any) -> list[int]:
    """The slots nearest to these times, but for the first and the last."""
    return sorted({int(np.abs(times - mark).argmin()) for mark in marks} - {0, len(times) - 1})


def stays(path: Points, scene_m: float) -> bool:
    return bool(np.ptp(path, axis=0).max() < _SAME_PLACE * scene_m)


def time_labels(times: Any, places: Points, scene_m: float) -> Iterator[tuple[str, Points]]:
    """Each time with its place. Times in a row at nearly one place share a label: `20–40 s`."""
    first = 0
    for last in range(len(times)):
        if last + 1 == len(times) or not stays(places[first : last + 2], 6 * scene_m):
            span = "–".join(dict.fromkeys(f"{times[at]:g}" for at in (first, last)))
            yield f"{span} s", places[first : last + 1].mean(axis=0)
            first = last + 1
