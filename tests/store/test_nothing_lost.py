"""Only our own files are touched, and after any failure the old run or the new one opens."""

import errno
import itertools
import json
import os
import shutil
import signal
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import QUICK

from covert_cli import CovertError, load_run
from covert_cli.store import atomic, layout
from covert_cli.store.runs import finished_record, save_run

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs fork, modes or links")
FAILURES = [pytest.param("kill", marks=posix_only), "interrupt", "full disk"]
NOBODY = 65534
OPERATIONS = [
    *((os, name) for name in ("mkdir", "rename", "replace", "link", "rmdir", "unlink", "fsync")),
    (Path, "write_bytes"),
]
USERS_FILES = ["notes.txt", "data/raw.csv", ".partial-draft", "../.partial-0123/notes.txt"]


def fail(how, at, patch, action):
    """Run `action` with its file operation number `at` failing. False if it has fewer."""
    count = itertools.count()

    def wrap(name, real):
        def operation(*arguments, **options):
            number = next(count)
            if number == at or (how == "full disk" and number > at and name == "write_bytes"):
                if name == "write_bytes":
                    real(arguments[0], arguments[1][:3])
                if how == "kill":
                    os.kill(os.getpid(), signal.SIGKILL)
                full = OSError(errno.ENOSPC, "No space left on device")
                raise KeyboardInterrupt if how == "interrupt" else full
            return real(*arguments, **options)

        return operation

    def attempt():
        with patch.context() as patched:
            for owner, name in OPERATIONS:
                patched.setattr(owner, name, wrap(name, getattr(owner, name)))
            try:
                action()
            except KeyboardInterrupt:
                assert how == "interrupt"
            except CovertError as error:
                assert "No space left" in str(error)
        return next(count) > at

    if how != "kill":
        return attempt()
    if not (child := os.fork()):
        try:
            attempt()
        finally:
            os._exit(0)
    return os.WIFSIGNALED(os.waitpid(child, 0)[1])


def same(first, second):
    pairs = ((getattr(first, f.name), getattr(second, f.name)) for f in fields(first))
    return all(np.array_equal(*pair) for pair in pairs)


def add_users_files(run):
    for name in USERS_FILES:
        (run / name).parent.mkdir(exist_ok=True)
        (run / name).write_text(name)
    return users_files(run)


def users_files(run):
    return [((run / name).read_text(), (run / name).stat().st_ino) for name in USERS_FILES]


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def plans(solved_folder):
    """Two valid plans for one folder that differ in every table."""
    return load_run(solved_folder / "proposed"), replace(
        load_run(solved_folder / "fixed-s"), scheme="proposed"
    )


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("how", FAILURES)
def test_each_step_of_a_replacement_may_fail(solved_folder, plans, monkeypatch, how):
    (old, new), run = plans, solved_folder / "proposed"
    theirs, outcomes = add_users_files(run), []
    while fail(how, len(outcomes), monkeypatch, lambda: save_run(run, new)):
        before, opened = contents(solved_folder), load_run(run)
        assert same(opened, old) or same(opened, new)
        assert len(layout.find(solved_folder, inside_sweeps=True).runs) == 4
        assert contents(solved_folder) == before, "reading must not need to repair"
        assert users_files(run) == theirs
        outcomes.append(same(opened, new))
        assert finished_record(run) == opened.summary()
        plain = pd.read_parquet(run / "trajectory.parquet")["source_y_m"]
        assert np.array_equal(plain, opened.source_path[:, 1])
        save_run(run, old)
        assert same(load_run(run), old)
    assert min(outcomes.count(False), outcomes.count(True)) >= 6
    assert same(load_run(run), new)
    assert how == "kill" or not list(solved_folder.rglob(".covert*"))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("how", FAILURES)
def test_a_new_run_or_file_appears_whole_or_not_at_all(plans, tmp_path, monkeypatch, how):
    def write(out):
        save_run(out / "proposed", plans[0])
        atomic.write_file(out / "old.txt", b"the new text")
        assert atomic.create_file(out / "new.txt", b"the new text")

    for at in itertools.count():
        (out := tmp_path / f"out{at}").mkdir()
        (out / "old.txt").write_text("the old text")
        if not fail(how, at, monkeypatch, lambda out=out: write(out)):
            break
        assert not (out / "proposed").exists() or same(load_run(out), plans[0])
        assert (out / "old.txt").read_text() in ("the old text", "the new text")
        assert not (out / "new.txt").exists() or (out / "new.txt").read_text() == "the new text"
    assert at > 15
    assert not atomic.create_file(out / "old.txt", b"another")
    assert (out / "old.txt").read_text() == "the new text"


@contextmanager
def as_a_user(folder):
    """A copy of the folder, with the rights of someone whom permissions bind."""
    root = os.geteuid() == 0
    with tempfile.TemporaryDirectory() as place:
        copy = shutil.copytree(folder, Path(place) / "results", symlinks=True)
        if root:
            for path in (Path(place), *Path(place).rglob("*")):
                os.lchown(path, NOBODY, NOBODY)
            os.setresuid(NOBODY, NOBODY, 0)
        try:
            yield copy
        finally:
            if root:
                os.setresuid(0, 0, 0)


def make_read_only(folder):
    for path in (folder, *folder.rglob("*")):
        path.chmod(0o555)


@posix_only
def test_a_replacement_cut_short_opens_on_a_read_only_copy(
    covert, solved_folder, plans, monkeypatch
):
    moves, move = itertools.count(), os.replace
    with monkeypatch.context() as patched, pytest.raises(CovertError):
        patched.setattr(os, "replace", lambda *to: move(*to) if next(moves) < 3 else os.close(-1))
        save_run(solved_folder / "proposed", plans[1])
    assert list((solved_folder / "proposed" / atomic.PENDING).iterdir())
    assert covert("verify", solved_folder / "proposed", "--trials", 10).exit_code == 0
    assert covert("plot", solved_folder / "proposed", "--out", "figures").exit_code == 0
    with as_a_user(solved_folder.parent) as copy:
        make_read_only(copy)
        assert same(load_run(copy / solved_folder.name, "proposed"), plans[1])
        assert (
            covert("verify", copy / solved_folder.name / "proposed", "--trials", 10).exit_code == 0
        )


@posix_only
@pytest.mark.parametrize("flag", ["--force", "--certify"])
def test_the_users_notes_and_read_only_folder_stay(covert, solved_folder, flag):
    covert("solve", *QUICK, "--scheme", "fixed-s", "--force", flag)  # imports what it needs
    before = load_run(solved_folder / "proposed")
    with as_a_user(solved_folder.parent) as copy:
        theirs = add_users_files(run := copy / solved_folder.name / "proposed")
        (run / "data").chmod(0o555)
        result = covert("solve", *QUICK, flag, "--out", copy)
        assert result.exit_code == 0, result.output
        assert users_files(run) == theirs
        assert not same(load_run(run), before)


@posix_only
def test_a_read_only_folder_gives_what_it_holds_and_refuses_more(covert, solved_folder):
    covert("solve", *QUICK)
    with as_a_user(solved_folder.parent) as copy:
        make_read_only(copy)
        result = covert("solve", *QUICK, "--scheme", "all", "--out", copy, "--json")
        assert [record["cached"] for record in json.loads(result.stdout)] == [True] * 4
        for more in ("--force", "--certify", "--set=I=31"):
            result = covert("solve", *QUICK, more, "--out", copy)
            assert (result.exit_code, "cannot be written to" in result.stderr) == (2, True)


@posix_only
def test_what_cannot_be_read_is_named_and_not_replaced(covert, solved_folder):
    covert("solve", *QUICK), covert("list")
    with as_a_user(solved_folder.parent) as copy:
        (table := copy / solved_folder.name / "proposed" / "rate.parquet").chmod(0)
        (copy / solved_folder.name / "fixed-j").chmod(0)
        (copy / "private").mkdir(mode=0)
        before = table.stat().st_ino
        result = covert("solve", *QUICK, "--out", copy)
        assert (result.exit_code, f"cannot read {table}" in result.stderr) == (1, True)
        assert table.stat().st_ino == before
        result = covert("list", copy, "--json")
        assert (result.exit_code, len(json.loads(result.stdout))) == (1, 2)
        for name in ("rate.parquet", "fixed-j", "private"):
            assert f"{name}: Permission denied" in result.stderr


@posix_only
def test_links_are_followed_once_and_litter_is_ignored(solved_folder, tmp_path):
    results = solved_folder.parent
    elsewhere = shutil.copytree(solved_folder, tmp_path / "disk" / solved_folder.name).parent
    for name, target in {
        "a": solved_folder,
        "loop": results,
        "x": elsewhere,
        "y": elsewhere,
    }.items():
        (results / name).symlink_to(target)
    (results / "unmounted").symlink_to(tmp_path / "nowhere")
    (litter := results / "__MACOSX" / solved_folder.name / "proposed").mkdir(parents=True)
    (results / "other" / "hover-j").mkdir(parents=True)
    for folder in (litter, results / "other" / "hover-j", solved_folder / "proposed"):
        (folder / "._summary.parquet").write_bytes(b"\x00\x05\x16\x07")
    shutil.copytree(
        elsewhere / solved_folder.name, solved_folder / "proposed" / "results" / solved_folder.name
    )
    found = layout.find(results, inside_sweeps=True)
    folders = [str(run.parent.parent.relative_to(results)) for run in found.runs]
    assert sorted(folders) == ["."] * 4 + [f"{solved_folder.name}/proposed/results"] * 4 + ["x"] * 4
    assert found.unreadable == [f"cannot read {results / 'unmounted'}: it is a link to nothing"]


@posix_only
def test_a_run_that_was_moved_and_linked_is_replaced_where_it_lies(covert, solved_folder, tmp_path):
    (solved_folder / "proposed").symlink_to(
        (solved_folder / "proposed").rename(tmp_path / "big disk")
    )
    before = load_run(solved_folder / "proposed")
    assert covert("solve", *QUICK, "--force").exit_code == 0
    assert (solved_folder / "proposed").is_symlink()
    assert load_run(solved_folder, "proposed").solve_time_s != before.solve_time_s


def test_force_keeps_the_bound(covert, solved_folder):
    arguments = ("solve", *QUICK, "--scheme", "fixed-s", "--json")
    bound = json.loads(covert(*arguments, "--certify").stdout)[0]["upper_bound_bps_hz"]
    (forced,) = json.loads(covert(*arguments, "--force").stdout)
    assert not forced["cached"]
    assert (
        forced["upper_bound_bps_hz"]
        == load_run(solved_folder / "fixed-s").upper_bound_bps_hz
        == bound
    )
    assert bound > forced["min_rate_bps_hz"]


@pytest.mark.parametrize("later", [{"format_version": 99}, {"package_version": "10.0.0"}])
def test_force_refuses_a_later_releases_run(covert, solved_folder, later):
    note = solved_folder / "hover-j" / "provenance.json"
    note.write_text(json.dumps(json.loads(note.read_text()) | later))
    before = contents(solved_folder)
    result = covert("solve", *QUICK, "--scheme", "all", "--force")
    assert (result.exit_code, "upgrade covert" in result.stderr) == (2, True)
    assert contents(solved_folder) == before


def test_a_users_file_in_a_runs_place_stays(covert, solved_folder):
    shutil.rmtree(solved_folder / "proposed")
    (solved_folder / "proposed").write_text("mine")
    result = covert("solve", *QUICK)
    assert (result.exit_code, "is not a folder" in result.stderr) == (2, True)
    assert (solved_folder / "proposed").read_text() == "mine"


def test_what_the_user_wrote_into_a_stored_scenario_stays(covert, solved_folder):
    ours = (file := solved_folder / "scenario.yaml").read_text()
    file.write_text(ours + "# for figure 3\n")
    covert("solve", *QUICK)
    assert file.read_text().endswith("figure 3\n")
    file.write_text(edited := ours.replace("observations: 30", "observations: 99"))
    covert("solve", *QUICK)
    assert file.read_text() == ours
    assert [copy.read_text() for copy in solved_folder.glob("scenario.edited-*.yaml")] == [edited]


def test_only_our_own_abandoned_files_are_cleared(solved_folder, plans, monkeypatch):
    theirs = add_users_files(run := solved_folder / "proposed")
    (run / f".covert-partial-{'0' * 32}").mkdir()
    save_run(run, plans[1])
    assert len(list(run.glob(".covert*"))) == 1  # its writer may still be at work
    monkeypatch.setattr(atomic, "_ABANDONED_AFTER_S", -1)
    save_run(run, plans[0])
    atomic.write_file(solved_folder / "beside", b"")
    assert (list(run.glob(".covert*")), users_files(run)) == ([], theirs)


def test_racing_writers_and_readers_need_no_lock(solved_folder, plans, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    def work(number):
        if number % 2:
            return save_run(run, plans[number // 2 % 2])
        return load_run(run)

    if sys.platform != "win32":
        monkeypatch.setattr("fcntl.flock", no_locks)
    theirs = add_users_files(run := solved_folder / "proposed")
    with ThreadPoolExecutor(4) as pool:
        for plan in [*pool.map(work, range(120)), load_run(run)]:
            assert same(plan, plans[0]) or same(plan, plans[1])
    assert (list(run.glob(".covert*")), users_files(run)) == ([], theirs)
    assert finished_record(run)


def test_a_run_that_is_replaced_and_restored_during_one_reading_is_not_mixed(
    solved_folder, plans, monkeypatch
):
    run, provenance = solved_folder / "proposed", {"created": "2026-01-01T00:00:00+00:00"}
    save_run(run, plans[0], provenance)
    read = atomic.read_member

    def read_between_two_writers(folder, name):
        if name != "rate.parquet":
            return read(folder, name)
        monkeypatch.setattr(atomic, "read_member", read)
        save_run(run, plans[1], provenance)
        data = read(folder, name)
        save_run(run, plans[0], provenance)
        return data

    monkeypatch.setattr(atomic, "read_member", read_between_two_writers)
    assert same(load_run(run), plans[0])
