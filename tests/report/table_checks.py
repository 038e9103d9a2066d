"""Stored sweeps with made-up numbers, and ways to read their tables."""

import json
import shutil
import subprocess

import pytest

from covert_cli import load_scenario
from covert_cli.plan import planless_record
from covert_cli.store import sweeps

SEED, EPS = "layout.seed", "covertness.epsilon"


def stored(out, values, columns, base=None, baselines=()):
    """Store a sweep. `values` maps (*cells, scheme) to a number, a status, or a row's fields."""
    base, rows = base or load_scenario(), []
    for (*cells, scheme), value in values.items():
        row = planless_record(base, scheme, "scored", "") | dict(zip(columns, cells, strict=True))
        if isinstance(value, str):
            value = {"status": value}
        elif not isinstance(value, dict):
            value = {"objective_value": value}
        if "objective_value" in value:
            row |= {"min_rate_bps_hz": value["objective_value"], "mean_power_w": 0.001}
        rows.append(row | value)
    folder = out / "results" / "made-up"
    sweeps.start_sweep(folder, base, list(columns), baselines=dict.fromkeys(baselines, "proposed"))
    sweeps.extend_sweep(folder, rows, columns)


def records(covert, *arguments):
    result = covert("table", *arguments, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def compile_latex(latex, folder, packages="booktabs"):
    """Compile the tables in a plain document, and return pdfLaTeX's log."""
    if not shutil.which("pdflatex"):
        pytest.skip("compiling needs pdflatex")
    start = rf"\documentclass{{article}}\usepackage{{{packages}}}\begin{{document}}"
    (folder / "t.tex").write_text(f"{start}\n{latex}\\end{{document}}", encoding="utf-8")
    command = ["pdflatex", "-interaction=batchmode", "t.tex"]
    done = subprocess.run(command, capture_output=True, cwd=folder)
    log = (folder / "t.log").read_text(encoding="utf-8", errors="replace")
    assert done.returncode == 0, log
    return log
