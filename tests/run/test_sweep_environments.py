"""Sweeps on awkward machines and disks, over random layouts, and with a user's physics."""

import errno
import json
import multiprocessing
import os
import signal
import statistics
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import COMMAND, QUICK, SMALL, run, stored_runs, sweep_table

from covert_cli import CovertError, Physics, load_run, load_scenario, sweep
from covert_cli.errors import PhysicsError
from covert_cli.run import table_writer
from covert_cli.run.worker import Worker
from covert_cli.store import lock
from covert_cli.store.sweeps import load_sweep

ONE = ["sweep", *QUICK, "--scheme", "fixed-s", "--jobs", 1, "--param", "I", "--values"]
KEY = "covertness.observations"
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="it needs SIGINT or flock")
MODEL = """
import numpy as np
from covert_cli import Physics
class Gap(Physics):
    def rate(self, sinr):
        return np.log2(1 + sinr / {gap})
"""


def swept(values, out, **options):
    scenario = load_scenario(None, SMALL)
    return sweep(scenario, {"I": values}, schemes="fixed-s", jobs=1, out=out, **options)


def with_first_on_the_path(folder, **modules):
    folder.mkdir()
    for name, text in modules.items():
        (folder / f"{name}.py").write_text(text)
    return os.environ | {"PYTHONPATH": f"{folder}{os.pathsep}{os.environ.get('PYTHONPATH', '')}"}


def test_a_folder_of_scripts_and_no_other_program(tmp_path):
    for name in ("signal", "random", "select", "socket", "queue", "numpy"):
        (tmp_path / f"{name}.py").write_text("open('ran', 'w'); raise SystemExit(1)")
    result = run(*ONE, "1,2", cwd=tmp_path, env=os.environ | {"PATH": ""})
    assert result.returncode == 0, result.stderr
    assert len(stored_runs(tmp_path / "results")) == 2
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("raise OSError('GLIBC_2.38 not found')", "cannot import the solver (OSError: GLIBC_2.38"),
        ("import os; os._exit(7)", "die as they start (exit code 7)"),
    ],
)
def test_a_worker_that_cannot_start(covert, tmp_path, monkeypatch, text, said):
    (tmp_path / "first").mkdir()
    (tmp_path / "first" / "clarabel.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path / "first")
    result = covert(*ONE, "1..9")
    assert (result.exit_code, said in result.stderr) == (1, True), result.stderr
    assert "memory" not in result.stderr


def test_inside_a_pool(tmp_path):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        table = pool.apply(swept, ([1, 2], tmp_path))
    assert table["status"].tolist() == ["converged"] * 2


@posix_only
@pytest.mark.parametrize("module", ["typer", "pydantic"])
def test_ctrl_c_during_an_import_that_would_swallow_it(tmp_path, module):
    text = "import signal\ntry: signal.raise_signal(signal.SIGINT)\nexcept BaseException: pass"
    result = subprocess.run(
        [*COMMAND, "solve"],
        cwd=tmp_path,
        env=with_first_on_the_path(tmp_path / "first", **{module: text}),
        capture_output=True,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert (result.returncode, result.stderr.count("\n")) == (130, 1)
    assert result.stderr.startswith("Interrupted.")


@posix_only
@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, 524])
def test_a_disk_without_flock(tmp_path, monkeypatch, inline, number):
    def flock(*arguments):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr("fcntl.flock", flock)
    swept([1], tmp_path)
    (folder,) = tmp_path.iterdir()
    with lock.locked(folder):  # it does lock
        (other := threading.Thread(target=swept, args=([2], tmp_path))).start()
        other.join(0.4)
        assert other.is_alive()
    other.join()
    monkeypatch.setattr(lock, "ABANDONED_S", 0.1)
    for name in (".lock", ".soft-lock"):
        (folder / name).write_text("1\nanother-machine\n")
    swept([3], tmp_path)
    assert sweep_table(tmp_path)[KEY].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    "spoil",
    [
        Path.unlink,
        lambda file: file.write_bytes(file.read_bytes()[:200]),
        lambda file: pd.read_parquet(file).drop(columns="min_dep").to_parquet(file),
        lambda file: pd.read_parquet(file).assign(scheme="mine").to_parquet(file),
    ],
)
def test_a_damaged_table_is_rebuilt_from_its_points(tmp_path, inline, spoil):
    before = swept([1, 2], tmp_path)
    (file,) = tmp_path.glob("*/sweep.parquet")
    spoil(file)
    if not file.exists():  # as after a kill before the first table
        pd.testing.assert_frame_equal(load_sweep(file.parent).table.to_pandas(), before)
    both = pd.concat([before, swept([3], tmp_path)], ignore_index=True)
    pd.testing.assert_frame_equal(pd.read_parquet(file), both)


def files(folder):
    return {file: file.read_bytes() for file in Path(folder).rglob("*") if file.is_file()}


def test_a_table_that_may_not_be_read_is_left_alone(covert, monkeypatch, inline):
    covert(*ONE, "1,2")
    before, read = files("results"), Path.read_bytes

    def denied(path):
        if path.name == "sweep.parquet":
            raise PermissionError(errno.EACCES, "Permission denied")
        return read(path)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "read_bytes", denied)
        result = covert(*ONE, "3")
    assert (result.exit_code, "sweep.parquet: Permission denied" in result.stderr) == (2, True)
    assert files("results") == before


def test_a_read_only_folder_gives_what_it_holds(covert, monkeypatch, inline):
    def denied(*arguments, **options):
        raise OSError(errno.EROFS, "Read-only file system")

    covert(*ONE, "1,2")
    monkeypatch.setattr(os, "access", lambda path, mode: not mode & os.W_OK)
    for owner, name in ((Path, "write_bytes"), (Path, "mkdir"), (table_writer, "locked")):
        monkeypatch.setattr(owner, name, denied)
    result = covert(*ONE, "1,2", "--json")
    assert [record["cached"] for record in json.loads(result.stdout)] == [True, True]
    assert result.exit_code == 0
    result = covert(*ONE, "1..3")
    assert (result.exit_code, "cannot be written to" in result.stderr) == (2, True)


def test_a_later_formats_folder_is_left_alone(tmp_path, inline):
    swept([1], tmp_path)
    (note,) = tmp_path.glob("*/sweep.json")
    note.write_text(json.dumps(json.loads(note.read_text()) | {"format_version": 99}))
    before = files(tmp_path)
    with pytest.raises(CovertError, match="upgrade"):
        swept([2], tmp_path)
    assert files(tmp_path) == before


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch, inline):
    monkeypatch.chdir(tmp_path)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    swept([1], "~/x")
    assert (len(stored_runs(tmp_path / "home" / "x")), Path("~").exists()) == (1, False)


def test_a_dbm_sweep_keeps_dbm_and_solves_in_watts(covert, inline):
    result = covert(*ONE[:-2], "PJ_dbm", "--values", "0,20", "--json")
    records = json.loads(result.stdout)
    assert sweep_table("results")["PJ_dbm"].tolist() == [0, 20]
    watts = [load_run(record["path"]).scenario.jammer.power_w for record in records]
    assert watts == pytest.approx([0.001, 0.1])


def test_layouts_are_averaged_on_the_same_seeds(covert, inline, monkeypatch):
    solve = Worker.solve

    def unlucky(worker, task):
        if (task.scenario.layout.seed, task.scheme) == (2, "fixed-j"):
            raise ArithmeticError
        return solve(worker, task)

    monkeypatch.setattr(Worker, "solve", unlucky)
    schemes = ["--scheme", "fixed-s", "--scheme", "fixed-j"]
    seeds = ["--set", "layout.users=2", "--param", "layout.seed", "--values", "1..4"]
    result = covert("sweep", *QUICK, *schemes, *seeds, "--param", "T", "--values", "60,100")
    runs = sweep_table("results").query("`flight.duration_s` == 100 and `layout.seed` != 2")
    (line,) = (line for line in result.stdout.splitlines() if line.split()[:1] == ["100"])
    for _, rates in runs.groupby("scheme")["min_rate_bps_hz"]:
        half = 4.303 * statistics.stdev(rates) / 3**0.5  # Student's t, from a printed table
        assert f"{statistics.mean(rates):.2f} ± {half:.2f}" in line
    assert "3 of 4" in line
    assert "4 impossible" in result.stdout and "1 failed" in result.stdout
    assert result.exit_code == 1


def test_an_edited_physics_is_solved_again_and_an_unchanged_one_is_not(covert, inline):
    def records(gap):
        Path("model.py").write_text(MODEL.format(gap=gap))
        result = covert(*ONE, "10", "--physics", "model.py:Gap", "--json")
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout)[0]

    first, edited, again = records(4), records(8), records(4)
    assert [record["cached"] for record in (first, edited, again)] == [False, False, True]
    # At these SINRs, twice the gap costs one bit.
    assert first["min_rate_bps_hz"] - edited["min_rate_bps_hz"] == pytest.approx(1, abs=0.02)
    assert covert("verify", again["path"], "--physics", "model.py:Gap").exit_code == 0
    assert {load_sweep(folder).physics for folder in Path("results").iterdir()} == {"Gap"}


def test_a_class_in_a_script_with_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        MODEL.format(gap="GAP")
        + f"""
from covert_cli import load_scenario, solve, sweep
scenario = load_scenario(None, {SMALL})
for GAP in (4, 8):
    table = sweep(scenario, {{"I": [30]}}, schemes="fixed-s", jobs=1, physics=Gap)
    assert table["min_rate_bps_hz"][0] == solve(scenario, "fixed-s", physics=Gap).min_rate_bps_hz
"""
    )
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    assert len(stored_runs(tmp_path / "results")) == 2


def test_a_class_that_cannot_travel_is_solved_here_and_never_mixed(tmp_path):
    held = threading.Lock()  # which cannot be sent to a worker

    class Scaled(Physics):
        def rate(self, sinr):
            with held:
                return scale * np.log2(1 + sinr)

    scale = 1
    first = swept([1, 2], tmp_path, physics=Scaled)
    scale = 2
    second = swept([1], tmp_path, physics=Scaled)
    assert second["min_rate_bps_hz"][0] == pytest.approx(2 * first["min_rate_bps_hz"][0], 1e-3)
    assert sorted(len(load_sweep(folder).table) for folder in tmp_path.iterdir()) == [1, 2]


def test_the_probe_refuses_before_any_work(tmp_path):
    class Falls(Physics):
        def rate(self, sinr):
            return np.log2(1 + sinr) * (-1 if self.scenario.covertness.observations == 3 else 1)

    with pytest.raises(PhysicsError, match=f"at {KEY}=3: .*rate"):
        swept([1, 2, 3], tmp_path, physics=Falls)
    with pytest.raises(PhysicsError, match="give the class"):
        swept([1], tmp_path, physics=Falls(load_scenario(None)))
    assert not list(tmp_path.iterdir())
