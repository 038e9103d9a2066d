"""A GIF of one flight, with the power and the warden that limits it."""

from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from PIL import Image

from covert_cli.plan import Plan
from covert_cli.plots import style
from covert_cli.plots.flight_map import draw_ground, map_chart

MOST_FRAMES = 60
_FRAME_MS = 120
_LIMITING = "#E69F00"


def save_animation(plan: Plan, file: Path) -> None:
    with style.styled():
        first, *rest = _frames(plan)
    first.save(file, save_all=True, append_images=rest, duration=_FRAME_MS, loop=0)


def _frames(plan: Plan) -> list[Image.Image]:
    """The still parts are drawn once, and only what moves is drawn over them."""
    figure = Figure(figsize=(4.8, 4.4), dpi=140, layout="constrained")
    canvas = FigureCanvasAgg(figure)
    ground, meter = figure.subplots(2, height_ratios=(3, 1))
    colour, paths = style.LOOKS[plan.scheme].color, (plan.source_path, plan.jammer_path)
    handles, _ = draw_ground(ground, map_chart([plan]).data)
    for path in paths:
        ground.plot(*path.T, color=colour, alpha=0.25)
    meter.plot(plan.time_s, 1e3 * plan.power_w, color=colour, alpha=0.25)
    meter.set(xlabel=style.TIME, ylabel="Power (mW)", ylim=(0, 1.1e3 * plan.power_w.max() or None))
    (link,) = ground.plot(
        [],
        [],
        "-o",
        color=_LIMITING,
        markevery=[1],
        markersize=9,
        markerfacecolor="none",
        label="limiting warden",
    )
    disc = ground.add_artist(Circle((0, 0), 0, facecolor=_LIMITING, alpha=0.5, linewidth=0))
    trails = [
        ground.plot([], [], "-o", color=colour, markersize=6, markerfacecolor=face, label=uav)[0]
        for uav, face in (("source", colour), ("jammer", "white"))
    ]
    (level,) = meter.plot([], [], "-o", color=colour)
    title = ground.set_title(" ", fontsize=9)
    style.legend(figure, [], [*trails, link, *handles])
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
        title.set_text(f"{plan.scheme} at {plan.time_s[n]:g} s: {power}, {limit}")
        canvas.restore_region(background)
        for artist in moving:
            figure.draw_artist(artist)
        picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        frames.append(picture.quantize(128, Image.Quantize.FASTOCTREE))
    return frames
