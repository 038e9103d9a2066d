"""A GIF of one flight, with the power and the warden that limits it or the user that sends."""

import io
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from PIL import Image

from covert_cli.arrays import Points
from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.drawing.figure import StyledFigure
from covert_cli.report.figures.drawing.fonts import fit_fonts
from covert_cli.report.figures.drawing.legend import (
    LegendEntry,
    add_legend,
    fitted,
    legend_height_in,
)
from covert_cli.report.figures.plans.maps import ground, scene
from covert_cli.report.figures.plans.maps.labels import HALO, Label, LabelPlacer
from covert_cli.report.figures.plans.maps.scene import FLIGHT, TRACK, XY
from covert_cli.report.figures.plans.maps.symbols import DISCS, TRACK_LINE, ground_keys, point
from covert_cli.report.figures.plans.runs import SERVED, Run

MOST_FRAMES = 60
_FRAME_MS = 120
_WIDTH_IN, _MAP_IN, _METER_IN = 4.8, 4.2, 1.6  # of the picture and the map; the rest's height
_LIMITING: dict[str, Any] = {
    "color": "#D62728",
    "marker": "o",
    "markersize": 9,
    "markerfacecolor": "none",
}
_SENDING: dict[str, Any] = _LIMITING | {"color": "#332288", "linestyle": "--", "markersize": 11}

Mover = Callable[[int], list[Artist]]  # puts some artists where they are in a slot


def animation(run: Run) -> bytes:
    with style.styled():
        first, *rest = _frames(run)
    file = io.BytesIO()
    first.save(file, "gif", save_all=True, append_images=rest, duration=_FRAME_MS, loop=0)
    return file.getvalue()


def _frames(run: Run) -> list[Image.Image]:
    """The still parts are drawn once, and only what moves is drawn over them."""
    figure, movers = stage(run)
    canvas: Any = figure.canvas
    for artist in (artist for move in movers for artist in move(0)):
        artist.set_animated(True)
    figure.axes[0].title.set(text=" ", animated=False)  # it keeps its room
    canvas.draw()
    background, frames = canvas.copy_from_bbox(figure.bbox), []
    for n in np.unique(np.linspace(0, len(run.plan.power_w) - 1, MOST_FRAMES).round().astype(int)):
        canvas.restore_region(background)
        for artist in (artist for move in movers for artist in move(n)):
            figure.draw_artist(artist)
        picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        frames.append(picture.quantize(128, Image.Quantize.FASTOCTREE))
    return frames


def stage(run: Run) -> tuple[StyledFigure, list[Mover]]:
    """The figure with its still parts, and what moves over them."""
    data, colour = scene.map_data([run]), run.look.color
    width, height = np.diff(corners := scene.extent(data), axis=0)[0]
    flying = dict.fromkeys(kind[:6] for kind, _ in scene.senders(data, FLIGHT))
    keys = [LegendEntry(kind, _trail(kind, colour)) for kind in flying]
    if in_turns := run.is_uplink and len(run.plan.scenario.users) > 1:
        keys.append(LegendEntry("user that sends", _SENDING))
    elif run.plan.limiting_warden.any():
        keys.append(LegendEntry("limiting warden", _LIMITING))
    keys += ground_keys(data)
    map_in = _MAP_IN * height / width
    size = (_WIDTH_IN, map_in + _METER_IN + 0.3 + legend_height_in(keys, _WIDTH_IN))
    figure = StyledFigure(size, dpi=140)
    axes, meter = figure.subplots(2, height_ratios=(map_in, _METER_IN / 2))
    placer = ground.frame(axes, corners, 72 * _MAP_IN)
    ground.draw_ground(placer, data[data["motion"] != TRACK])
    ground.point_away(placer, data, colour)
    movers, names = [], []
    for kind, number in _on_tracks(data):
        node = getattr(run.plan.scenario, f"{kind}s")[number - 1]
        path = node.at(run.plan.time_s)[:, :2]
        movers.append(_receiver(axes, path, kind, number, getattr(node, "radius_m", 0)))
        name = ground.with_height(f"{kind[0].upper()}{number}", [node.altitude_m])
        names.append(Label(name, path))
    movers.append(_turns(axes, run) if in_turns else _limit(axes, run))
    for kind, rows in scene.senders(data, FLIGHT):
        placer.avoid_line(path := rows[XY].to_numpy())
        movers.append(_flight(axes, path, kind, colour))
        names.append(Label(scene.tag([kind, *scene.aboard(kind, data)], data), path, colour=colour))
    movers += [_names(placer, names), _meter(meter, run)]
    placer.place()
    axes.set_title(fitted(run.name, 1.3), fontsize=9)
    add_legend(figure, keys, _WIDTH_IN)
    fit_fonts(figure)
    return figure, movers


def _on_tracks(data: pd.DataFrame) -> list[tuple[str, int]]:
    tracks = data[data["motion"] == TRACK]
    return list(dict.fromkeys(zip(tracks["kind"], tracks["number"], strict=True)))


def _trail(kind: str, colour: str) -> dict[str, Any]:
    face = colour if kind == "source" else "white"
    return {"color": colour, "marker": "o", "markersize": 6, "markerfacecolor": face}


def _names(placer: LabelPlacer, moving: Sequence[Label]) -> Mover:
    """`places` has a row for each slot. Each name keeps clear of the others."""
    look: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "va": "center_baseline"}
    look |= {"fontsize": 7, "path_effects": HALO}
    names = [placer.axes.annotate(m.text, (0, 0), (0, 0), color=m.colour, **look) for m in moving]

    def move(n: int) -> list[Artist]:
        places = np.array([one.places[n] for one in moving]).reshape(-1, 2)
        offsets = placer.beside([one.text for one in moving], places)
        for name, place, offset in zip(names, places, offsets, strict=True):
            name.xy, name.xyann = place, offset
        return names

    return move


def _flight(axes: Axes, path: Points, kind: str, colour: str) -> Mover:
    axes.plot(*path.T, color=style.tint(colour, strength=0.25))
    (trail,) = axes.plot([], [], gid=kind, **_trail(kind, colour))

    def move(n: int) -> list[Artist]:
        trail.set(data=path[: n + 1].T, markevery=[n])
        return [trail]

    return move


def _receiver(axes: Axes, path: Points, kind: str, number: int, radius_m: float) -> Mover:
    axes.plot(*path.T, markevery=[], **TRACK_LINE)
    disc = axes.add_artist(Circle((0, 0), radius_m, **DISCS.get(kind, {})))
    (symbol,) = axes.plot([], [], gid=f"{kind} {number}", **point(kind))

    def move(n: int) -> list[Artist]:
        disc.set(center=path[n])
        symbol.set_data(*path[n, :, None])
        return [disc, symbol]

    return move


def _title(run: Run, n: int, words: str) -> str:
    plan = run.plan
    return (
        f"{fitted(run.name, 1.3)} at {plan.time_s[n]:g} s: {1e3 * plan.power_w[n]:#.3g} mW{words}"
    )


def _limit(axes: Axes, run: Run) -> Mover:
    """The title, and a line from the one sender to the warden that limits its power."""
    plan, scenario = run.plan, run.plan.scenario
    (link,) = axes.plot([], [], markevery=[1], gid="limit", **_LIMITING)
    sender = scenario.users[0].at(plan.time_s)[:, :2] if run.is_uplink else plan.source_path

    def move(n: int) -> list[Artist]:
        number = plan.limiting_warden[n]
        link.set_visible(bool(number))
        if number:
            warden = scenario.wardens[number - 1].at(plan.time_s[n])[:2]
            link.set_data(*np.array([sender[n], warden]).T)
        limit = f", limited by warden {number}" if number else ", no warden limits it"
        axes.title.set_text(_title(run, n, limit))
        return [link, axes.title]

    return move


def _turns(axes: Axes, run: Run) -> Mover:
    """The title, and a line to the source from each user that sends.

    `limiting_warden` is not shown: it may be that of a user who is silent in the slot.
    """
    plan = run.plan
    (links,) = axes.plot([], [], gid="sending", **_SENDING)

    def move(n: int) -> list[Artist]:
        sending = np.flatnonzero(plan.share[n] > SERVED)
        places = [plan.scenario.users[at].at(plan.time_s[n])[:2] for at in sending]
        ends = [end for place in places for end in (place, plan.source_path[n])]
        links.set(data=np.reshape(ends, (-1, 2)).T, markevery=(0, 2))
        who = f"user {sending[0] + 1}" if len(sending) == 1 else f"{len(sending)} users"
        axes.title.set_text(_title(run, n, f" from {who}"))
        return [links, axes.title]

    return move


def _meter(axes: Axes, run: Run) -> Mover:
    time_s, power_mw, colour = run.plan.time_s, 1e3 * run.plan.power_w, run.look.color
    axes.plot(time_s, power_mw, color=style.tint(colour, strength=0.25))
    axes.set(xlabel=style.TIME, ylabel="Power (mW)", ylim=(0, 1.1 * power_mw.max() or None))
    (level,) = axes.plot([], [], "-o", color=colour)

    def move(n: int) -> list[Artist]:
        level.set(data=(time_s[: n + 1], power_mw[: n + 1]), markevery=[n])
        return [level]

    return move
