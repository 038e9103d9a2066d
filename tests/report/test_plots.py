"""What is drawn of a plan, and what its CSV holds, is what is stored."""

import io
import os
import re
import subprocess
import sys
from hashlib import sha256

import matplotlib
import numpy as np
import pandas as pd
import pytest
from figure_checks import OLD_HOME, OLD_SWEEP, by_hand, drawn, legend, lines, made_up, scored, texts
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.t2CharStringPen import T2CharStringPen
from helpers import SMALL, manual_page, zone
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

from benchmarks import price
from covert_cli import CovertError, load_run, plot
from covert_cli.report.figures.drawing import fonts, style
from covert_cli.report.figures.plans.charts import scenario_charts
from covert_cli.report.figures.plans.detection import describe_warden
from covert_cli.report.figures.plans.runs import as_runs
from covert_cli.scenario.schemes import SCHEMES

RANGES = {"source.altitude_range_m": [50, 150], "jammer.altitude_range_m": [40, 90]}


def charts(*plans):
    return {chart.name: chart for chart in scenario_charts(as_runs(plans), "title")}


def test_the_lines_are_the_stored_tables(solved_folder):
    kinds = ("map", "power", "dep", "rate", "convergence", "users")
    figures = {kind: drawn(plot(solved_folder, kind)) for kind in kinds}
    for scheme in SCHEMES:
        trajectory, power, rate, convergence = (
            pd.read_parquet(solved_folder / scheme / f"{name}.parquet")
            for name in ("trajectory", "power", "rate", "convergence")
        )
        time = power["time_s"]
        by_user = rate.pivot(index="slot", columns="user", values="rate_bps_hz")
        for kind, gid, x, y in (
            ("map", "source", trajectory["source_x_m"], trajectory["source_y_m"]),
            ("map", "jammer", trajectory["jammer_x_m"], trajectory["jammer_y_m"]),
            ("power", "power_mw", time, 1000 * power["power_w"]),
            ("dep", "min_dep", time, power["min_dep"]),
            ("rate", "user_2_bps_hz", time, by_user[2]),
            (
                "convergence",
                "objective_value",
                convergence["iteration"],
                convergence["objective_value"],
            ),
        ):
            line, look = lines(figures[kind])[f"{scheme} {gid}"], style.SCHEME_STYLES[scheme]
            assert np.array_equal(line.get_xydata(), np.column_stack([x, y]))
            assert (line.get_color(), line.get_marker()) == (look.color, look.marker)
        means = lines(figures["users"])[f"{scheme} means"].get_ydata()
        assert means == pytest.approx(by_user.mean().to_numpy())
    ground = figures["map"].axes[0]
    assert ground.get_aspect() == 1
    discs = {(*disc.center, disc.radius) for disc in ground.patches}
    assert discs == {(100, 0, 15), (300, 100, 30), (500, 0, 15)}
    assert {"U1", "U3", "W2"} <= {text.get_text() for text in ground.texts}


def test_zones_and_the_bound_are_drawn():
    plan = by_hand({"flight.no_fly_zones": [zone(300, 270, 80)]}, upper_bound_bps_hz=17.0)
    assert [
        disc.radius for disc in drawn(plot(plan, "map")).axes[0].patches if disc.get_hatch()
    ] == [80]
    assert lines(drawn(plot(plan, "convergence")))["proposed bound"].get_ydata()[0] == 17


def test_under_tdma_each_user_gets_its_share():
    plan = by_hand({"channel.access": "tdma"})
    made = charts(plan)
    rate = lines(drawn(made["rate"].figure()))
    received = np.array([rate[f"proposed user_{user}_bps_hz"].get_ydata() for user in (1, 2, 3)])
    assert np.array_equal(received.T, plan.share * plan.rate_bps_hz)
    means = lines(made["users"].figure())["proposed means"].get_ydata()
    assert min(means) == pytest.approx(plan.min_rate_bps_hz)
    assert made["rate"].data.filter(like="user_").mean().min() == pytest.approx(
        plan.min_rate_bps_hz
    )
    schedule = drawn(made["schedule"].figure())
    assert np.array_equal(schedule.axes[0].collections[0].get_array().filled(0), plan.share.T)
    assert {"rate", "schedule"} <= set(made["overview"].data["figure"])


@pytest.mark.parametrize(("users", "wardens", "shift"), [(1, 0, 0), (20, 10, 5e6)])
def test_small_and_large_scenes(users, wardens, shift):
    places = np.random.default_rng(0).uniform(0, 600, (users + wardens + 4, 2)) + shift
    ends = ("source.start", "source.end", "jammer.start", "jammer.end")
    keys = dict(zip(ends, places[-4:], strict=True)) | {
        "users": places[:users],
        "wardens": [{"position": p, "radius_m": 20} for p in places[users:-4]],
    }
    figures = [drawn(chart.figure()) for chart in charts(by_hand(keys | RANGES)).values()]
    assert figures[0].axes[0].get_xlabel() == ("$x$ − 5,000,000 (m)" if shift else "$x$ (m)")


@pytest.mark.filterwarnings("ignore:.*has no effect without a jammer")
def test_no_jammer_is_not_drawn():
    keys = RANGES | {"PJ": 0, "jammer.start": [9e4, 9e4], "jammer.max_accel_mps2": 1}
    made = charts(by_hand(keys), by_hand(keys, "hover-j", jammer_path=np.zeros((10, 2))))
    assert "acceleration" not in made
    for kind in ("map", "map3d", "height"):
        figure = drawn(made[kind].figure())
        seen = [*texts(figure), *map(str, lines(figure)), made[kind].data.to_csv()]
        assert not any("jammer" in text or "hover point" in text for text in seen)
    assert made["map"].figure().axes[0].get_xlim()[1] < 1000


def test_heights_and_accelerations_beside_their_limits():
    time, heights = 10.0 * np.arange(10), np.linspace(100, 145, 10)
    path = np.column_stack([0.3 * time**2 / 2, 0.4 * time**2 / 2])  # 0.5 m/s² throughout
    keys = RANGES | {"source.max_accel_mps2": 2}
    plan = by_hand(keys, source_path=path, source_altitude_m=heights)
    height, space, acceleration = (
        drawn(plot(plan, k)) for k in ("height", "map3d", "acceleration")
    )
    for axes, flown, limits in zip(height.axes, (heights, 70), ({50, 150}, {40, 90}), strict=True):
        *levels, line = axes.lines
        assert {level.get_ydata()[0] for level in levels} == limits
        assert np.all(line.get_ydata() == flown)
    assert np.array_equal(lines(space)["proposed source"].get_data_3d(), [*path.T, heights])
    assert set(lines(space)["proposed jammer"].get_data_3d()[2]) == {70}
    ((limit, line),) = (axes.lines for axes in acceleration.axes)  # the jammer has no limit
    assert limit.get_ydata()[0] == 2
    assert line.get_xydata() == pytest.approx(np.column_stack([time[1:-1], [0.5] * 8]))
    assert not {"height", "map3d", "acceleration"} & set(charts(by_hand()))
    shortest = charts(by_hand(keys | {"flight.slot_s": 50}))
    assert "acceleration" not in shortest
    drawn(shortest["map3d"].figure())


def test_the_map_marks_the_ends_that_were_flown():
    turn = np.exp(2j * np.pi * np.linspace(0, 1, 10))
    loop = by_hand(
        {"source.ends": "loop", "jammer.ends": "free"},
        source_path=np.column_stack([200 + 90 * turn.real, 250 + 90 * turn.imag]),
        jammer_path=np.linspace([250, 10], [330, 40], 10),
    )
    figure = drawn(plot(loop, "map"))
    marked = {gid: tuple(line.get_xydata()[0]) for gid, line in lines(figure).items()}
    assert [marked[end] for end in ("start and end", "start", "end")] == [
        (290, 250),
        (250, 10),
        (330, 40),
    ]
    assert "start and end" in legend(figure)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "any warden, in each slot"),
        ({"receiver": "array", "null_depth_db": 30, "antennas": 6}, "6 antennas and a 30 dB null"),
        ({"receiver": "pooled"}, "3 pooled wardens with an unlimited null"),
        ({"horizon": "flight", "between_slots": True}, "over the whole flight and between slots"),
        ({"detector": "noise-uncertainty"}, "3 dB noise uncertainty"),
        ({"detector": "random-jamming"}, "under random jamming"),
    ],
)
def test_the_warden_is_named(keys, words):
    assert words in describe_warden(by_hand({"covertness": keys}).scenario)


def test_the_dep_figure_has_the_named_warden_and_each_ones_own():
    plan = by_hand({"covertness.horizon": "flight"}, dep=np.full(10, 0.9))
    figure = drawn(plot(plan, "dep"))
    assert figure.axes[0].get_title() == "any warden, over the whole flight"
    assert set(lines(figure)["proposed min_dep"].get_ydata()) == {0.9}
    assert np.array_equal(lines(figure)["proposed warden_3_dep"].get_ydata(), plan.warden_dep[:, 2])


@pytest.mark.parametrize(
    "plans",
    [
        lambda: [by_hand(dep=np.full(10, 0.95))],
        lambda: [load_run(OLD_HOME, "proposed")],
        lambda: [by_hand({"wardens": []}, power_w=np.full(10, 0.2))],
        lambda: [scored("mine")],
        lambda: [by_hand(rate_bps_hz=np.zeros((10, 3)), convergence_bps_hz=np.zeros(2))],
    ],
    ids=["new", "first format", "no wardens", "scored", "no rate"],
)
def test_every_panel_of_the_overview_tells_something(plans):
    figure = drawn(plot(plans()))
    for axes in figure.axes:
        heights = [
            y for line in axes.lines for y in line.get_ydata() if line.get_marker() != "None"
        ]
        assert axes.collections or axes.containers or np.ptp(heights) > 1e-3
    for row in {round(axes.bbox.y0) for axes in figure.axes}:
        beside = [a.bbox for a in figure.axes if a.bbox.y0 - 60 < row < a.bbox.y1]
        assert max(box.x1 for box in beside) > 0.85 * figure.bbox.x1  # no empty place


def test_scored_plans_stand_beside_ours_under_any_label():
    labels = ["_drl", r"$\bad_{$", "=1+1", "nan", "W" * 200]
    plans = [by_hand(), *(scored(label, seed=n) for n, label in enumerate(labels, 1))]
    figure = drawn(plot(plans, "power"))
    assert {"proposed", "_drl", r"\$\bad_{\$", "=1+1", "nan"} < legend(figure)
    assert len({(line.get_color(), line.get_marker()) for line in figure.axes[0].lines}) == 6
    for plan in plans:
        assert np.array_equal(
            lines(figure)[f"{plan.scheme} power_mw"].get_ydata(), 1e3 * plan.power_w
        )
    level = lines(drawn(plot(plans[:2], "convergence")))["_drl objective_value"]
    assert set(level.get_ydata()) == {plans[1].min_rate_bps_hz}


def test_plans_of_different_scenarios_are_named_by_what_differs():
    first, second = by_hand(), by_hand({"I": 40, "eps": 0.1, "T": 200})
    assert legend(drawn(plot([first, second], "power"))) == {
        "I=30, ε=0.05, T=100",
        "I=40, ε=0.1, T=200",
    }
    assert legend(plot([first, first], "power")) == {"proposed", "proposed (2)"}
    elsewhere = by_hand({"users": [[0, 0]], "channel.access": "tdma"}, "fixed-s")
    drawn(plot([first, elsewhere]))
    maps = drawn(plot([first, elsewhere], "map")).axes  # each over its own users
    users = [line for axes in maps for line in axes.lines if line.get_gid() == "users"]
    assert [len(line.get_xydata()) for line in users] == [3, 1]


@pytest.mark.parametrize(
    ("source", "kind", "error", "words"),
    [
        (OLD_HOME, "mpa", CovertError, "did you mean map"),
        (OLD_HOME, "height", CovertError, "altitude_range_m"),
        (OLD_SWEEP, "dep", CovertError, "one of rate, power, map"),
        (made_up({"radius": [1, 2]}), "map", CovertError, "needs the folder of a sweep"),
        (OLD_SWEEP, "upper_bound_bps_hz", CovertError, "needs runs that have a value"),
        (OLD_HOME.parent, "rate", CovertError, "give one folder"),
        ("nowhere", "map", CovertError, "no such folder"),
        ([], "map", CovertError, "at least one plan"),
        (pd.DataFrame({"source_x_m": [0]}), "map", CovertError, "pass it to `score`"),
        (np.zeros((5, 2)), "map", TypeError, "not ndarray"),
    ],
)
def test_what_cannot_be_plotted_says_why(source, kind, error, words):
    with pytest.raises(error, match=words):
        plot(source, kind)


def test_the_users_style_neither_changes_nor_shows():
    plain = plot(by_hand(), "power")._repr_png_()
    theirs = {"font.size": 30, "text.usetex": True, "lines.linewidth": 9, "pdf.fonttype": 3}
    with matplotlib.rc_context(theirs):
        before = matplotlib.rcParams.copy()
        figure, file = plot(by_hand(), "power"), io.BytesIO()
        assert isinstance(figure, Figure)
        assert figure._repr_png_() == plain
        figure.savefig(file, format="pdf")
        assert b"/FontFile2" in file.getvalue()
        with PdfPages(file := io.BytesIO()) as pages:  # it embeds what the user chose
            pages.savefig(figure)
        assert b"/FontFile2" not in file.getvalue()
        assert dict.items(matplotlib.rcParams) == dict.items(before)
    assert plain.startswith(b"\x89PNG")


def test_every_format_has_the_same_bytes_each_time():
    script = (
        "import sys; from hashlib import sha256; from covert_cli import plot\n"
        "figure = plot(sys.argv[1])\n"
        "for kind in ('eps', 'pdf', 'svg'): print(sha256(figure.as_bytes(kind)).hexdigest())"
    )
    elsewhen = {"SOURCE_DATE_EPOCH": "86400", "PYTHONHASHSEED": "7"}
    words = [sys.executable, "-c", script, OLD_SWEEP]
    other = subprocess.run(words, env=os.environ | elsewhen, capture_output=True, text=True)
    figure = plot(OLD_SWEEP)
    files = [figure.as_bytes(kind) for kind in ("eps", "pdf", "svg")]
    assert other.stdout.split() == [sha256(file).hexdigest() for file in files], other.stderr
    assert b"CreationDate" not in files[0]


@pytest.mark.parametrize(("given", "kept"), [("inline-of-a-notebook", None), ("pdf", "pdf")])
def test_an_inherited_back_end_is_kept_or_passed_over(given, kept):
    script = (
        "import os, sys; from covert_cli.report.figures.library import plot; import matplotlib\n"
        "assert plot(sys.argv[1])._repr_png_() and 'matplotlib.pyplot' not in sys.modules\n"
        "print(os.environ['MPLBACKEND'], matplotlib.get_backend(auto_select=False))"
    )
    words, environment = (
        [sys.executable, "-c", script, OLD_SWEEP],
        os.environ | {"MPLBACKEND": given},
    )
    result = subprocess.run(words, env=environment, capture_output=True, text=True)
    assert result.stdout.split() == [given, str(kept)], result.stderr


@pytest.fixture
def only_font(tmp_path, monkeypatch):
    """The system has one font. It is CFF, as most East Asian ones, and draws 城 as a triangle."""
    pen = T2CharStringPen(1000, None)
    pen.moveTo((0, 0))
    pen.lineTo((900, 0))
    pen.lineTo((0, 800))
    pen.closePath()
    builder, names = FontBuilder(1000, isTTF=False), [".notdef", "city"]
    builder.setupGlyphOrder(names)
    builder.setupCharacterMap({ord("城"): "city"})
    builder.setupCFF(
        "Eastern", {"FamilyName": "Eastern"}, dict.fromkeys(names, pen.getCharString()), {}
    )
    builder.setupHorizontalMetrics(dict.fromkeys(names, (1000, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Eastern", "styleName": "Regular", "psName": "Eastern"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(tmp_path / "eastern.otf")
    monkeypatch.setattr(fonts, "_font_files", lambda: [str(tmp_path / "eastern.otf")])
    monkeypatch.setattr(fontManager, "ttflist", list(fontManager.ttflist))
    fonts._family_with.cache_clear()
    yield
    fonts._family_with.cache_clear()


def test_east_asian_names_are_outlines_and_the_rest_is_truetype(only_font, caplog):
    figure = plot(scored("城 1"), "power")
    (label,) = figure.legends[0].get_texts()
    assert label.get_fontfamily()[-1] == "Eastern"
    pdf, eps = figure.as_bytes("pdf"), figure.as_bytes("eps")
    assert [b"Eastern" in pdf, b"/Type3" in pdf, b"/FontFile2" in pdf] == [False, False, True]
    assert [b"Eastern" in eps, b"/FontType 3" in eps, b"/FontType 42" in eps] == [
        False,
        False,
        True,
    ]
    assert "transparency" not in caplog.text
    with pytest.warns(UserWarning, match="no installed font has 市,"):
        plot(scored("城市"), "power")


def test_the_manuals_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = manual_page("figures")
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0], names := {})
    assert legend(names["figure"]) == {"I=20", "I=40"}
    assert b"/FontType 3" not in (tmp_path / "power.eps").read_bytes()


def test_every_stronger_warden_costs_rate_and_catches_the_papers_plan():
    chart = price.chart(SMALL)
    assert (chart.data["best_plan_dep"] >= 0.95 - 1e-9).all()
    for _, rows in chart.data.groupby("environment"):
        papers, stronger = rows.iloc[0], rows.iloc[1:]
        assert (stronger["best_rate_bps_hz"] < papers["best_rate_bps_hz"]).all()
        assert (stronger["papers_plan_dep"] < 0.95).all()
    widths = [[bar.get_width() for bar in axes.patches] for axes in drawn(chart.figure()).axes]
    assert np.array_equal(widths, chart.data[["best_rate_bps_hz", "papers_plan_dep"]].T)
