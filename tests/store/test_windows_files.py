"""What Windows does differently: it denies replacing an open file, and limits a path's length."""

import os
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from helpers import ROOT

from covert_cli import load_run, load_scenario, version
from covert_cli.store import atomic, layout
from covert_cli.store.runs import save_run

LONG_NAME = "covert_uav_relay_with_cooperative_jamming_revision_2_for_the_journal"
KEYS = ["covertness.observations", "covertness.epsilon", "channel.jamming_cancellation_db"]


@pytest.fixture
def deny(monkeypatch):
    """Makes the next so many calls of a function of `os` fail as on Windows, without the pauses."""
    monkeypatch.setattr(atomic.time, "sleep", lambda _: None)

    def deny(name, times):
        real, denials = getattr(os, name), iter(range(times))

        def denied(*arguments):
            if next(denials, None) is not None:
                raise PermissionError(13, "Access is denied")
            return real(*arguments)

        monkeypatch.setattr(os, name, denied)

    return deny


def test_a_brief_denial_is_waited_out(tmp_path, deny):
    deny("replace", 3)
    deny("rename", 3)
    atomic.write_file(tmp_path / "table", b"new")
    atomic.write_folder(tmp_path / "run", {"table": b"new"})
    assert (tmp_path / "table").read_bytes() == (tmp_path / "run/table").read_bytes() == b"new"


def test_a_lasting_denial_names_the_file_and_keeps_the_old_one(tmp_path, deny):
    (tmp_path / "table").write_bytes(b"old")
    deny("replace", 100)
    with pytest.raises(atomic.FileInUseError, match=r"table: Access is denied.*close it"):
        atomic.write_file(tmp_path / "table", b"new")
    assert [(file.name, file.read_bytes()) for file in tmp_path.iterdir()] == [("table", b"old")]


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows denies this")
def test_a_file_that_is_really_open_is_replaced_once_it_is_closed(tmp_path, monkeypatch):
    (file := tmp_path / "table").write_bytes(b"old")
    with file.open("rb") as reader:
        monkeypatch.setattr(atomic.time, "sleep", lambda _: reader.close())
        atomic.write_file(file, b"new")
        assert reader.closed
    assert file.read_bytes() == b"new"


@pytest.mark.parametrize("name", [LONG_NAME, "隐蔽通信" * 20])
def test_long_names_keep_their_pattern_at_a_capped_length(name):
    scenario = load_scenario(None, {"name": name})
    sweep = layout.sweep_folder(Path("results"), scenario, KEYS)
    point = layout.scenario_folder(sweep / "points", scenario)
    assert sweep.match(f"results/{name[:10]}*-sweep-covertness.*-{'[0-9a-f]' * 12}")
    assert point.match(f"{name[:5]}*-{'[0-9a-f]' * 12}")
    assert len(str(point / "proposed" / "convergence.parquet")) <= 155
    assert len(str(point / layout.run_name(name) / "convergence.parquet")) <= 188


def test_a_run_under_the_longer_name_of_release_0_3_is_still_found(solved_folder):
    label = "a_label_of_forty_characters_for_my_agent"
    plan = replace(load_run(solved_folder / "proposed"), scheme=label, status="scored")
    save_run(solved_folder / label, plan)
    assert layout.run_name(label) != label
    assert load_run(solved_folder, label).scheme == label


def test_a_scenario_without_the_new_keys_keeps_its_hash(monkeypatch):
    monkeypatch.setattr(version, "__version__", "0.3.0")
    stored = ROOT / "tests" / "data" / "format3" / "network-d86ab78c2ed1"
    scenario = load_run(stored).scenario
    assert layout.scenario_folder(stored.parent, scenario) == stored
