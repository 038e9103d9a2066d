"""The tutorial's commands print what it shows, and the other examples on comparing run."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
import yaml
from helpers import ROOT, manual_page
from matplotlib.text import Text

# A rate has four or five decimals, or is a mean with an interval.
RATE = re.compile(r"(?<![\w.])\d+\.\d{4,5}\b|\b\d\d\.\d\d(?= ±)")


def blocks(page):
    text = manual_page(page)
    return re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL)


def wording(text):
    """The words of each line, without the hashes, times and digits that may differ."""
    masked = re.sub(r"-[0-9a-f]{12}\b|\d[\d.]*(e-\d+)?|─+", "#", text.replace("\\", "/"))
    return [line.split() for line in masked.splitlines() if line.strip("… ")]


def test_the_tutorial(covert, inline):
    codes = []
    for folder in ("configs", "examples"):
        shutil.copytree(ROOT / folder, folder)
    for kind, block in blocks("tutorial"):
        if kind == "python":
            exec(block, {})
        elif kind == "yaml" and "baselines" in block:
            assert yaml.safe_load(block) == yaml.safe_load(Path("configs/study.yaml").read_bytes())
        elif kind == "yaml":
            file, key = Path("urban.yaml"), block.partition(":")[0]
            file.write_text(re.sub(f"{key}:.*\n", block, file.read_text("utf-8")), "utf-8")
        for session in block.split("$ covert ")[1:]:
            command, _, shown = session.partition("\n")
            result = covert(*shlex.split(command))
            codes.append(result.exit_code)
            printed = result.stdout + result.stderr
            assert [line for line in wording(shown) if line not in wording(printed)] == [], printed
            rates = [float(rate) for rate in RATE.findall(printed)]
            for rate in RATE.findall(shown):
                assert pytest.approx(float(rate), rel=0.003) in rates, printed
    assert codes == [0, 0, 1] + [0] * 8
    (table,) = Path("results/figures").glob("*/map.csv")
    assert all(name in table.read_text("utf-8") for name in ("proposed", "fixed-s", "visits"))
    assert table.with_suffix(".pdf").exists()


def test_the_three_commands_on_comparing(covert, inline):
    (_, commands), (_, scenario), (_, method), (_, library), *_ = blocks("comparing")
    Path("my.yaml").write_text(scenario + "flight: {slot_s: 10}\nsolver: {starts: 1}\n")
    Path("mine.py").write_text(method)
    for command in commands.replace("1..100", "1..2").splitlines():
        result = covert(*shlex.split(command)[1:])
        assert result.exit_code == 0, result.output
    assert result.stdout.count("& Ours &") == 3
    (table,) = Path("results/figures").glob("*/rate.csv")
    assert "Ours" in table.read_text("utf-8")
    exec(method + library.replace('"1..3"}', '"1..2"}, schemes="proposed", jobs=1'), names := {})
    assert names["table"]["status"].tolist() == ["converged", "scored"] * 2
    assert "Lei et al." in [text.get_text() for text in names["figure"].findobj(Text)]
