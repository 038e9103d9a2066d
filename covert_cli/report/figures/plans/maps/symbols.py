"""How each thing on a map is marked. No two share a shape, and only a run has a colour."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.path import Path

from covert_cli.report.figures.drawing.legend import LegendEntry
from covert_cli.report.figures.plans.maps.scene import RECEIVERS, STILL, TRACK, senders


def _shape(*strokes: Sequence[tuple[float, float]]) -> Path:
    return Path.make_compound_path(*map(Path, strokes))


_FLAG = _shape([(0, 0), (0, 1), (0.62, 1), (0.62, 0.56), (0, 0.56)])  # its pole's foot is the place
_MAST = _shape(
    [(-0.55, -1), (0, 0.4), (0.55, -1), (-0.55, -1)], [(-0.6, 1), (0, 0.4)], [(0.6, 1), (0, 0.4)]
)

_HOLLOW = {"markerfacecolor": "white"}
POINTS: dict[str, dict[str, Any]] = {
    "start": {"marker": ">", "markersize": 4.5, **_HOLLOW},
    "end": {"marker": _FLAG, "markersize": 12},
    "start and end": {"marker": "d", "markersize": 5, **_HOLLOW},
    "hover point": {"marker": "o", "markersize": 9, "markeredgewidth": 0},  # a pale halo
    "static source": {"marker": _MAST, "markersize": 8},
    "static jammer": {"marker": _MAST, "markersize": 8, **_HOLLOW},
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


def point(name: str, **changes: Any) -> dict[str, Any]:
    return {"color": "k", "linestyle": "none", **POINTS[name], **changes}


def static(kind: str) -> str:
    """The symbol of a source or a jammer that stays."""
    return f"static {kind[:6]}"


def point_key(name: str, **changes: Any) -> LegendEntry:
    centred = {"marker": Path(np.subtract(_FLAG.vertices, (0.25, 0.5))), "markersize": 6}
    return LegendEntry(name, point(name, **centred if name == "end" else changes))


def ground_keys(data: pd.DataFrame) -> list[LegendEntry]:
    """Of everything whose place is given."""
    names = {*data["kind"], *(static(kind) for kind, _ in senders(data, STILL))}
    keys = [point_key(n) for n in ("static source", "static jammer", *RECEIVERS) if n in names]
    keys += [LegendEntry("track", TRACK_LINE)] * (TRACK in set(data["motion"]))
    discs = set(data["kind"][data["radius_m"] > 0])
    for kind, look in DISCS.items():
        if kind == "zone" and kind in discs:
            keys.append(LegendEntry("no-fly zone", look, area=True))
        elif kind in discs:
            disc = {"marker": "o", "markersize": 7.5, "markeredgewidth": 0.5, "linestyle": "none"}
            disc |= {"markerfacecolor": look["facecolor"], "color": look["edgecolor"]}
            keys.append(LegendEntry(f"{kind}'s disc", disc))
    return keys
