"""The symbol of each thing on a map. No two share a shape, and only a run has a colour."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.path import Path

from covert_cli.report.figures.drawing.legend import LegendEntry
from covert_cli.report.figures.plans.maps.scene import (
    RECEIVERS,
    STILL,
    TRACK,
    flying_roles,
    transmitters,
)
from covert_cli.report.figures.plans.runs import role_of


def _shape(*strokes: Sequence[tuple[float, float]]) -> Path:
    return Path.make_compound_path(*map(Path, strokes))


_FLAG = _shape([(0, 0), (0, 1), (0.62, 1), (0.62, 0.56), (0, 0.56)])  # its foot is at the position
_MAST = _shape(
    [(-0.55, -1), (0, 0.4), (0.55, -1), (-0.55, -1)], [(-0.6, 1), (0, 0.4)], [(0.6, 1), (0, 0.4)]
)
# The four corners of a square. It is neither round nor filled, so it never looks like a disc.
_CORNERS = _shape(*([(x, 0.4 * y), (x, y), (0.4 * x, y)] for x in (-1, 1) for y in (-1, 1)))

_HOLLOW = {"markerfacecolor": "white"}
MARKERS: dict[str, dict[str, Any]] = {
    "start": {"marker": ">", "markersize": 4.5, **_HOLLOW},
    "end": {"marker": _FLAG, "markersize": 12},
    "start and end": {"marker": "d", "markersize": 5, **_HOLLOW},
    "hover point": {"marker": _CORNERS, "markersize": 9, "markerfacecolor": "none"},
    "static source": {"marker": _MAST, "markersize": 8},
    "static jammer": {"marker": _MAST, "markersize": 8, **_HOLLOW},
    "static UAV": {"marker": _MAST, "markersize": 8, "markerfacecolor": "0.65"},
    "user": {"marker": "*", "markersize": 7.5, "markeredgewidth": 0.4, "markeredgecolor": "white"},
    "warden": {"marker": "x", "markersize": 3.5},
    "eavesdropper": {"marker": "1", "markersize": 6, "markeredgewidth": 0.9},
}
DISCS: dict[str, dict[str, Any]] = {
    "warden": {"facecolor": "0.85", "edgecolor": "0.45", "linewidth": 0.5},
    "eavesdropper": {"facecolor": "#FBF1C7", "edgecolor": "0.3", "linewidth": 0.5},
    "zone": {"facecolor": "none", "edgecolor": "0.55", "hatch": "/////", "linewidth": 0.5},
}
TRACK_LINE: dict[str, Any] = {"color": "0.3", "linewidth": 0.5, "marker": ".", "markersize": 3.5}
# By role: what a legend calls a flight, and how its line differs from the scheme's own.
FLIGHT_NAMES = {"source": "source", "jammer": "jammer", "uav": "further UAV"}
FLIGHT_LINES: dict[str, dict[str, Any]] = {
    "source": {},
    "jammer": {"linewidth": 0.7, **_HOLLOW},
    "uav": {
        "linewidth": 0.9,
        "markersize": 4.2,
        "fillstyle": "left",
        "markerfacecoloralt": "white",
    },
}


def marker(name: str, **changes: Any) -> dict[str, Any]:
    """The keyword arguments of `plot` for one of the `MARKERS`."""
    return {"color": "k", "linestyle": "none", **MARKERS[name], **changes}


def static_name(kind: str) -> str:
    """The name of the marker of a transmitter that stays at one position."""
    return "static UAV" if role_of(kind) == "uav" else f"static {role_of(kind)}"


def marker_entry(name: str) -> LegendEntry:
    if name == "end":  # in a legend, the flag is centred on its row
        centred = Path(np.subtract(_FLAG.vertices, (0.25, 0.5)))
        return LegendEntry(name, marker(name, marker=centred, markersize=6))
    return LegendEntry(name, marker(name, markersize=min(MARKERS[name]["markersize"], 7)))


def flight_entries(data: pd.DataFrame, line_of: Callable[[str], Any]) -> list[LegendEntry]:
    """The legend's entry for each role that flies. `line_of` gives the options of a role's line."""
    flying = flying_roles(data)
    return [
        LegendEntry(FLIGHT_NAMES[role], line_of(role)) for role in FLIGHT_NAMES if role in flying
    ]


def ground_entries(data: pd.DataFrame) -> list[LegendEntry]:
    """The legend's entries for everything on the map whose position is given, and not planned."""
    static = dict.fromkeys(static_name(kind) for kind, _ in transmitters(data, STILL))
    kinds = set(data["kind"])
    entries = [marker_entry(name) for name in (*static, *(k for k in RECEIVERS if k in kinds))]
    if TRACK in set(data["motion"]):
        entries.append(LegendEntry("track", TRACK_LINE))
    with_discs = set(data["kind"][data["radius_m"] > 0])
    for kind, disc in DISCS.items():
        if kind not in with_discs:
            continue
        if kind == "zone":
            entries.append(LegendEntry("no-fly zone", disc, is_area=True))
        else:
            circle = {"marker": "o", "markersize": 7.5, "markeredgewidth": 0.5, "linestyle": "none"}
            colours = {"markerfacecolor": disc["facecolor"], "color": disc["edgecolor"]}
            entries.append(LegendEntry(f"{kind}'s disc", circle | colours))
    return entries
