"""Figures tell the truth at a glance, of any fleet and any objective."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from figure_checks import FLEET, by_hand, drawn, legend, lines, scored, texts, wandering
from matplotlib.colors import to_rgb

from covert_cli import plot
from covert_cli.arrays import resample
from covert_cli.report.figures.drawing import style
from covert_cli.report.figures.drawing.theme import Theme
from covert_cli.report.figures.plans.charts import scenario_charts
from covert_cli.report.figures.plans.maps.animation import animated_figure
from covert_cli.report.figures.plans.runs import as_runs
from covert_cli.scenario.schemes import SCHEMES

pytestmark = pytest.mark.filterwarnings("ignore::covert_cli.ScenarioWarning")

UPLINK = {"channel.direction": "uplink", "channel.access": "tdma"}


def bars(figure):
    """The first panel's bars, and the names in bold."""
    top = figure.axes[0]
    bold = [text.get_text() for text in top.texts if text.get_fontweight() == "bold"]
    return [bar.get_width() for bar in top.patches], bold[::2]


def test_the_rate_figure_leads_with_the_objective_and_not_the_worst_user_in_each_slot():
    steady = by_hand({"users": [[0, 0], [9, 9]]}, "hover-j", rate_bps_hz=np.full((10, 2), 5.0))
    swinging = replace(
        steady, scheme="proposed", rate_bps_hz=np.resize([[1, 11], [11, 1]], (10, 2))
    )
    plans = [replace(swinging, min_rate_bps_hz=6.0), replace(steady, min_rate_bps_hz=5.0)]
    figure = drawn(plot(plans, "rate"))
    assert bars(figure) == ([6, 5], ["proposed"])
    assert figure.axes[0].get_title() == "Minimum average rate (bit/s/Hz)"


@pytest.mark.parametrize(
    ("keys", "label", "best"),
    [
        ({"objective": "least-energy"}, "Propulsion energy (J), less is better", "proposed"),
        ({"objective": "energy-efficiency"}, "Energy efficiency (bit/Hz/J)", "fixed-s"),
        (FLEET | {"objective": "sum-rate"}, "Weighted sum secrecy rate (bit/s/Hz)", "fixed-s"),
    ],
)
def test_the_objective_has_its_name_its_unit_and_its_direction(keys, label, best):
    plans = [
        by_hand(keys, scheme, objective_value=value, convergence_objective=np.array([3, value]))
        for scheme, value in (("proposed", 2.00001), ("fixed-s", 2.00002))
    ]
    rate, convergence = plot(plans, "objective"), plot(plans, "convergence")
    assert bars(rate) == ([2.00001, 2.00002], [best])
    assert rate.axes[0].get_title() == convergence.axes[0].get_ylabel() == label
    assert list(lines(convergence)["fixed-s objective_value"].get_ydata()) == [3, 2.00002]


def test_plans_of_two_objectives_share_no_axis_of_either():
    plans = [by_hand({"objective": "least-energy"}), by_hand({"objective": "sum-rate"}, seed=1)]
    figure = plot(plans, "rate")
    assert figure.axes[0].get_title() == "Minimum average rate (bit/s/Hz)"
    assert bars(figure)[0] == [plan.min_rate_bps_hz for plan in plans]


def test_each_curve_says_where_its_start_came_from():
    told = by_hand(message="it gains little; start: fixed-j's plan; note: the rate is 0")
    older = by_hand(scheme="fixed-s", seed=2, elapsed_s=np.array([0.56, 1]))
    assert legend(drawn(plot([told, older, scored("mine")], "convergence"))) == {
        "proposed, from fixed-j's plan",
        "fixed-s, from a start found after 0.56 s of search",
        "mine, scored, with no iterations",
    }


def test_secrecy_minimum_rates_and_mean_deps_are_labelled():
    users = plot(by_hand(FLEET), "users")
    assert users.axes[0].get_ylabel() == "Average secrecy rate (bit/s/Hz)"
    assert [mark[0, 1] for mark in users.axes[0].collections[0].get_segments()] == [3]
    assert {"minimum rate (QoS)", "user 2\nweight 2"} <= {*texts(users)}
    faded = texts(drawn(plot(by_hand({"channel.fading": "rayleigh"}), "dep")))
    assert "Mean detection error probability" in faded
    assert "as a mean over Rayleigh fading" in " ".join(faded).replace("\n", " ")


def test_the_maps_show_every_node():
    plan = wandering(FLEET)
    flat, space = drawn(plot(plan, "map")), drawn(plot(plan, "map3d"))
    for at, kind in ((0, "jammer"), (1, "jammer2"), (3, "jammer4")):
        shown = lines(flat)[f"proposed {kind}"].get_xydata()
        assert np.array_equal(shown, plan.jammer_paths[at, :, :2])
    assert np.array_equal(lines(space)["proposed jammer2"].get_data_3d(), plan.jammer_paths[1].T)
    assert np.ravel(lines(space)["static jammer3"].get_data_3d()).tolist() == [620, 330, 10]
    assert np.ravel(lines(space)["user 3"].get_data_3d()).tolist() == [500, 200, 25]
    assert set(lines(space)["warden 2 track"].get_data_3d()[2]) == {40}
    track = lines(flat)["user 2 track"].get_xydata()
    assert [300, 400] in track.tolist()  # its turn, which is at no marked time
    assert track[-1] == pytest.approx([300 + 600 * 65 / 170, 400])  # at the last slot's 95 s
    assert {"S+J4", "J1", "J2", "J3 ↑10 m", "U3 ↑25 m", "W2 ↑40 m", "E1", "95 s"} <= {*texts(flat)}
    assert {"S+J4", "J1", "J2", "J3", "E1", "95 s"} <= {*texts(space)}
    symbols = {"carried jammer", "static jammer", "track", "warden's disc", "eavesdropper's disc"}
    assert symbols <= legend(flat)
    assert flat.axes[0].get_xlim()[1] < 1000  # the fifth jammer has no power


def frame(plan, slot):
    with Theme().applied():
        figure, movers = animated_figure(as_runs([plan])[0])
        for move in movers:
            move(slot)
        figure.canvas.draw()
    return figure


def test_the_animation_moves_every_node():
    plan = wandering(FLEET)
    figure = frame(replace(plan, limiting_warden=np.full(20, 2)), 8)
    now = {gid: line.get_xydata()[-1] for gid, line in lines(figure).items()}
    assert now["jammer2"] == pytest.approx(plan.jammer_paths[1, 8, :2])
    assert now["warden 2"] == pytest.approx([365, -5])  # at 40 s, half way
    assert now["limit"] == pytest.approx([365, -5])
    assert now["static jammer3"].tolist() == [620, 330]


def test_the_animation_of_an_uplink_shows_who_sends():
    plan = wandering(FLEET | UPLINK)
    figure = frame(replace(plan, share=np.tile([0, 0, 1.0], (20, 1))), 8)
    assert lines(figure)["sending"].get_xydata().tolist() == [[500, 200], [*plan.source_path[8]]]
    assert figure.axes[0].get_title().endswith("mW from user 3")
    assert "limiting warden" not in legend(figure)  # it may be that of a silent user
    alone = wandering(UPLINK | {"users": [[40, 50]]})
    figure = frame(replace(alone, limiting_warden=np.full(len(alone.dep), 3)), 2)
    assert lines(figure)["limit"].get_xydata().tolist() == [[40, 50], [500, 0]]


def test_names_that_move_keep_clear_of_the_others():
    plan = by_hand()
    above_user_1 = np.tile([100.0, 200], (len(plan.dep), 1))
    (axes, _) = frame(replace(plan, source_path=above_user_1), 2).axes
    source, user = (
        t.get_window_extent() for n in ("S", "U1") for t in axes.texts if t.get_text() == n
    )
    assert not source.overlaps(user)


@pytest.mark.parametrize("kind", ["map", "map3d", "animation"])
def test_a_jammer_that_hovers_far_off_is_named_and_does_not_shrink_the_map(kind):
    plan = by_hand({"users.1.altitude_m": 5}, "hover-j")
    plan = replace(plan, jammer_path=np.tile([-280.0, -3600], (len(plan.dep), 1)))
    figure = frame(plan, 0) if kind == "animation" else drawn(plot(plan, kind))
    assert any("J hovers at (−280, −3600)" in text for text in texts(figure))
    assert np.ptp(figure.axes[0].get_ylim()) < 600


def test_eight_jammers_get_a_map_for_each_scheme():
    keys = {"jammers": [{"start": [0, 60 * n], "end": [600, 60 * n]} for n in range(8)]}
    figure = drawn(plot([wandering(keys, "proposed"), wandering(keys, "fixed-j", 1)], "map"))
    assert [axes.get_title() for axes in figure.axes] == ["proposed", "fixed-j"]
    for axes in figure.axes:
        assert {f"J{n}" for n in range(1, 9)} <= {text.get_text() for text in axes.texts}


def test_nothing_need_fly():
    keys = {"source.position": [0, 0, 20], "jammer.carried": True, "jammer.power_control": True}
    made = {chart.name: chart for chart in scenario_charts(as_runs([wandering(keys)]), "")}
    assert not {"height", "acceleration"} & set(made)
    figure = drawn(made["map"].figure())
    assert "S+J ↑20 m" in texts(figure)
    assert not {"start", "end", "hover point"} & legend(figure)
    drawn(made["map3d"].figure())


@pytest.mark.parametrize("seed", range(4))
def test_no_time_lies_on_a_path_or_another_label(seed):
    plans = [wandering({}, scheme, 9 * seed + n) for n, scheme in enumerate(SCHEMES)]
    (axes,) = drawn(plot(plans if seed else wandering(FLEET), "map")).axes
    paths = [line.get_xydata() for line in axes.lines if line.get_linestyle() != "None"]
    inked = np.vstack([resample(path, 2000) for path in paths if len(path) > 1])
    boxes = {text: text.get_window_extent().padded(-2) for text in axes.texts if text.get_text()}
    times = [box for text, box in boxes.items() if text.get_text().endswith(" s")]
    assert len(times) >= 4
    assert not any(box.count_contains(axes.transData.transform(inked)) for box in times)
    assert not any(one.overlaps(other) for one, other in combinations(boxes.values(), 2))


def test_hover_points_are_marked_and_a_slow_flight_has_none():
    path = np.array([[0, 0], [190, 0], *[[300, 100], [310, 100]] * 3, [450, 100], [600, 100]])
    figure = plot(by_hand(source_path=path), "map")
    assert lines(figure)["proposed hover point"].get_xydata()[0] == pytest.approx([305, 100], abs=5)
    assert "hover point" in legend(figure)
    assert "hover point" not in legend(plot(by_hand({"source.end": [-60, 100]}), "map"))


def test_no_run_has_the_black_or_grey_of_the_users_and_wardens():
    for look in map(style.spare_style, range(35)):
        assert np.ptp(to_rgb(look.color)) > 0.35
        assert look.marker not in "*xX1"


def test_each_power_that_is_planned_has_a_panel():
    plan = wandering(FLEET | UPLINK)
    figure = drawn(plot(plan, "power"))
    titles = ["user 1", "user 2", "user 3", "jammer 1 (peak 100 mW)", "jammer 4 (peak 100 mW)"]
    assert [axes.get_title() for axes in figure.axes] == titles
    shown = {gid: line.get_ydata() for gid, line in lines(figure).items()}
    assert np.array_equal(shown["proposed user_2_power_mw"], 1e3 * plan.user_power_w[:, 1])
    assert np.array_equal(shown["proposed jammer4_power_mw"], 1e3 * plan.jammer_power_w[:, 3])
    turns = np.isfinite(shown["proposed user_2_power_mw turns"][::2])
    assert np.array_equal(turns, plan.share[:, 1] > 0)
    many = wandering(UPLINK | {"layout.users": 12})
    (axes,) = plot(many, "power").axes
    assert np.array_equal([line.get_ydata() for line in axes.lines], 1e3 * many.user_power_w.T)


def test_heights_are_of_those_that_fly():
    figure = plot(wandering(FLEET), "height")
    assert [axes.get_title() for axes in figure.axes] == ["source", "jammer 1", "jammer 2"]


def test_the_overview_fills_the_room_under_the_map_beside_a_tall_power_figure():
    figure = drawn(plot(wandering(UPLINK | {"users": [[100 * n, 200] for n in range(5)]})))
    boxes = [axes.bbox.transformed(figure.dpi_scale_trans.inverted()) for axes in figure.axes]
    the_map, *others = boxes
    next_down = max(box.y1 for box in others if box.x1 < 3.6)
    assert 0 < the_map.y0 - next_down < 1.2  # inches: the map's labels, and a legend or a title
