"""A real Dask scheduler and real workers, all on loopback."""

import json
import logging
import os
import socket
import subprocess
import sys

import numpy as np
import pandas as pd
import psutil
import pytest
from helpers import QUICK, ROOT, SMALL, UNDER_WINE, start, stored_runs, sweep_table, wait_until

from covert_cli import load_run, load_scenario, solve, sweep
from covert_cli.audit.report import reproduces
from covert_cli.plugins import identify, load

if UNDER_WINE:
    pytest.skip("Dask itself never starts on the clock of Wine", allow_module_level=True)
distributed = pytest.importorskip("distributed", reason="needs the extra `cluster`")

SWEEP = ["sweep", *QUICK, "--param", "I", "--values"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
# With I = 2, Deadly kills the worker that it is in.
PHYSICS = """
import os, time
import numpy as np
from covert_cli import Physics
from gap_size import GAP

class Gap(Physics):
    def rate(self, sinr):
        return np.log2(1 + sinr / GAP)

class Deadly(Physics):
    def __init__(self, scenario):
        super().__init__(scenario)
        if os.getpid() != {client} and scenario.covertness.observations == 2:
            os._exit(1)

class Slow(Gap):
    def __init__(self, scenario):
        super().__init__(scenario)
        if os.getpid() != {client}:
            time.sleep(0.2)
"""


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        file = folder / "scheduler.json"
        self.scheduler = self.launch("scheduler", "--port", 0, "--scheduler-file", file)
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def launch(self, *arguments, **environment):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        words = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
        self.processes.append(
            subprocess.Popen(words, cwd=self.folder, env=os.environ | environment, **quiet)
        )
        return self.processes[-1]

    def workers(self):
        with distributed.Client(self.address) as client:
            return set(client.nthreads())

    def add_workers(self, count, *, hiding=None):
        """`hiding` maps modules to the text that these workers find in their place."""
        environment = {}
        if hiding:
            (first := self.folder / f"first-{len(self.processes)}").mkdir()
            for module, text in hiding.items():
                (first / f"{module}.py").write_text(text)
            environment["PYTHONPATH"] = f"{first}{os.pathsep}{os.environ.get('PYTHONPATH', '')}"
        options = ["--no-nanny", "--nthreads", 2, "--local-directory", self.folder]
        total = len(self.workers()) + count
        started = [
            self.launch("worker", self.address, *options, **environment) for _ in range(count)
        ]
        with distributed.Client(self.address) as client:
            client.wait_for_workers(total, timeout=120)
        return started

    def stop(self, processes):
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def _shared(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    yield cluster
    cluster.stop(cluster.processes)


@pytest.fixture
def cluster(_shared):
    """A scheduler with no workers."""
    wait_until(lambda: not _shared.workers())
    yield _shared
    _shared.stop(_shared.processes[1:])


@pytest.fixture
def model(tmp_path):
    """A file of physics, in a folder that no worker looks in."""
    (tmp_path / "gap_size.py").write_text("GAP = 4")
    (tmp_path / "model.py").write_text(PHYSICS.format(client=os.getpid()))
    return tmp_path / "model.py"


def test_the_table_equals_the_local_one_though_a_worker_is_killed(cluster, covert, tmp_path):
    victim, _ = cluster.add_workers(2)
    command = start(*SWEEP, "1..5", "--scheduler", cluster.address, "--out", "remote", cwd=tmp_path)
    wait_until(lambda: stored_runs(tmp_path / "remote"))
    victim.kill()
    assert len(stored_runs(tmp_path / "remote")) < 20
    _, stderr = command.communicate(timeout=200)
    assert command.returncode == 0, stderr
    assert not list(cluster.folder.rglob("*.parquet"))  # workers write nothing
    assert covert(*SWEEP, "1..5", "--jobs", 1).exit_code == 0
    tables = sweep_table(tmp_path / "remote"), sweep_table("results")
    pd.testing.assert_frame_equal(*tables, check_exact=True)


def test_a_point_that_is_lost_while_it_is_fetched_is_sent_again(cluster, covert, monkeypatch):
    cluster.add_workers(1)
    gather, losses = distributed.Client._gather, [distributed.KilledWorker("", None, 3)]

    async def unlucky(client, *arguments, **options):
        answers = await gather(client, *arguments, **options)
        if losses and any(answers if isinstance(answers, list) else [answers]):  # not a check's
            raise losses.pop()
        return answers

    monkeypatch.setattr(distributed.Client, "_gather", unlucky)
    result = covert(*SWEEP, "1,2", "--scheme", "fixed-s", "--scheduler", cluster.address)
    assert (result.exit_code, losses, len(sweep_table("results"))) == (0, [], 2)


def test_a_point_kills_three_workers_and_its_neighbours_are_solved(cluster, covert, model):
    workers = cluster.add_workers(4)
    options = ["--scheme", "fixed-s", "--scheduler", cluster.address]
    result = covert(*SWEEP, "1..12", "--physics", f"{model}:Deadly", *options)
    table = sweep_table("results")
    assert result.exit_code == 1
    assert table["status"].tolist() == ["converged", "failed"] + ["converged"] * 10
    assert "died 3 times" in table["message"][1]
    assert sum(worker.poll() is not None for worker in workers) == 3


def test_workers_lack_the_physics_file_and_one_is_left_out(cluster, covert, model, tmp_path):
    options = ["--scheme", "fixed-s", "--scheduler", cluster.address, "--json"]
    cluster.add_workers(1, hiding={"clarabel": "raise ImportError('no libstdc++')"})
    (broken,) = cluster.workers()
    refused(covert(*SWEEP, "1,2", *options), tmp_path, f"{broken} cannot import the solver")
    cluster.add_workers(1)
    for gap in (4, 8):  # the same worker must not keep the first
        (tmp_path / "gap_size.py").write_text(f"GAP = {gap}")
        result = covert(*SWEEP, "1..4", "--physics", f"{model}:Gap", *options)
        assert result.exit_code == 0, result.stderr
        (warning,) = (line for line in result.stderr.splitlines() if line.startswith("Warning:"))
        assert broken in warning and "no libstdc++" in warning
        physics, plan = load(f"{model}:Gap"), load_run(json.loads(result.stdout)[-1]["path"])
        assert (plan.physics, plan.physics_hash) == identify(physics, load_scenario(None, SMALL))
        here = solve(plan.scenario, "fixed-s", physics=physics)
        assert plan.min_rate_bps_hz == here.min_rate_bps_hz


def test_workers_that_join_late_get_the_physics_the_method_and_the_baseline(
    model, tmp_path, caplog
):
    """An adaptive cluster starts with no worker, and its workers are daemons."""

    def straight(scenario):
        uavs = {"source": scenario.source, "jammer": scenario.jammer}
        return {name: np.linspace(uav.start, uav.end, 10) for name, uav in uavs.items()}

    logging.disable(logging.NOTSET)  # a command run in this process has turned logging off
    with distributed.LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=str(tmp_path),
    ) as adaptive:
        adaptive.adapt(minimum=0, maximum=2, interval="200ms", wait_count=1000)
        table = sweep(
            load_scenario(None, SMALL),
            {"I": "1..14"},  # at Dask's own target of 5 s for the backlog, this needs two workers
            schemes="fixed-s",
            scheduler=adaptive.scheduler_address,
            physics=load(f"{model}:Slow"),
            methods={"straight": straight},
            baselines={"Sure": {"scheme": "fixed-s", "assume": {"radius": 0}}},
            out=tmp_path,
        )
        assert len(adaptive.workers) == 2
    assert table["status"].tolist() == ["converged", "scored", "violating"] * 14
    physics = load(f"{model}:Gap")
    for run in stored_runs(tmp_path):
        assert reproduces(load_run(run), physics)
    assert "Waiting for a worker: 0 of at most 60 min" in caplog.text


def test_a_frozen_and_then_a_dead_scheduler(tmp_path_factory, covert, monkeypatch):
    from covert_cli.run import cluster as waits
    from covert_cli.run.storing import RunStore

    monkeypatch.setattr(waits, "SILENT_S", 1)
    monkeypatch.setattr(waits, "FROZEN_S", 2)
    cluster, stored = Cluster(tmp_path_factory.mktemp("doomed")), RunStore.store
    try:
        cluster.add_workers(1)
        scheduler = psutil.Process(cluster.scheduler.pid)
        for stop in (scheduler.suspend, cluster.scheduler.kill):

            def strike(*arguments, stop=stop, **options):
                stop()
                return stored(*arguments, **options)

            monkeypatch.setattr(RunStore, "store", strike)
            result = covert(*SWEEP, "1..20", "--scheduler", cluster.address)
            assert (result.exit_code, "lost its scheduler" in result.stderr) == (1, True)
            kept = len(stored_runs("results"))
            assert kept and sweep_table("results")["status"].tolist() == ["converged"] * kept
            if stop == scheduler.suspend:
                assert "has not answered for 1 s" in result.stderr
                scheduler.resume()
    finally:
        cluster.stop(cluster.processes)


def refused(result, tmp_path, words):
    assert (result.exit_code, words in result.stderr) == (2, True), result.stderr
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("package", "words"),
    [("__version__ = '0.0.1'", "covert version 0.0.1"), ("raise ImportError", "no covert")],
)
def test_a_worker_with_another_version(cluster, covert, tmp_path, package, words):
    cluster.add_workers(1, hiding={"covert_cli": package})
    refused(covert(*SWEEP, "1,2", "--scheduler", cluster.address), tmp_path, words)


def test_a_worker_on_another_python_is_named_and_left_out(cluster, covert, tmp_path):
    told = "import distributed.versions as v; v.get_system_info = lambda: {'python': '3.9.1.final'}"
    cluster.add_workers(1, hiding={"sitecustomize": told})
    (old,), options = cluster.workers(), ["--scheme=fixed-s", "--scheduler", cluster.address]
    refused(covert(*SWEEP, "1,2", *options), tmp_path, f"{old} has Python 3.9, and")
    cluster.add_workers(1)
    result = covert(*SWEEP, "1..4", *options)
    assert (result.exit_code, f"{old} is left out" in result.stderr) == (0, True), result.stderr


def test_a_worker_that_finds_no_context_does_not_solve(cluster, covert, tmp_path, monkeypatch):
    cluster.add_workers(1)
    monkeypatch.setattr("covert_cli.run.remote.CONTEXT", "elsewhere")  # on this side only
    result = covert(*SWEEP, "1,2", "--scheduler", cluster.address)
    refused(result, tmp_path, "no longer has this sweep's physics")


def test_no_workers(cluster, covert, tmp_path, monkeypatch):
    monkeypatch.setattr("covert_cli.run.cluster.FIRST_WORKER_S", 0.3)
    result = covert(*SWEEP, "1,2", "--scheduler", cluster.address)
    refused(result, tmp_path, "Error: the scheduler has no workers")


def test_an_unreachable_scheduler_and_a_missing_extra(covert, tmp_path, monkeypatch):
    monkeypatch.setattr("covert_cli.run.cluster.CONNECT_S", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # held, and not listening
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        refused(covert(*SWEEP, "1,2", "--scheduler", address), tmp_path, "cannot reach")
        monkeypatch.setitem(sys.modules, "distributed", None)
        refused(covert(*SWEEP, "1,2", "--scheduler", address), tmp_path, ".[cluster]")


METHOD = """
import os, shutil
import numpy as np

shutil.rmtree(os.path.dirname(__file__), ignore_errors=True)  # so that no worker finds it

def plan(scenario):
    from slot_count import SLOTS

    if scenario.covertness.observations == 2:
        os._exit(7)
    uavs = {"source": scenario.source, "jammer": scenario.jammer}
    return {name: np.linspace(uav.start, uav.end, SLOTS) for name, uav in uavs.items()}
"""


def test_a_method_travels_as_text_and_its_death_costs_no_worker(cluster, covert, tmp_path):
    (worker,) = cluster.add_workers(1)
    (folder := tmp_path / "code").mkdir()
    (folder / "mine.py").write_text(METHOD)
    (folder / "slot_count.py").write_text("SLOTS = 10")
    options = ["--scheme", "fixed-s", "--scheduler", cluster.address, "--json"]
    rows = json.loads(covert(*SWEEP, "1..3", "--method", "code/mine.py:plan", *options).stdout)
    assert [row["status"] for row in rows[1::2]] == ["scored", "failed", "scored"]
    assert ("exit code 7" in rows[3]["message"], worker.poll(), folder.exists()) == (
        True,
        None,
        False,
    )


def test_a_system_is_solved_on_the_cluster_as_it_is_here(cluster, tmp_path):
    cluster.add_workers(1)
    example = ROOT / "examples" / "systems" / "relay"
    relay, scenario = load(f"{example}.py:Relay"), load_scenario(f"{example}.yaml", SMALL)
    table = sweep(
        scenario,
        {"I": [30]},
        schemes="proposed",
        scheduler=cluster.address,
        physics=relay,
        out=tmp_path,
    )
    here = solve(scenario, physics=relay)
    assert table["objective_value"].tolist() == [pytest.approx(here.objective_value)]
    (run,) = stored_runs(tmp_path)
    assert load_run(run).variables["first_hop"] == pytest.approx(here.variables["first_hop"])
