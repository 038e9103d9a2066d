"""What every figure must satisfy, and plans and tables made by hand to draw."""

from dataclasses import replace

import numpy as np
import pandas as pd
from helpers import ROOT
from matplotlib.collections import Collection
from matplotlib.colors import to_rgba_array
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text

from covert_cli import load_scenario
from covert_cli.plan import Plan, Violation

(OLD_HOME,) = (ROOT / "tests/data/format1").glob("stored-*")
(OLD_SWEEP,) = (ROOT / "tests/data/format1").glob("swept-*")


def drawn(figure):
    """The laid-out figure: all on the page, no legend over any axes, and nothing see-through."""
    figure.draw_without_rendering()
    page, inked = figure.bbox_inches.padded(0.01), figure.get_tightbbox()
    assert page.contains(inked.x0, inked.y0)
    assert page.contains(inked.x1, inked.y1)
    for legend in figure.legends:
        box = legend.get_window_extent()
        assert not any(box.overlaps(axes.bbox) for axes in figure.axes)
        assert 0 <= box.x0 < box.x1 <= figure.bbox.x1
    assert figure.get_figwidth() in (3.5, 7.16)
    for artist in figure.findobj(lambda a: isinstance(a, Patch | Collection | Line2D)):
        if artist.get_visible():
            colours = artist.get_color() if isinstance(artist, Line2D) else artist.get_facecolor()
            assert set(to_rgba_array(colours, artist.get_alpha())[:, 3]) <= {0, 1}
    return figure


def lines(figure):
    return {line.get_gid(): line for axes in figure.axes for line in axes.lines}


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text) if text.get_visible()]


def legend(figure):
    return {text.get_text() for text in figure.legends[0].get_texts()}


def remarks(figure):
    """The sentences above the legend."""
    return figure.legends[0].get_title().get_text().replace("\n", " ")


def by_hand(overrides=None, scheme="proposed", seed=0, **changes):
    """A plan of ten slots with seeded values. It need not be valid to be drawn."""
    scenario = load_scenario(None, {"flight.slot_s": 10} | (overrides or {}))
    random, slots = np.random.default_rng(seed), scenario.flight.slots
    users, wardens = len(scenario.users), len(scenario.wardens)
    rates, own = random.uniform(13, 16, (slots, users)), random.uniform(0.95, 1, (slots, wardens))
    source = scenario.source
    tdma = scenario.channel.access == "tdma"
    share = random.dirichlet(np.ones(users), slots) if tdma else np.ones((slots, users))
    result, dep = (rates * share).mean(axis=0).min(), own.min(axis=1, initial=1)
    plan = Plan(
        scenario=scenario,
        scheme=scheme,
        status="converged",
        message="",
        source_path=np.linspace(
            source.position or source.start, source.position or source.end, slots
        ),
        power_w=random.uniform(1e-3, 5e-3, slots),
        rate_bps_hz=rates,
        share=share,
        dep=dep,
        warden_dep=own,
        limiting_warden=own.argmin(axis=1) + 1 if wardens else np.zeros(slots, int),
        convergence_bps_hz=np.array([result - 1, result]),
        elapsed_s=np.array([0.0, 1.0]),
        min_rate_bps_hz=result,
        mean_power_w=3e-3,
        min_dep=dep.min(),
        sinr_limit=0.02,
        iterations=1,
        solve_time_s=1.0,
        source_energy_j=1.0,
        jammer_energy_j=0.0,
    )
    return replace(plan, **changes)


FLEET = {
    "flight.slot_s": 5,
    "jammers": [
        {"power_control": True},
        {"start": [0, -120], "end": [600, -100], "altitude_range_m": [40, 120]},
        {"position": [620, 330], "altitude_m": 10},
        {"carried": True, "mean_power_w": 0.05},
        {"power_w": 0, "start": [9e4, 9e4], "end": [9e4, 9e4]},
    ],
    "users": [
        {"position": [100, 200], "min_rate_bps_hz": 3},
        {"track": [[0, 200, 380], [30, 300, 400], [200, 900, 400]], "weight": 2},
        [500, 200, 25],
    ],
    "wardens": [
        {"position": [100, 0], "radius_m": 15},
        {"track": [[10, 250, -40], [70, 480, 30]], "radius_m": 20, "altitude_m": 40},
    ],
    "eavesdroppers": [{"position": [-40, 300], "radius_m": 35}],
}


def wandering(overrides, scheme="proposed", seed=0):
    """The same, with bent flights, and each power that is planned changing."""
    plan = by_hand(overrides, scheme, seed)
    random, part = np.random.default_rng(seed), np.linspace(0, 1, len(plan.power_w))

    def bend(keys):
        waves = np.sin(np.pi * np.outer(part, [1, 2])) @ random.uniform(-60, 60, (2, 3))
        return keys.flies * waves * [1, 1, 0.25 if keys.altitude_range_m else 0]

    plan = replace(plan, source_path=plan.source_path + bend(plan.scenario.source)[:, :2])
    jammers, paths = plan.scenario.jammers, plan.jammer_paths.copy()
    for path, keys in zip(paths, jammers, strict=True):
        path[:, :2] = plan.source_path if keys.carried else path[:, :2]
        path += bend(keys)
    dips = np.sin(np.outer(part, random.uniform(3, 9, len(jammers)))) ** 2
    powers = plan.jammer_power_w * (1 - dips * [keys.plans_power for keys in jammers])
    changes = {"jammer_paths": paths, "jammer_power_w": powers}
    if plan.scenario.channel.direction == "uplink":
        users = random.uniform(1e-3, 5e-3, plan.share.shape)
        share = np.eye(users.shape[1])[(0.999 * part * users.shape[1]).astype(int)]
        changes |= {"user_power_w": users, "share": share, "power_w": (share * users).sum(axis=1)}
    return replace(plan, **changes)


def scored(label, overrides=None, seed=1):
    plan = by_hand(overrides, label, seed, status="scored", iterations=0, elapsed_s=np.zeros(1))
    return replace(plan, convergence_bps_hz=plan.convergence_bps_hz[-1:])


def violating(label, overrides=None, seed=3, **changes):
    """A plan that is not covert in its slots 3 to 5, and has the highest rate."""
    plan = by_hand(overrides, label, seed, min_rate_bps_hz=20.0)
    dep = np.where(np.isin(np.arange(len(plan.dep)), [2, 3, 4]), 0.9, plan.dep)
    breach = Violation(name="covertness", slots=(3, 4, 5))
    return replace(plan, status="violating", breaches=[breach], dep=dep, min_dep=0.9, **changes)


def made_up(keys, schemes=("proposed", "fixed-s")):
    """A sweep's table, whose rates count its rows."""
    index = pd.MultiIndex.from_product([*keys.values(), schemes], names=[*keys, "scheme"])
    values = 1.0 + np.arange(len(index))
    columns = {"status": "converged", "min_rate_bps_hz": values, "mean_power_w": values / 1000}
    return pd.DataFrame(columns, index=index).reset_index()
