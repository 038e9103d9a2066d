"""`covert table` with chosen schemes, other metrics, the wide form, formulas and `--out`."""

import codecs
import csv
import io
import re
import subprocess
from itertools import product

import pytest
from helpers import COMMAND, ROOT
from table_checks import EPS, SEED, compile_latex, records, stored

RATES = {"proposed": 10, "fixed-s": 8, "Ours": 9}


@pytest.fixture
def study(tmp_path):
    """A value is the scheme's rate + seed + 10ε. `Ours` fails layout 3, and is the quickest."""
    values = {
        (seed, eps, scheme): {
            "objective_value": rate + seed + 10 * eps,
            "solve_time_s": 1.0 if scheme == "Ours" else 4.0,
        }
        for seed, eps, (scheme, rate) in product((1, 2, 3), (0.1, 0.2), RATES.items())
    }
    failures = {(3, eps, "Ours"): {"status": "failed", "solve_time_s": 99.0} for eps in (0.1, 0.2)}
    stored(tmp_path, values | failures, {SEED: int, EPS: float})


def test_schemes_are_chosen_and_ordered_and_only_they_decide_the_layouts(covert, study):
    found = records(covert, "--scheme", "FIXED-S", "--scheme", "proposed")
    assert [(r["scheme"], r["count"], r["mean"]) for r in found[:2]] == [
        ("fixed-s", 3, 11),
        ("proposed", 3, 13),
    ]
    without_proposed = records(covert, "--scheme", "Ours,fixed-s")
    assert [(r["against"], r["difference"]) for r in without_proposed[:2]] == [
        ("Ours", 0),
        ("Ours", -1),
    ]
    (first, _) = records(covert, "--scheme", "Ours", "--against", "proposed")
    assert (first["scheme"], first["difference"], first["wins"]) == ("Ours", -1, 0)


def test_baselines_keep_the_order_of_their_file_and_are_never_invalid(covert, tmp_path):
    values = dict.fromkeys(product((1, 2), ("proposed", "A method", "2-D", "No jammer")), 1)
    stored(tmp_path, values | {(2, "2-D"): "infeasible"}, {SEED: int}, None, ["No jammer", "2-D"])
    assert [r["scheme"] for r in records(covert)] == ["proposed", "No jammer", "2-D", "A method"]
    assert "1 impossible under 2-D" in " ".join(covert("table").stdout.split())


def test_a_metric_has_its_own_direction_and_a_failed_run_has_no_value(covert, study):
    ours = records(covert, "--metric", "solve_time_s")[2]
    assert (ours["metric"], ours["mean"], ours["wins"]) == ("solve_time_s", 1, 2)
    assert "Solve time in s; less is better." in covert("table", "--metric=solve_time_s").stdout
    assert records(covert, "--metric", "mean_power_w")[2]["wins"] is None  # neither way is better


def test_the_wide_table_has_a_column_for_each_scheme(covert, study):
    _, headings, _, first, *_ = covert("table", "--wide").stdout.splitlines()
    assert headings.split() == [EPS, *RATES, "layouts"]
    # Two layouts, one apart: the half-width is 0.5 × 12.706, Student's t from a printed table.
    assert re.split(r"\s{2,}", first) == [
        "0.1",
        "12.50 ± 6.35",
        "10.50 ± 6.35",
        "11.50 ± 6.35",
        "2 of 3",
    ]
    rows = list(csv.DictReader(io.StringIO(covert("table", "--wide", "--format=csv").stdout)))
    assert [float(rows[1][name]) for name in (EPS, *RATES, "count")] == [0.2, 13.5, 11.5, 12.5, 2]
    assert float(rows[1]["Ours ci_high"]) == pytest.approx(12.5 + 6.353, abs=1e-3)


@pytest.mark.parametrize("form", [[], ["--wide"]], ids=["long", "wide"])
def test_latex_has_the_best_in_bold_and_a_label_for_each_table(covert, study, tmp_path, form):
    metrics = ["--metric", "objective_value", "--metric", "solve_time_s"]
    latex = covert("table", "--format", "latex", *metrics, *form).stdout
    assert re.findall(r"\\mathbf{(.*?)}", latex) == ["12.50", "13.50", "1.000", "1.000"]
    assert len(set(re.findall(r"\\label{tab:[\w:-]+}", latex))) == 2
    assert "Overfull" not in compile_latex(latex, tmp_path)


def test_a_wide_table_of_many_schemes_fits_the_page(covert, tmp_path):
    labels = ["proposed", *(f"Baseline {n}, with no jammer" for n in range(8))]
    places = product((1, 2), (0.1, 0.2), labels)
    stored(tmp_path, {at: 10 + at[0] + len(at[2]) for at in places}, {SEED: int, EPS: float})
    latex = covert("table", "--wide", "--format", "latex").stdout
    assert r"\begin{table*}" in latex
    assert "Overfull" not in compile_latex(latex, tmp_path, "booktabs,graphicx")


def test_only_the_users_own_labels_are_formulas_and_only_on_request(covert, tmp_path):
    stored(tmp_path, {(0.1, "proposed"): 2, (0.1, r"$\bad$"): 1}, {EPS: float})
    words = ["table", "--format", "latex", "--rename", r"proposed=50% $\alpha_1 ε$"]
    assert r"\$\textbackslash{}alpha\_1" in covert(*words).stdout
    latex = covert(*words, "--math").stdout
    assert r"50\% $\alpha_1 {\varepsilon}$" in latex
    assert r"\$\textbackslash{}bad\$" in latex
    compile_latex(latex, tmp_path)


def test_a_baseline_with_another_objective_has_a_table_of_its_own(covert, tmp_path):
    by_sum = {"objective": "sum-rate", "objective_value": 40, "min_rate_bps_hz": 1}
    stored(tmp_path, {(0.1, "proposed"): 2, (0.1, "Sum"): by_sum}, {EPS: float})
    assert [(r["objective"], r["difference"]) for r in records(covert)] == [
        ("min-rate", 0),
        ("sum-rate", None),
    ]
    assert records(covert, "--metric", "min_rate_bps_hz")[1]["difference"] == -1


def test_out_writes_utf8_and_only_a_csv_that_is_not_ascii_has_a_mark(covert, study, tmp_path):
    chinese = ["--rename", "Ours=方法"]
    for name, form, rename, mark in [
        ("new/t.csv", "csv", chinese, codecs.BOM_UTF8),
        ("new/t.csv", "csv", [], b""),
        ("t.tex", "latex", chinese, b""),
    ]:
        result = covert("table", "--out", name, *rename)
        assert (result.exit_code, result.stdout) == (0, "")
        printed = covert("table", "--format", form, *rename).stdout
        assert (tmp_path / name).read_bytes() == mark + printed.encode()


def test_a_csv_that_is_redirected_to_a_file_has_the_mark_too(study, tmp_path):
    with (tmp_path / "t.csv").open("wb") as file:
        words = [*COMMAND, "table", tmp_path, "--format", "csv", "--rename", "Ours=方法"]
        subprocess.run(words, stdout=file, cwd=ROOT, check=True)
    data = (tmp_path / "t.csv").read_bytes()
    assert data.startswith(codecs.BOM_UTF8 + b"covertness") and "方法".encode() in data


def test_out_replaces_neither_a_manuscript_nor_the_results(covert, study, tmp_path):
    (tmp_path / "paper.tex").write_text(r"\documentclass{article}", encoding="utf-8")
    for name in ("paper.tex", "results/made-up/sweep.json", "results/made-up/sweep.parquet"):
        before = (tmp_path / name).read_bytes()
        assert covert("table", "--format", "latex", "--out", name).exit_code == 2
        assert (tmp_path / name).read_bytes() == before
