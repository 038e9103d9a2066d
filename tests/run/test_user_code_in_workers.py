"""The user's code reaches every process that needs it, and no default ever stands in for it."""

import json
import os
import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import psutil
import pytest
from helpers import QUICK, ROOT, SMALL, gone, stored_runs, wait_until

from covert_cli import PhysicsError, load_run, load_scenario, solve, sweep
from covert_cli.plugins import load
from covert_cli.plugins.loading import UserFile
from covert_cli.run.worker import Worker
from covert_cli.store.runs import save_run, stored_provenance

# loky replaces a worker that has grown by 300 MB, and looks at most once a second.
GROWING = """
import os, time
import numpy as np
from covert_cli import Physics

TABLE = []

class Halved(Physics):
    def rate(self, sinr):
        if os.getpid() != {command} and not TABLE:
            time.sleep(1.1)
            TABLE.append(np.ones(45_000_000))
            open(f"worker-{{os.getpid()}}", "w").close()
        return np.log2(1 + sinr) / 2
"""
LINES = """
import numpy as np

def lines(scenario, bend=0.0):
    uavs = {"source": scenario.source, "jammer": scenario.jammer}
    paths = {name: np.linspace(uav.start, uav.end, 10) for name, uav in uavs.items()}
    paths["source"][1:-1, 1] += bend
    return paths
"""
SWEEP = ["sweep", *QUICK, "--scheme=fixed-s", "--jobs=1", "--param=I", "--json", "--values"]


def built_in_rate(observations):
    return solve(load_scenario(None, SMALL | {"I": observations}), "fixed-s").min_rate_bps_hz


def test_a_replaced_worker_has_the_physics_and_the_method(covert):
    Path("model.py").write_text(GROWING.format(command=os.getpid()) + LINES)
    result = covert(*SWEEP, "10,20", "--physics=model.py:Halved", "--method=model.py:lines")
    rows = json.loads(result.stdout)
    assert len(list(Path().glob("worker-*"))) > 1
    assert [row["status"] for row in rows] == ["converged", "scored"] * 2
    halves = [built_in_rate(10) / 2, built_in_rate(20) / 2]
    assert [row["min_rate_bps_hz"] for row in rows[::2]] == pytest.approx(halves, rel=1e-3)
    assert covert("verify", "results", "--physics=model.py:Halved", "--trials=20").exit_code == 0


def test_a_run_that_the_built_in_physics_made_under_a_class_name_is_not_reused(covert, inline):
    Path("model.py").write_text(GROWING.format(command=os.getpid()))
    words = [*SWEEP, "10", "--physics=model.py:Halved"]
    (right,) = json.loads(covert(*words).stdout)
    folder, stored = Path(right["path"]), load_run(right["path"])
    wrong = solve(stored.scenario, "fixed-s")  # as release 0.3.0 stored it from a replaced worker
    wrong = replace(wrong, physics=stored.physics, physics_hash=stored.physics_hash)
    save_run(folder, wrong, stored_provenance(folder))
    (again,) = json.loads(covert(*words).stdout)
    assert (again["cached"], again["min_rate_bps_hz"]) == (False, right["min_rate_bps_hz"])


def test_a_plan_of_another_physics_is_never_stored(tmp_path, inline, monkeypatch):
    (tmp_path / "model.py").write_text(GROWING.format(command=os.getpid()))
    physics = load(f"{tmp_path / 'model.py'}:Halved")
    monkeypatch.setattr(Worker, "_physics", lambda worker: None)
    with pytest.raises(PhysicsError, match="built-in physics in place of Halved"):
        sweep(load_scenario(None, SMALL), {"I": [10]}, physics=physics, out=tmp_path)
    assert not stored_runs(tmp_path)


SPAWNING = """
import multiprocessing, pickle
from paths import lines

class Model:
    bend = 20

def evaluate(candidate):
    return candidate.bend

def plan(scenario):
    model = pickle.loads(b"c__main__\\nModel\\n)R.")  # as `torch.save` stores it from a script
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return lines(scenario, pool.apply_async(evaluate, [model]).get(40))
"""


def test_a_method_may_spawn_processes_whatever_its_file_is_called(covert):
    Path("code").mkdir()
    Path("code/paths.py").write_text(LINES + "def direct(scenario): return lines(scenario, 20)")
    methods = ["--method=code/paths.py:direct"]
    for number, name in enumerate(["my-agent.py", "agent v1.2.py"]):
        Path("code", name).write_text(SPAWNING)
        methods.append(f"--method=M{number}=code/{name}:plan")
    result = covert("solve", *QUICK, "--scheme=fixed-s", *methods, "--json")
    _, direct, *spawning = json.loads(result.stdout)
    assert result.exit_code == 0, result.stderr
    assert [row["objective_value"] for row in spawning] == [direct["objective_value"]] * 2


CRASHING = """
import multiprocessing, os, time

def plan(scenario):
    child = multiprocessing.Process(target=time.sleep, args=[60])
    child.start()
    with open("child", "w") as file:
        file.write(str(child.pid))
    os._exit(5)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="only a forked child holds its parent's pipes")
def test_a_crash_is_seen_though_the_methods_children_live(covert):
    Path("mine.py").write_text(CRASHING)
    result = covert("solve", *QUICK, "--scheme=fixed-s", "--method=mine.py:plan", "--json")
    assert json.loads(result.stdout)[1]["message"] == "its process died (exit code 5)"
    child = int(Path("child").read_text())
    wait_until(lambda: not psutil.pid_exists(child) or gone(psutil.Process(child)), 20)


def test_a_package_that_windows_sent_is_imported_where_its_paths_mean_nothing(tmp_path):
    (tmp_path / "agent" / "nets").mkdir(parents=True)
    (tmp_path / "agent" / "__init__.py").touch()
    (tmp_path / "agent" / "nets" / "actor.py").write_text("SIZE = 64\ndef fail(): 1 / 0")
    (tmp_path / "agent" / "main.py").write_text("from .nets.actor import SIZE, fail")
    file = UserFile.read(tmp_path / "agent" / "main.py")

    def on_windows(path):
        return path and "Q:\\work" + path.removeprefix(str(tmp_path)).replace("/", "\\")

    sources = {
        name: source._replace(
            file=on_windows(source.file), package_folder=on_windows(source.package_folder)
        )
        for name, source in file.sources.items()
    }
    sent = replace(file, sources=sources, folders=tuple(map(on_windows, file.folders)))
    code = (
        "import pickle, sys; from covert_cli.plugins.loading import describe_error\n"
        "module = pickle.load(sys.stdin.buffer).run()\n"
        "try: module.fail()\nexcept Exception as error: print(module.SIZE, describe_error(error))"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], input=pickle.dumps(sent), capture_output=True, timeout=100
    )
    assert done.stdout.decode().startswith("64 actor.py, line 2: ZeroDivisionError"), done.stderr


def test_a_system_and_its_baselines_reach_the_workers(tmp_path):
    relay = load(f"{ROOT / 'examples/systems/relay.py'}:Relay")
    scenario = load_scenario(ROOT / "examples/systems/relay.yaml", SMALL)
    baselines = {"Non-robust": {"assume": {"wardens": []}}}
    options = {"schemes": "proposed", "baselines": baselines, "physics": relay, "out": tmp_path}
    table = sweep(scenario, {"I": [30]}, jobs=1, **options)
    assert table["status"].tolist() == ["converged", "violating"]
    here = solve(scenario, physics=relay).objective_value
    assert table["objective_value"][0] == here < table["objective_value"][1]
    assert sweep(scenario, {"I": [30]}, **options).equals(table)  # with its times, so reused
