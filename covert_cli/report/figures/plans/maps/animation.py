"""A GIF of one run, with its power, and the warden that limits it or the user that sends."""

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
from covert_cli.report.figures.drawing.legend import Legend, LegendEntry
from covert_cli.report.figures.plans.maps import ground, scene, symbols
from covert_cli.report.figures.plans.maps.labels import WHITE_OUTLINE, Label, LabelPlacer
from covert_cli.report.figures.plans.maps.scene import FLIGHT, TRACK, XY
from covert_cli.report.figures.plans.runs import SMALLEST_SHARE, Run, remarks_on, role_of

_MAX_FRAMES = 60
_FRAME_MS = 120
_WIDTH_IN, _MAP_WIDTH_IN, _POWER_HEIGHT_IN = 4.8, 4.2, 0.8
_MARGINS_IN = 1.1  # the height of the title and of the axes' labels
_TO_WARDEN: dict[str, Any] = {
    "color": "#D62728",
    "marker": "o",
    "markersize": 9,
    "markerfacecolor": "none",
}
_FROM_USER: dict[str, Any] = _TO_WARDEN | {"color": "#332288", "linestyle": "--", "markersize": 11}

# Takes a slot's index, moves some artists to where they are in that slot, and returns them.
Mover = Callable[[int], list[Artist]]


def animation(run: Run) -> bytes:
    """The GIF file. Call it while a theme is applied."""
    first, *rest = _frames(run)
    file = io.BytesIO()
    first.save(file, "gif", save_all=True, append_images=rest, duration=_FRAME_MS, loop=0)
    return file.getvalue()


def _frames(run: Run) -> list[Image.Image]:
    """The still parts are drawn once, and each frame draws only the moving parts over them."""
    figure, movers = animated_figure(run)

    def move_to(slot: int) -> list[Artist]:
        return [artist for move in movers for artist in move(slot)]

    for artist in move_to(0):
        artist.set_animated(True)  # so that it is no part of the background
    figure.axes[0].title.set(text=" ", animated=False)  # the layout must leave room for the title
    canvas: Any = figure.canvas
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)
    last_slot = len(run.plan.power_w) - 1
    frames = []
    for slot in np.unique(np.linspace(0, last_slot, _MAX_FRAMES).round().astype(int)):
        canvas.restore_region(background)
        for artist in move_to(slot):
            figure.draw_artist(artist)
        picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        frames.append(picture.quantize(128, Image.Quantize.FASTOCTREE))
    return frames


def animated_figure(run: Run) -> tuple[StyledFigure, list[Mover]]:
    """The figure with its still parts drawn, and the functions that move the other parts."""
    data, colour = scene.map_data([run]), run.style.color
    corners = scene.corners_of(data)
    width_m, height_m = corners[1] - corners[0]
    shows_senders = run.is_uplink and len(run.plan.scenario.users) > 1
    legend = Legend(_entries(run, data, shows_senders), remarks_on([run]), _WIDTH_IN)
    map_height_in = _MAP_WIDTH_IN * height_m / width_m
    height_in = map_height_in + _POWER_HEIGHT_IN + _MARGINS_IN + legend.height_in
    figure = StyledFigure((_WIDTH_IN, height_in), dpi=140)
    axes, power_axes = figure.subplots(2, height_ratios=(map_height_in, _POWER_HEIGHT_IN))

    placer = ground.start_map(axes, corners, 72 * _MAP_WIDTH_IN)
    ground.draw_ground(placer, data[data["motion"] != TRACK])
    ground.point_off_the_map(placer, data, colour)
    movers, labels = [], []
    tracks = data[data["motion"] == TRACK]
    for kind, number in dict.fromkeys(zip(tracks["kind"], tracks["number"], strict=True)):
        node = getattr(run.plan.scenario, f"{kind}s")[number - 1]
        path = node.at(run.plan.time_s)[:, :2]
        movers.append(_receiver_mover(axes, path, kind, number, getattr(node, "radius_m", 0)))
        name = ground.with_altitude(ground.receiver_name(kind, number), [node.altitude_m])
        labels.append(Label(name, path))
    movers.append(_senders_mover(axes, run) if shows_senders else _limiting_mover(axes, run))
    for kind, rows in scene.transmitters(data, FLIGHT):
        path = rows[XY].to_numpy()
        placer.avoid_line(path)
        movers.append(_flight_mover(axes, path, kind, colour))
        name = scene.short_name([kind, *scene.carried_by(kind, data)], data)
        labels.append(Label(name, path, colour=colour))
    movers += [_labels_mover(placer, labels), _power_mover(power_axes, run)]
    placer.draw()
    axes.set_title(run.title(1.6), fontsize="large")  # `fit_fonts` must see the name
    legend.draw(figure)
    fit_fonts(figure)
    return figure, movers


def _entries(run: Run, data: pd.DataFrame, shows_senders: bool) -> list[LegendEntry]:
    entries = symbols.flight_entries(data, lambda role: _trail(role, run.style.color))
    if shows_senders:
        entries.append(LegendEntry("user that sends", _FROM_USER))
    elif run.plan.limiting_warden.any():
        entries.append(LegendEntry("limiting warden", _TO_WARDEN))
    return entries + symbols.ground_entries(data)


def _trail(role: str, colour: str) -> dict[str, Any]:
    """The line of the part of a path that has been flown, with a marker at the UAV."""
    return symbols.FLIGHT_LINES[role] | {"color": colour, "marker": "o", "markersize": 6}


def _labels_mover(placer: LabelPlacer, labels: Sequence[Label]) -> Mover:
    """Each label has a position for each slot, and keeps clear of the others."""
    texts = [
        placer.axes.annotate(
            label.text,
            (0, 0),
            (0, 0),
            textcoords="offset points",
            ha="center",
            va="center_baseline",
            color=label.colour,
            fontsize=label.size_pt * style.font_scale(),
            path_effects=WHITE_OUTLINE,
        )
        for label in labels
    ]

    def move(slot: int) -> list[Artist]:
        positions = np.array([label.positions[slot] for label in labels]).reshape(-1, 2)
        offsets = placer.moving_offsets([label.text for label in labels], positions)
        for text, position, offset in zip(texts, positions, offsets, strict=True):
            text.xy, text.xyann = position, offset
        return texts

    return move


def _flight_mover(axes: Axes, path: Points, kind: str, colour: str) -> Mover:
    axes.plot(*path.T, color=style.tint(colour, strength=0.25))
    (trail,) = axes.plot([], [], gid=kind, **_trail(role_of(kind), colour))

    def move(slot: int) -> list[Artist]:
        trail.set(data=path[: slot + 1].T, markevery=[slot])
        return [trail]

    return move


def _receiver_mover(axes: Axes, path: Points, kind: str, number: int, radius_m: float) -> Mover:
    axes.plot(*path.T, markevery=[], **symbols.TRACK_LINE)
    disc = axes.add_artist(Circle((0, 0), radius_m, **symbols.DISCS.get(kind, {})))
    (symbol,) = axes.plot([], [], gid=f"{kind} {number}", **symbols.marker(kind))

    def move(slot: int) -> list[Artist]:
        disc.set(center=path[slot])
        symbol.set_data(*path[slot, :, None])
        return [disc, symbol]

    return move


def _title(run: Run, slot: int) -> str:
    plan = run.plan
    return f"{run.title(1.6)} at {plan.time_s[slot]:g} s: {1e3 * plan.power_w[slot]:#.3g} mW"


def _limiting_mover(axes: Axes, run: Run) -> Mover:
    """Moves the title, and a line from the one sender to the warden that limits its power."""
    plan, scenario = run.plan, run.plan.scenario
    (link,) = axes.plot([], [], markevery=[1], gid="limit", **_TO_WARDEN)
    sender = scenario.users[0].at(plan.time_s)[:, :2] if run.is_uplink else plan.source_path

    def move(slot: int) -> list[Artist]:
        number = plan.limiting_warden[slot]
        link.set_visible(number > 0)
        if number > 0:
            warden = scenario.wardens[number - 1].at(plan.time_s[slot])[:2]
            link.set_data(*np.array([sender[slot], warden]).T)
            axes.title.set_text(f"{_title(run, slot)}, limited by warden {number}")
        else:
            axes.title.set_text(f"{_title(run, slot)}, no warden limits it")
        return [link, axes.title]

    return move


def _senders_mover(axes: Axes, run: Run) -> Mover:
    """Moves the title, and a line to the source from each user that sends on the uplink.

    The limiting warden is not shown, because it may be that of a user who is silent in the slot.
    """
    plan = run.plan
    (links,) = axes.plot([], [], gid="sending", **_FROM_USER)

    def move(slot: int) -> list[Artist]:
        senders = np.flatnonzero(plan.share[slot] > SMALLEST_SHARE)
        ends = []
        for user in senders:
            ends += [plan.scenario.users[user].at(plan.time_s[slot])[:2], plan.source_path[slot]]
        links.set(data=np.reshape(ends, (-1, 2)).T, markevery=(0, 2))
        who = f"user {senders[0] + 1}" if len(senders) == 1 else f"{len(senders)} users"
        axes.title.set_text(f"{_title(run, slot)} from {who}")
        return [links, axes.title]

    return move


def _power_mover(axes: Axes, run: Run) -> Mover:
    time_s, power_mw, colour = run.plan.time_s, 1e3 * run.plan.power_w, run.style.color
    axes.plot(time_s, power_mw, color=style.tint(colour, strength=0.25))
    top = 1.1 * power_mw.max() if power_mw.max() > 0 else None
    axes.set(xlabel=style.TIME_LABEL, ylabel="Power (mW)", ylim=(0, top))
    (so_far,) = axes.plot([], [], "-o", color=colour)

    def move(slot: int) -> list[Artist]:
        so_far.set(data=(time_s[: slot + 1], power_mw[: slot + 1]), markevery=[slot])
        return [so_far]

    return move
