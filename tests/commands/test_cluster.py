"""A real Dask scheduler and real workers, all on loopback."""

import json
import os
import socket
import subprocess
import sys

import pandas as pd
import pytest
from distributed import Client
from helpers import QUICK, run, start, stored_runs, sweep_table, wait_until

SWEEP = ["sweep", *QUICK, "--param", "I", "--values", "1..15"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def launch(self, *arguments, **environment):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        words = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
        self.processes.append(
            subprocess.Popen(words, cwd=self.folder, env=os.environ | environment, **quiet)
        )
        return self.processes[-1]

    def start_scheduler(self):
        file = self.folder / "scheduler.json"
        self.scheduler = self.launch("scheduler", "--port", 0, "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def add_workers(self, count, **environment):
        options = ["--no-nanny", "--nthreads", 2, "--local-directory", self.folder]
        started = [
            self.launch("worker", self.address, *options, **environment) for _ in range(count)
        ]
        with Client(self.address) as client:
            client.wait_for_workers(count, timeout=120)
        return started


@pytest.fixture
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    try:
        cluster.start_scheduler()
        yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()


def test_the_table_equals_the_local_one_though_a_worker_is_killed(cluster, tmp_path):
    victim, _ = cluster.add_workers(2)
    command = start(*SWEEP, "--scheduler", cluster.address, "--out", "remote", cwd=tmp_path)
    wait_until(lambda: len(stored_runs(tmp_path / "remote")) >= 5)
    victim.kill()
    assert len(stored_runs(tmp_path / "remote")) < 60
    _, stderr = command.communicate(timeout=200)
    assert command.returncode == 0, stderr
    assert not list(cluster.folder.rglob("*.parquet"))  # workers write nothing
    assert run(*SWEEP, "--out", tmp_path / "local").returncode == 0
    tables = sweep_table(tmp_path / "remote"), sweep_table(tmp_path / "local")
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_a_lost_scheduler_ends_the_sweep_and_keeps_its_points(cluster, tmp_path):
    cluster.add_workers(1)
    command = start(*SWEEP, "--scheduler", cluster.address, "--out", tmp_path)
    wait_until(lambda: len(stored_runs(tmp_path)) >= 3)
    cluster.scheduler.kill()
    _, stderr = command.communicate(timeout=200)
    assert (command.returncode, "lost its scheduler" in stderr, "Traceback" in stderr) == (
        1,
        True,
        False,
    )
    assert sweep_table(tmp_path)["status"].tolist() == ["converged"] * len(stored_runs(tmp_path))


def refused(result, tmp_path, words):
    assert (result.exit_code, words in result.stderr) == (2, True), result.stderr
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("package", "words"),
    [("__version__ = '0.0.1'", "covert version 0.0.1"), ("raise ImportError", "no covert")],
)
def test_a_worker_with_another_version(cluster, covert, tmp_path, package, words):
    (cluster.folder / "covert_cli.py").write_text(package)
    cluster.add_workers(1, PYTHONPATH=str(cluster.folder))
    refused(covert(*SWEEP, "--scheduler", cluster.address), tmp_path, words)


def test_no_workers(cluster, covert, tmp_path, monkeypatch):
    monkeypatch.setattr("covert_cli.study.cluster.FIRST_WORKER_S", 0.3)
    refused(covert(*SWEEP, "--scheduler", cluster.address), tmp_path, "no workers")


def test_an_unreachable_scheduler_and_a_missing_extra(covert, tmp_path, monkeypatch):
    monkeypatch.setattr("covert_cli.study.cluster.CONNECT_S", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, and not listening
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        refused(covert(*SWEEP, "--scheduler", address), tmp_path, "cannot reach")
        monkeypatch.setitem(sys.modules, "distributed", None)
        refused(covert(*SWEEP, "--scheduler", address), tmp_path, ".[cluster]")
