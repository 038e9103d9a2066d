"""The tutorial's commands print what it shows, and the other examples on comparing run."""

import re
import shlex
from pathlib import Path

import pytest
from helpers import ROOT

from covert_cli import load_scenario

RATE = re.compile(r"(?:converged|scored) +(\S+)")


def blocks(page):
    text = (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")
    return re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL)


def wording(text):
    """The words of each line, without the hashes, times and digits that may differ."""
    masked = re.sub(r"-[0-9a-f]{12}\b|\d[\d.]*(e-\d+)?|─+", "#", text)
    return [line.split() for line in masked.splitlines() if line.strip("… ")]


def test_the_tutorial(covert):
    codes = []
    for kind, block in blocks("tutorial"):
        if kind == "python":
            exec(block, {})
        elif kind == "yaml":
            file, key = Path("study.yaml"), block.partition(":")[0]
            file.write_text(re.sub(f"{key}:.*\n", block, file.read_text()))
        for session in block.split("$ covert ")[1:]:
            command, _, shown = session.partition("\n")
            result = covert(*shlex.split(command))
            codes.append(result.exit_code)
            printed = result.stdout + result.stderr
            assert [line for line in wording(shown) if line not in wording(printed)] == [], printed
            rates = [list(map(float, RATE.findall(text))) for text in (printed, shown)]
            assert rates[0] == pytest.approx(rates[1], rel=0.003)
    assert codes == [0, 0, 1, 0, 0, 0]
    (table,) = Path("results/figures").glob("*/map.csv")
    assert all(name in table.read_text() for name in ("proposed", "fixed-s", "visits"))
    assert table.with_suffix(".pdf").exists()


def test_the_examples_on_comparing(tmp_path):
    (file := tmp_path / "my.yaml").write_text(dict(blocks("comparing"))["yaml"])
    assert len(load_scenario(file).users) == 5
