"""`covert table`, on sweeps whose numbers are made up, and on stored ones."""

import csv
import io
import json
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from helpers import QUICK, ROOT, SMALL
from scipy import stats
from table_checks import EPS, SEED, compile_latex, records, stored

from covert_cli import load_scenario, plot, score
from covert_cli.run.grid import Grid
from covert_cli.scenario.experiment import read_axis

HOSTILE = [
    r"50% of $x_1^2$ & #3 {a} \input{b} ~",
    "=SUM(A1)",
    "[1] *b* <script>|`c` --_d_",
    'Müller "ε≤γ" 方法',
]


@pytest.mark.parametrize(("objective", "sign"), [("sum-rate", 1), ("least-energy", -1)])
@pytest.mark.filterwarnings("ignore::covert_cli.ScenarioWarning")
def test_a_method_cannot_gain_by_failing_on_the_hard_layouts(covert, tmp_path, objective, sign):
    random = np.random.default_rng(1)
    places = product(range(12), (0.01, 0.1), ("proposed", "fixed-s", "Ours"))
    values = {place: random.normal(10, 2) for place in places}
    lost = {(3, 0.01, "Ours"): "failed", (7, 0.01, "Ours"): "infeasible"}
    base = load_scenario({"objective": objective})
    stored(tmp_path, values | lost, {SEED: int, EPS: float}, base)
    found = records(covert, "--against", "Fixed-S")
    assert [(r[EPS], r["scheme"]) for r in found] == [
        *product((0.01, 0.1), ("proposed", "fixed-s", "Ours"))
    ]
    for record in (record for record in found if record["scheme"] != "fixed-s"):
        seeds = [n for n in range(12) if (n, record[EPS], "Ours") not in lost]
        own, other = (
            np.array([values[n, record[EPS], scheme] for n in seeds])
            for scheme in (record["scheme"], "fixed-s")
        )
        assert (record["count"], record["layouts"], SEED in record) == (len(seeds), 12, False)
        assert [record[name] for name in ("mean", "ci_low", "ci_high")] == pytest.approx(
            [own.mean(), *stats.ttest_1samp(own, 0).confidence_interval()]
        )
        assert [record[f"difference{end}"] for end in ("", "_ci_low", "_ci_high")] == pytest.approx(
            [(own - other).mean(), *stats.ttest_rel(own, other).confidence_interval()]
        )
        assert record["wins"] == (sign * (own - other) > 0).sum()
    assert [found[2][name] for name in ("failed", "impossible", "unpaired")] == [1, 1, 0]
    assert [found[0][name] for name in ("failed", "impossible", "unpaired")] == [0, 0, 2]
    text = " ".join(covert("table").stdout.split())
    assert "10 of 12" in text and "1 invalid under Ours at some points; 1 failed under" in text
    assert ("less is better" in text) == (sign < 0)


def test_a_swept_objective_gives_a_table_for_each(covert, tmp_path):
    places = product(("min-rate", "least-energy"), ("proposed", "Ours"))
    stored(tmp_path, dict(zip(places, (1, 2, 1, 2), strict=True)), {"objective": str})
    wins = {r["objective"]: r["wins"] for r in records(covert) if r["scheme"] == "Ours"}
    assert wins == {"min-rate": 1, "least-energy": 0}
    text = covert("table").stdout
    assert "in bit/s/Hz." in text and "in J; less is better" in text


def test_plain_runs(covert, solved_folder):
    found = {record["scheme"]: record for record in records(covert)}
    rates = {r["scheme"]: r["min_rate_bps_hz"] for r in json.loads(covert("list", "--json").stdout)}
    assert {scheme: record["mean"] for scheme, record in found.items()} == rates
    fixed = found["fixed-s"]
    assert (fixed["count"], fixed["ci_low"], fixed["difference_ci_high"]) == (1, None, None)
    assert (fixed["difference"], fixed["wins"]) == (rates["fixed-s"] - rates["proposed"], 0)


def test_the_results_of_earlier_releases(covert):
    lost, solved = records(covert, ROOT / "tests/data/format1")[:2]
    assert (lost["flight.duration_s"], lost["count"], lost["mean"]) == (20, 0, None)
    assert (solved["count"], solved["difference"]) == (1, None)
    found = records(covert, ROOT / "tests/data/format2-study")
    counts = [(record["scheme"], record["count"]) for record in found]
    assert counts == [("proposed", 2), ("hover-j", 2), ("theirs", 2), ("proposed", 1)]


@pytest.mark.parametrize(
    "params",
    [
        {SEED: "1,2", "eps": "0.01,0.1"},
        {"PJ_dbm": "7,13", "radius": "5,10"},
        {"PJ": "0.01,0.02", "channel.access": "broadcast,tdma"},
        {"users": "[[0,0]],[[1,1],[2,2]]", "source.mean_power_w": "null,0.01"},
    ],
    ids=lambda params: " ".join(params),
)
def test_a_scored_plan_joins_the_point_that_it_is_of(covert, tmp_path, params):
    base = load_scenario(None, SMALL | {"layout.wardens": 2})
    grid = Grid(base, [read_axis(*param, "") for param in params.items()])
    points = list(grid.points())
    stored(tmp_path, {(*cells.values(), "proposed"): 1 for cells, _ in points}, grid.columns, base)
    paths = {"source": np.linspace((-100, 100), (700, 100), 10)}
    paths["jammer"] = np.linspace((0, 0), (600, 0), 10)
    cells, scenario = points[2]
    plan = score(scenario, paths, "theirs", out="results")
    score(load_scenario(scenario, {"I": 31}), paths, "theirs", out="results")
    joined, apart = (r for r in records(covert) if r["scheme"] == "theirs" and r["count"])
    assert {key: joined.get(key, cell) for key, cell in cells.items()} == cells
    assert (joined["mean"], joined["difference"]) == (
        plan.objective_value,
        plan.objective_value - 1,
    )
    assert "made-up" in joined["path"] and "made-up" not in apart["path"]
    assert ("in only some layouts" in covert("table").stderr) == (SEED in params)


def test_a_scored_plan_that_joins_is_a_curve_and_has_no_figures_of_its_own(covert, inline):
    words = ["--scheme=fixed-s", "--param=I", "--values=1,2"]
    assert covert("sweep", *QUICK, *words).exit_code == 0
    paths = {"source": np.linspace((-100, 100), (700, 100), 10)}
    paths["jammer"] = np.linspace((0, 0), (600, 0), 10)
    scenarios = (load_scenario(None, SMALL | {"I": count}) for count in (1, 2))
    rates = [score(one, paths, "theirs", out="results").objective_value for one in scenarios]
    assert covert("plot", "results").exit_code == 0
    (folder,) = (path for path in Path("results/figures").iterdir() if path.is_dir())
    curves = [list(line.get_ydata()) for line in plot("results").axes[0].lines]
    assert ("-sweep-" in folder.name, curves[1:]) == (True, [rates])
    assert "theirs" in (folder / "rate.csv").read_text(encoding="utf-8")


@pytest.fixture
def hostile(tmp_path):
    places = product(range(3), (1e-7, 0.1), ("proposed", *HOSTILE))
    values = {place: place[1] * (len(place[2]) + place[0]) * 1e-2 for place in places}
    stored(tmp_path, values, {SEED: int, EPS: float}, load_scenario({"name": HOSTILE[0]}))


def test_labels_stay_text_in_csv_and_markdown(covert, hostile):
    from markdown_it import MarkdownIt

    rows = list(csv.DictReader(io.StringIO(covert("table", "--format", "csv").stdout)))
    assert {row["scheme"] for row in rows} == {"proposed", "'=SUM(A1)", *HOSTILE} - {"=SUM(A1)"}
    assert [float(row["mean"]) for row in rows] == [r["mean"] for r in records(covert)]
    tokens = MarkdownIt().enable("table").parse(covert("table", "--format", "markdown").stdout)
    cells = [token.children for token in tokens[3:] if token.type == "inline"]
    assert {part.type for cell in cells for part in cell} == {"text"}
    assert set(HOSTILE) <= {"".join(part.content for part in cell) for cell in cells}


def test_labels_stay_text_in_latex(covert, hostile, tmp_path):
    latin = "".join(map(chr, range(0xA1, 0x180, 2))), "".join(map(chr, range(0xA2, 0x180, 2)))
    renames = ["--rename", f"proposed={latin[0]}", "--rename", f"=SUM(A1)={latin[1]}"]
    result = covert("table", "--format", "latex", *renames)
    assert (
        r"50\% of \$x\_1\textasciicircum{}2\$ \& \#3 \{a\} \textbackslash{}input" in result.stdout
    )
    assert "{} & [1] *b*" not in result.stdout and r"{\times}10^{-8}" in result.stdout
    assert "方法" in result.stdout and "XeLaTeX" in result.stderr
    compile_latex(result.stdout, tmp_path)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--against", "propsed"], "did you mean proposed?"),
        (["--rename", "nobody=X"], "there are proposed, fixed-s"),
        (["--rename", "proposed"], "write OLD=NEW"),
        (["--rename", "proposed="], "the new name"),
        (["--rename", "proposed=fixed-s"], "would both be `fixed-s`"),
        (["--format", "docx"], "must be one of text, latex"),
        (["--format", "csv", "--json"], "keep one"),
        (["nowhere"], "no such folder"),
        (["--scheme", "fixed-z"], "did you mean fixed-"),
        (["--metric", "min_deb"], "did you mean min_dep?"),
        (["--metric", "status"], "must be one of objective_value"),
        (["--metric", "upper_bound_bps_hz"], "--certify"),
        (["--wide", "--json"], "leave out --wide"),
        (["--out", "table.xlsx"], "use .tex, .csv"),
        (["--out", "results"], "is not a file"),
        (["--rename", "proposed=$x^{2$", "--math", "--format", "tex"], "braces"),
    ],
)
def test_refusals(covert, solved_folder, arguments, words):
    result = covert("table", *arguments)
    assert (result.exit_code, result.stdout, words in result.stderr) == (2, "", True), result.stderr


def test_a_new_name_may_be_the_baseline_and_damage_spoils_only_its_run(covert, solved_folder):
    (solved_folder / "hover-j" / "rate.parquet").write_text("spoiled")
    result = covert("table", "--rename", "fixed-s=B=1", "--against", "B=1", "--json")
    found = {record["scheme"]: record["difference"] for record in json.loads(result.stdout)}
    assert (result.exit_code, list(found), found["B=1"]) == (1, ["proposed", "B=1", "fixed-j"], 0)
    assert "Skipped" in result.stderr
