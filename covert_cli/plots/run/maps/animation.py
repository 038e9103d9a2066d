"""A GIF of one flight, with the power and the warden that limits it."""

import io
from typing import Any

import numpy as np
from matplotlib.patches import Circle
from PIL import Image

from covert_cli.plots.drawing import style
from covert_cli.plots.drawing.figure import StyledFigure
from covert_cli.plots.drawing.fonts import fit_fonts
from covert_cli.plots.drawing.legend import Key, add_legend, fitted
from covert_cli.plots.run.maps.flight_map import draw_ground, ground_keys, map_data
from covert_cli.plots.run.runs import Run

MOST_FRAMES = 60
_FRAME_MS = 120
_SIZE_IN = (4.8, 4.4)
_LIMITING: dict[str, Any] = {
    "color": "#E69F00",
    "marker": "o",
    "markersize": 9,
    "markerfacecolor": "none",
}


def animation(run: Run) -> bytes:
    with style.styled():
        first, *rest = _frames(run)
    file = io.BytesIO()
    first.save(file, "gif", save_all=True, append_images=rest, duration=_FRAME_MS, loop=0)
    return file.getvalue()


def _frames(run: Run) -> list[Image.Image]:
    """The still parts are drawn once, and only what moves is drawn over them."""
    figure = StyledFigure(_SIZE_IN, dpi=140)
    canvas: Any = figure.canvas
    ground, meter = figure.subplots(2, height_ratios=(3, 1))
    plan, colour, scene = run.plan, run.look.color, map_data([run])
    paths = [getattr(plan, f"{uav}_path") for uav in run.uavs]
    draw_ground(ground, scene)
    faint = style.tint(colour, strength=0.25)
    for path in paths:
        ground.plot(*path.T, color=faint)
    meter.plot(plan.time_s, 1e3 * plan.power_w, color=faint)
    meter.set(xlabel=style.TIME, ylabel="Power (mW)", ylim=(0, 1.1e3 * plan.power_w.max() or None))
    (link,) = ground.plot([], [], markevery=[1], **_LIMITING)
    disc = ground.add_artist(
        Circle((0, 0), 0, facecolor=_LIMITING["color"], alpha=0.5, linewidth=0)
    )
    keys = [
        Key(uav, {"color": colour, "marker": "o", "markersize": 6, "markerfacecolor": face})
        for uav, face in zip(run.uavs, (colour, "white"), strict=False)
    ]
    trails = [ground.plot([], [], **key.look)[0] for key in keys]
    (level,) = meter.plot([], [], "-o", color=colour)
    name = fitted(run.name, 1.3)
    title = ground.set_title(name, fontsize=9)
    keys += [Key("limiting warden", _LIMITING)] * bool(plan.limiting_warden.any())
    add_legend(figure, [*keys, *ground_keys(scene)], _SIZE_IN[0])
    fit_fonts(figure)
    title.set_text(" ")
    moving = [disc, link, *trails, level, title]
    for artist in moving[:-1]:
        artist.set_animated(True)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)

    frames = []
    for n in np.unique(np.linspace(0, len(plan.power_w) - 1, MOST_FRAMES).round().astype(int)):
        for trail, path in zip(trails, paths, strict=True):
            trail.set(data=path[: n + 1].T, markevery=[n])
        level.set(data=(plan.time_s[: n + 1], 1e3 * plan.power_w[: n + 1]), markevery=[n])
        number = plan.limiting_warden[n]
        for artist in (disc, link):
            artist.set_visible(bool(number))
        if number:
            warden = plan.scenario.wardens[number - 1]
            disc.set(center=warden.position, radius=warden.radius_m)
            link.set_data(*np.array([plan.source_path[n], warden.position]).T)
        limit = f"limited by warden {number}" if number else "no warden limits it"
        power = f"{1e3 * plan.power_w[n]:#.3g} mW"
        title.set_text(f"{name} at {plan.time_s[n]:g} s: {power}, {limit}")
        canvas.restore_region(background)
        for artist in moving:
            figure.draw_artist(artist)
        picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        frames.append(picture.quantize(128, Image.Quantize.FASTOCTREE))
    return frames
