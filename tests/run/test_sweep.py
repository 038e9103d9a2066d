"""Sweeps in real processes, really interrupted."""

import errno
import json
import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd
import psutil
import pytest
from helpers import QUICK, SMALL, gone, run, start, stored_runs, sweep_table, wait_until

from covert_cli import CovertError, load_run, load_scenario, solve, sweep
from covert_cli.run.executor import InlineExecutor
from covert_cli.run.local import LocalExecutor
from covert_cli.run.request import Request
from covert_cli.run.task import WorkerLostError
from covert_cli.run.worker import WorkerContext
from covert_cli.store.sweeps import extend_sweep, load_sweep

SWEEP = ["sweep", *QUICK, "--param", "I", "--values", "1..6"]
RUNS = 6 * 4
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="it needs the signals of POSIX")


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    out = tmp_path_factory.mktemp("undisturbed")
    assert run(*SWEEP, "--jobs", 1, "--out", out).returncode == 0
    return sweep_table(out)


def test_each_point_is_what_solve_gives(undisturbed):
    assert len(undisturbed) == RUNS
    for row in undisturbed[::7].to_dict("records"):
        scenario = load_scenario(None, SMALL | {"I": row["covertness.observations"]})
        assert row["min_rate_bps_hz"] == solve(scenario, row["scheme"]).min_rate_bps_hz


def test_a_longer_range_does_only_the_new_values(covert, undisturbed):
    result = covert(*SWEEP[:-1], "1..3", "--jobs", 2)
    assert f"results{os.sep}scenario1-sweep-covertness.observations-" in result.stderr
    assert "fixed-j" in result.stdout
    records = json.loads(covert(*SWEEP[:-1], "6..2", "--jobs", 3, "--json").stdout)
    assert [record["cached"] for record in records] == [True] * 8 + [False] * 12
    assert load_run(records[-1]["path"]).scenario.covertness.observations == 6
    pd.testing.assert_frame_equal(sweep_table("results"), undisturbed, check_exact=True)


def test_an_impossible_point_has_a_row_that_says_why(covert, inline):
    result = covert("sweep", *QUICK, "--param", "T", "--values", "60,100", "--jobs", 1)
    table = sweep_table("results")
    assert result.exit_code == 1
    assert table["status"].tolist() == ["infeasible"] * 3 + ["converged"] * 5
    assert table["message"][:3].str.contains("out of reach").all()
    assert table["min_rate_bps_hz"][:3].isna().all()


def test_the_library_gives_the_table_and_heals_a_damaged_one(tmp_path, inline):
    params = {"radius": [5, 10], "channel.access": "broadcast,tdma"}
    table = sweep(load_scenario(None, SMALL), params, schemes="fixed-s", jobs=1, out=tmp_path)
    assert list(table.columns[:4]) == ["radius", "channel.access", "name", "scheme"]
    (file,) = tmp_path.glob("*/sweep.parquet")
    file.write_text("spoiled")
    again = sweep(load_scenario(None, SMALL), params, schemes=["fixed-s"], out=tmp_path)
    pd.testing.assert_frame_equal(again, table)  # the times too: nothing was solved again
    pd.testing.assert_frame_equal(pd.read_parquet(file), table)


def test_a_table_is_whole_while_a_sweep_extends_it(tmp_path, inline):
    sweep(load_scenario(None, SMALL), {"I": [1]}, schemes="fixed-s", jobs=1, out=tmp_path)
    (folder,), key = tmp_path.iterdir(), "covertness.observations"
    (row,) = load_sweep(folder).table.to_pylist()
    with ThreadPoolExecutor(1) as pool:
        writes = [
            pool.submit(extend_sweep, folder, [row | {key: value}], {key: int})
            for value in range(2, 101)
        ]
        while not writes[-1].done():
            values = load_sweep(folder).table[key].to_pylist()
            assert values == list(range(1, len(values) + 1))
    assert load_sweep(folder).table[key].to_pylist() == list(range(1, 101))


def workers(command):
    found = []
    for child in psutil.Process(command.pid).children():
        with suppress(psutil.NoSuchProcess):  # it has ended since it was listed
            if "popen_loky" in " ".join(child.cmdline()):
                found.append(child)
    return found


@pytest.mark.parametrize(
    "how",
    [
        pytest.param("ctrl-c", marks=posix_only),
        pytest.param("ctrl-c while workers load", marks=posix_only),
        "kill",
    ],
)
def test_a_stopped_sweep_resumes(covert, inline, tmp_path, undisturbed, how):
    as_in_a_terminal = {
        "start_new_session": True,
        "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    }
    options = {} if how == "kill" else as_in_a_terminal
    command = start(*SWEEP, "--jobs", 2, "--out", tmp_path, **options)
    wait_until(lambda: workers(command) if "load" in how else len(stored_runs(tmp_path)) >= 5)
    children = workers(command)
    assert children
    if how == "kill":
        command.kill()
    else:
        os.killpg(command.pid, signal.SIGINT)  # as a terminal does: to the whole group
    _, stderr = command.communicate(timeout=60)
    assert command.returncode == 130 or (how == "kill" and command.returncode != 0)
    assert "Traceback" not in stderr
    wait_until(lambda: all(gone(child) for child in children))
    kept = {folder: load_run(folder).solve_time_s for folder in stored_runs(tmp_path)}
    assert len(kept) < RUNS

    records = json.loads(covert(*SWEEP, "--out", tmp_path, "--json").stdout)
    assert sum(record["cached"] for record in records) == len(kept)
    assert kept == {folder: load_run(folder).solve_time_s for folder in kept}
    pd.testing.assert_frame_equal(sweep_table(tmp_path), undisturbed, check_exact=True)


def test_a_killed_worker_is_replaced(tmp_path, undisturbed):
    command = start(*SWEEP, "--jobs", 2, "--out", tmp_path)
    wait_until(lambda: len(stored_runs(tmp_path)) >= 3)
    victim = workers(command)[0]
    assert victim.environ()["OPENBLAS_NUM_THREADS"] == victim.environ()["OMP_NUM_THREADS"] == "1"
    victim.kill()
    _, stderr = command.communicate(timeout=200)
    assert (command.returncode, "Traceback" in stderr) == (0, False)
    pd.testing.assert_frame_equal(sweep_table(tmp_path), undisturbed, check_exact=True)


def test_only_the_point_being_solved_is_blamed_for_a_death():
    before = set(psutil.Process().children())
    request, slow = Request(labels=["proposed"]), load_scenario(None, {"flight.slot_s": 0.01})
    executor = LocalExecutor(1, WorkerContext.of(request, slow).to_bytes())
    futures = [executor.submit(*request.tasks_at(slow)) for _ in range(2)]
    wait_until(lambda: set(workers(psutil.Process())) - before)
    (victim,) = set(workers(psutil.Process())) - before
    victim.kill()
    wait(futures)
    for future, blamed in zip(reversed(futures), (False, True), strict=True):
        with pytest.raises(WorkerLostError) as loss:
            executor.outcome(future)
        assert loss.value.while_solving is blamed


def test_two_commands_share_one_folder(tmp_path, undisturbed):
    commands = [
        start(*SWEEP[:-1], values, "--jobs", 1, "--out", tmp_path)
        for values in ("1..4", "1..3,5..6")
    ]
    for command in commands:
        _, stderr = command.communicate(timeout=200)
        assert command.returncode == 0, stderr
    pd.testing.assert_frame_equal(sweep_table(tmp_path), undisturbed, check_exact=True)
    assert [load_run(folder).status for folder in stored_runs(tmp_path)] == ["converged"] * RUNS


def test_the_disk_fills(covert, inline, tmp_path, undisturbed, monkeypatch):
    room, write = iter(range(40)), Path.write_bytes

    def filling(path, data):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(path, data)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", filling)
        with pytest.raises(CovertError, match="No space left"):
            sweep(load_scenario(None, SMALL), {"I": "1..6"}, jobs=1, out=tmp_path)
    kept = len(stored_runs(tmp_path))
    records = json.loads(covert(*SWEEP, "--out", tmp_path, "--json").stdout)
    assert sum(record["cached"] for record in records) == kept > 0
    pd.testing.assert_frame_equal(sweep_table(tmp_path), undisturbed, check_exact=True)


def test_a_point_that_kills_or_raises_fails_alone_and_few_are_under_way(tmp_path, monkeypatch):
    under_way, counts = [], []

    class Unreliable(InlineExecutor):
        """I = 2 kills its worker, and I = 3 raises an error in it."""

        def capacity(self):
            return 2

        def submit(self, task):
            under_way.append(task)
            counts.append(len(under_way))
            is_spoiled = task.scenario.covertness.observations == 3
            return super().submit(replace(task, scenario=None) if is_spoiled else task)

        def outcome(self, future):
            if under_way.pop(0).scenario.covertness.observations == 2:
                raise WorkerLostError
            return super().outcome(future)

    monkeypatch.setattr(
        "covert_cli.run.executor.open_executor", lambda _, __, context, ___: Unreliable(context)
    )
    table = sweep(load_scenario(None, SMALL), {"I": "1..5"}, schemes="fixed-s", out=tmp_path)
    assert table["status"].tolist() == ["converged", "failed", "failed", "converged", "converged"]
    assert "died 3 times" in table["message"][1]
    assert "TypeError" in table["message"][2]
    assert max(counts) == 2
