"""What `covert plot` writes, and what it leaves alone."""

import errno
import io
import os
import re
import shutil
from itertools import count
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest
from figure_checks import OLD_SWEEP, by_hand, legend, scored
from helpers import ROOT, edit_table
from PIL import Image

from covert_cli import CovertError, load_run, plot
from covert_cli.report.comparison.gathering import gather
from covert_cli.report.figures.drawing.theme import Theme
from covert_cli.report.figures.gallery.ownership import CHECKSUM_FILE, FigureFolder
from covert_cli.report.figures.gallery.page import Gallery
from covert_cli.store.layout import find, run_name, scenario_folder
from covert_cli.store.runs import save_run

needs_links = pytest.mark.skipif(os.name == "nt", reason="Windows lets few users make links")


@pytest.fixture
def swept(tmp_path):
    """A stored sweep without its runs, so that it has only two figures and is quick to draw."""
    folder = tmp_path / "results" / OLD_SWEEP.name
    return shutil.copytree(OLD_SWEEP, folder, ignore=shutil.ignore_patterns("points"))


def store(out, plan):
    save_run(scenario_folder(out, plan.scenario) / run_name(plan.scheme), plan)


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


def names(folder):
    return {file.name for file in folder.iterdir()} - {CHECKSUM_FILE}


def links(out):
    page = (out / "index.html").read_text(encoding="utf-8")
    return {out / unquote(link) for link in re.findall(r'(?:src|href)="([^#"][^"]*)"', page)}


def test_the_files_the_page_and_a_damaged_run(covert, solved_folder):
    (solved_folder / "fixed-j" / "rate.parquet").write_text("spoiled")
    (solved_folder.parent / "stray.txt").write_text("hello")
    result = covert("plot", "results", "--format", "SVG")
    assert (result.exit_code, "fixed-j is damaged" in result.stderr) == (1, True)
    out = solved_folder.parent / "figures"
    assert links(out) == {
        out / solved_folder.name / name for name in names(out / solved_folder.name)
    }
    assert len(links(out)) == 7 * 2 + 1
    power = pd.read_csv(out / solved_folder.name / "power.csv", engine="pyarrow")
    assert list(power["scheme"].unique()) == ["proposed", "fixed-s", "hover-j"]
    assert np.array_equal(
        power["power_mw"][:10], 1000 * load_run(solved_folder, "proposed").power_w
    )


def test_names_and_labels_stay_text_and_flights_are_animated(covert, tmp_path):
    name, label = r"../../<script>[bold]$\bad_{$", "=1+1 <b>#?/../$x"
    store(tmp_path / "a/b", scored(label, {"name": name, "PJ": 0}))
    result = covert("plot", "a/b", "--animate")
    assert (result.exit_code, name in result.stderr) == (0, True)
    assert [path.name for path in (*tmp_path.iterdir(), *(tmp_path / "a").iterdir())] == ["a", "b"]
    out = tmp_path / "a/b/figures"
    assert not re.search("<script>|<b>", (out / "index.html").read_text(encoding="utf-8"))
    (folder,) = out.glob("*/")
    assert links(out) == {folder / name for name in names(folder)}
    assert pd.read_csv(folder / "summary.csv")["name"][0] == name
    for table in ("summary", "power", "overview"):
        assert set(pd.read_csv(folder / f"{table}.csv")["scheme"].dropna()) == {f"'{label}"}
    (flight,) = folder.glob("flight-*.gif")
    with Image.open(io.BytesIO(flight.read_bytes())) as gif:
        assert gif.n_frames == 10


def test_runs_are_titled_by_what_differs(tmp_path):
    for observations in (30, 40):
        store(tmp_path, by_hand({"I": observations}))
    gallery = Gallery(
        gather(find(tmp_path, inside_sweeps=False)), tmp_path / "out", ["png"], Theme()
    )
    page = gallery.write_index().read_text(encoding="utf-8")
    assert sorted(re.findall("<h2.*>(.*)</h2>", page)) == ["scenario1: I=30", "scenario1: I=40"]
    section = gallery.sections[0]
    assert section.title in [
        text.get_text() for text in section.charts[-1].figure().subfigs[0].texts
    ]


@pytest.mark.parametrize("command", ["plot", "verify"])
def test_an_empty_or_missing_folder(covert, tmp_path, command):
    for path, words in ((".", "holds no results"), ("nowhere", "no such folder")):
        result = covert(command, path)
        assert (result.exit_code, words in result.stderr) == (2, True)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "theirs", ["index.html", "{}/rate.png", "{}/summary.csv", "{}/rate.csv/x", "{}"]
)
def test_a_file_of_the_users_is_never_replaced(covert, swept, tmp_path, theirs):
    file = tmp_path / "site" / theirs.format(swept.name)
    file.parent.mkdir(parents=True)
    file.write_text("<!doctype html><title>covert: figures</title> of my thesis")
    before = contents(tmp_path)
    result = covert("plot", "results", "--out", "site")
    assert (result.exit_code, "was not written by covert" in result.stderr) == (2, True)
    assert contents(tmp_path) == before


def test_an_edited_file_is_the_users(covert, swept, tmp_path):
    covert("plot", "results", "--out", "site", "--format", "svg")
    for file in (tmp_path / "site/index.html", tmp_path / "site" / swept.name / "rate.svg"):
        ours = file.read_bytes()
        file.write_bytes(ours.replace(b">", b"><!-- my edit -->", 1))
        assert covert("plot", "results", "--out", "site", "--format", "svg").exit_code == 2
        file.write_bytes(re.sub(rb"\r?\n", b"\r\n", ours))  # as Git on Windows leaves it
    assert covert("plot", "results", "--out", "site", "--format", "svg").exit_code == 0


@needs_links
def test_a_link_is_the_users(covert, swept, tmp_path):
    for name in ("index.html", f"{swept.name}/rate.png"):
        link = tmp_path / "site" / name
        link.parent.mkdir(parents=True, exist_ok=True)
        link.symlink_to(tmp_path / "elsewhere")
        assert covert("plot", "results", "--out", "site").exit_code == 2
        link.unlink()


def test_the_first_releases_figures_are_replaced(covert, swept, tmp_path):
    out = shutil.copytree(ROOT / "tests/data/figures1", tmp_path / "results/figures")
    gone = shutil.copytree(out / swept.name, out / "deleted-0123456789ab")
    (out / swept.name / "map.pdf").write_text("mine")
    assert covert("plot", "results").exit_code == 0
    drawn = {"summary.csv", "rate.csv", "rate.png", "power.csv", "power.png"}
    assert (names(out / swept.name), gone.exists()) == (drawn | {"map.pdf"}, False)
    assert links(out) == {out / swept.name / name for name in drawn}


def test_a_figure_stays_only_while_it_is_true(covert, swept, tmp_path):
    other = shutil.copytree(swept, tmp_path / "other" / "kept")
    out = tmp_path / "site"
    covert("plot", other, "--out", out, "--format", "svg")
    covert("plot", "results", "--out", out, "--format", "svg")
    (out / swept.name / "notes.txt").write_text("mine")
    covert("plot", "results", "--out", out)
    assert {out / swept.name / f"rate.{kind}" for kind in ("png", "svg")} < links(out)
    edit_table(swept, "sweep", "min_rate_bps_hz", 1, lambda _: 3.0)
    covert("plot", "results", "--out", out)
    assert {Path(name).suffix for name in names(out / swept.name)} == {".png", ".csv", ".txt"}
    swept.rename(swept.with_name("renamed"))
    assert covert("plot", "results", "--out", out).exit_code == 0
    assert names(out / swept.name) == {"notes.txt"}
    assert "rate.svg" in names(out / "kept")  # of other results, which were not asked about


@pytest.mark.parametrize("mishap", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_failure_at_any_write_leaves_whole_files_that_are_still_ours(
    tmp_path, monkeypatch, mishap
):
    old = {"a.csv": b"old", "a.png": b"old", "a.pdf": b"old"}
    new, write = {"a.csv": b"new table", "b.png": b"new picture"}, Path.write_bytes
    for failing in count():
        folder, writes = tmp_path / str(failing), count()
        FigureFolder(folder).write(old, tmp_path, "before")

        def fill_up(path, data, writes=writes, failing=failing):
            if next(writes) < failing:
                return write(path, data)
            write(path, data[:2])
            raise mishap

        with monkeypatch.context() as patch:
            patch.setattr(Path, "write_bytes", fill_up)
            try:
                FigureFolder(folder).write(new, tmp_path, "after")
                break
            except (CovertError, KeyboardInterrupt):
                left = {name: (folder / name).read_bytes() for name in names(folder)}
        assert all(data in (old.get(name), new.get(name)) for name, data in left.items())
        assert not ("a.pdf" in left and left["a.csv"] == new["a.csv"])
        FigureFolder(folder).write({"c.png": b"newer"}, tmp_path, "after")
        assert names(folder) == {"c.png"}
    assert failing == 4  # two files, and the list before and after them


@needs_links
def test_links_are_followed_once(covert, swept, tmp_path):
    (tmp_path / "all").mkdir()
    for name in ("first", "again"):
        (tmp_path / "all" / name).symlink_to(swept.parent)
    assert covert("plot", "all", "--format", "svg").exit_code == 0
    assert names(tmp_path / "all/figures") == {"index.html", swept.name}


def test_an_unreadable_folder_is_named(covert, swept, tmp_path, monkeypatch):
    (tmp_path / "results" / "closed").mkdir()
    scandir = os.scandir

    def refuse(path):
        if str(path).endswith("closed"):
            raise PermissionError(errno.EACCES, "Permission denied")
        return scandir(path)

    monkeypatch.setattr(os, "scandir", refuse)
    result = covert("plot", "results", "--format", "svg")
    assert (result.exit_code, "closed: Permission denied" in result.stderr) == (1, True)
    out = tmp_path / "results/figures"
    assert names(out) == {"index.html", swept.name}
    assert "Permission denied" in (out / "index.html").read_text(encoding="utf-8")


def test_eps_comes_with_a_picture_for_the_page(covert, swept, tmp_path):
    assert covert("plot", "results", "--format", "eps").exit_code == 0
    folder = tmp_path / "results/figures" / swept.name
    assert (folder / "rate.eps").read_bytes().startswith(b"%!PS-Adobe-3.0 EPSF-3.0")
    assert folder / "rate.png" in links(folder.parent)


def test_a_new_name_is_in_the_figures_and_on_the_page(covert, swept, tmp_path):
    refused = covert("plot", "results", "--rename", "proposed=Lei et al.")
    assert (refused.exit_code, "there are hover-j" in refused.stderr) == (2, True)
    out = tmp_path / "results/figures"
    assert not out.exists()
    assert covert("plot", "results", "--rename", "hover-j=<b>Lei", "--format", "svg").exit_code == 0
    assert set(pd.read_csv(out / swept.name / "rate.csv")["scheme"]) == {"<b>Lei"}
    page = (out / "index.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;Lei" in page
    assert "Objective: minimum average rate (bit/s/Hz), more is better." in page


@pytest.mark.parametrize("hashes", [("aaaa", "bbbb"), (None, None)])
def test_runs_that_may_be_of_two_physics_are_never_one_scenario(tmp_path, hashes):
    plans = [
        by_hand(None, scheme, seed, physics="Mine", physics_hash=hashes[seed])
        for seed, scheme in enumerate(("proposed", "fixed-s"))
    ]
    for plan in plans:
        store(tmp_path, plan)  # in one folder, as an older release left them
    gallery = Gallery(
        gather(find(tmp_path, inside_sweeps=False)), tmp_path / "out", ["png"], Theme()
    )
    assert [len(section.summary) for section in gallery.sections] == [1, 1]
    assert len({section.title for section in gallery.sections}) == 2
    assert len({section.folder for section in gallery.sections}) == 2
    assert len({name.partition(", ")[2] for name in legend(plot(plans, "power"))}) == 2


def test_without_wardens_the_page_has_no_dep_but_its_files_stay(covert, tmp_path):
    store(tmp_path / "results", by_hand({"wardens": []}))
    assert covert("plot", "results", "--format", "svg").exit_code == 0
    page = (tmp_path / "results/figures/index.html").read_text(encoding="utf-8")
    assert "power.svg" in page and "dep.svg" not in page
    files = {file.name for file in tmp_path.glob("results/figures/*/dep.*")}
    assert files == {"dep.svg", "dep.csv"}
