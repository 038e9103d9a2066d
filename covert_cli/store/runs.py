"""Saving and loading one run."""

import hashlib
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from covert_cli import version
from covert_cli.errors import NewerFormatError, ScenarioError, StoreError
from covert_cli.plan import Plan, Record
from covert_cli.scenario.load import load_stored
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.text import user_path
from covert_cli.scenario.writing.stored import to_yaml
from covert_cli.schemes import SCHEMES, read_scheme
from covert_cli.store import atomic, formats, layout
from covert_cli.store.formats import UnreadableError
from covert_cli.store.layout import PROVENANCE_FILE, SCENARIO_FILE, TABLES
from covert_cli.store.tables import WARDENS, from_tables, to_tables

Note = dict[str, Any]  # what provenance.json holds


def save_run(folder: Path, plan: Plan, provenance: Mapping[str, Any] | None = None) -> Plan:
    """Write the run, and its scenario beside it. `provenance` is by default this process's.

    Gives the plan as it is stored: it keeps the upper bound of the run that it replaces.
    """
    check_replaceable(folder)
    if old := finished_record(folder):
        plan = _successor(folder, old, plan)
    files = {f"{name}.parquet": formats.to_parquet(t) for name, t in to_tables(plan).items()}
    facts = {
        "physics": plan.physics,
        "physics_hash": plan.physics_hash,
        "sha256": {name: hashlib.sha256(data).hexdigest() for name, data in files.items()},
    }
    files[PROVENANCE_FILE] = formats.note({**(provenance or version.software()), **facts})
    save_scenario(folder.parent, plan.scenario)
    atomic.write_folder(folder, files)
    return plan


def _successor(folder: Path, old: Record, plan: Plan) -> Plan:
    """The plan that may replace the run in `folder`. A bound holds for any plan of its problem."""
    if old["scheme"] != plan.scheme:  # as where the disk takes `DRL` for `drl`
        cause = f"holds a run of {old['scheme']}, not of {plan.scheme}"
        raise StoreError(f"{folder} {cause}; move it away, or choose another label")
    if plan.upper_bound_bps_hz is None and old["upper_bound_bps_hz"] is not None:
        with suppress(StoreError):
            before = load_run(folder)
            problems = {(one.scenario, one.physics, one.physics_hash) for one in (before, plan)}
            # An edit to a class may escape its digest, and then shows in the rate.
            same = not plan.physics or before.min_rate_bps_hz == plan.min_rate_bps_hz
            if len(problems) == 1 and same:
                return replace(plan, upper_bound_bps_hz=before.upper_bound_bps_hz)
    return plan


def check_replaceable(folder: Path) -> None:
    """Refuse to write over a run that a later release made, or that cannot be read."""
    try:
        made_by = str(stored_provenance(folder).get("package_version"))
    except (NewerFormatError, UnreadableError):
        raise
    except StoreError:
        return
    if _release(made_by) > _release(version.__version__):
        raise NewerFormatError(
            f"{folder} was made by covert {made_by}, and this is {version.__version__}; upgrade "
            "covert, or give --out another folder"
        )


def _release(text: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d{1,9}", text)[:3]]


def stored_provenance(folder: Path) -> Note:
    """When a run was solved, and by which software."""
    return formats.parse_note(_read(folder, PROVENANCE_FILE), folder / PROVENANCE_FILE)


def _read(folder: Path, name: str) -> bytes:
    with formats.reading(folder / name):
        return atomic.read_member(folder, name)


def _snapshot(folder: Path) -> tuple[Note, dict[str, bytes]]:
    """A run's note and the bytes of its tables, all from one write even if another is under way."""
    while True:
        before = _read(folder, PROVENANCE_FILE)
        note = formats.parse_note(before, folder / PROVENANCE_FILE)  # refuses a newer format
        listed = isinstance(sums := note.get("sha256"), dict) and f"{WARDENS}.parquet" in sums
        tables = {name: _read(folder, f"{name}.parquet") for name in TABLES + (WARDENS,) * listed}
        if _read(folder, PROVENANCE_FILE) == before:
            return note, tables


def save_scenario(folder: Path, scenario: Scenario) -> None:
    """Make sure that the folder holds this scenario. A copy keeps what the user wrote over it."""
    file, text, there = folder / SCENARIO_FILE, to_yaml(scenario).encode(), b""
    with formats.reading(file), suppress(FileNotFoundError, NotADirectoryError):
        there = file.read_bytes()
    if there == text:
        return
    if not text.startswith(there):
        with suppress(StoreError):
            if stored_scenario(folder, folder) == scenario:  # only comments were added
                return
        mark = hashlib.sha256(there).hexdigest()[:8]
        atomic.create_file(folder / f"scenario.edited-{mark}.yaml", there)
    atomic.write_file(file, text)


def finished_record(folder: Path) -> Record | None:
    """The summary of a run that need not be done again: it is untouched, and did not fail."""
    try:
        note, tables = _snapshot(folder)
        for name, data in tables.items():
            if hashlib.sha256(data).hexdigest() != note["sha256"][f"{name}.parquet"]:
                return None
        summary = formats.parse_parquet(tables["summary"], folder / "summary.parquet")
        record: Record = summary.to_pylist()[0]
        if note["format_version"] < formats.FORMAT_VERSION:  # its plan fills in the rest
            record = load_run(folder).summary()
    except (NewerFormatError, UnreadableError):
        raise
    except (StoreError, KeyError, TypeError):
        return None
    with suppress(OSError):  # for other programs, which read the tables where they belong
        atomic.finish(folder)
    return None if record["status"] == "failed" else record


def load_run(path: str | os.PathLike[str], scheme: str | None = None) -> Plan:
    """A stored plan, exactly as it was written. Needs no solver, and runs no code of a user's.

    `path` is a run's folder, or a scenario's folder. Where that holds several runs, `scheme` picks
    one, by its scheme or its label. Raises `CovertError` if the run is missing, damaged, or from
    a later release.
    """
    path = user_path(path)
    with formats.reading(path):
        folder = _run_folder(path, scheme)
    note, files = _snapshot(folder)
    scenario = stored_scenario(layout.scenario_folder_of(folder), folder)
    tables = {
        name: formats.parse_parquet(data, folder / f"{name}.parquet")
        for name, data in files.items()
    }
    try:
        return from_tables(scenario, tables, note)
    except (ValueError, TypeError, KeyError, OverflowError, pa.ArrowException) as error:
        raise formats.damaged(folder, str(error)) from None


def stored_scenario(folder: Path, needed_by: Path) -> Scenario:
    """The scenario in a folder of results. It gave its warnings when it was solved."""
    file = folder / SCENARIO_FILE
    with formats.reading(file):
        empty = not file.is_file() or not file.read_bytes().strip()
    if empty:
        raise formats.damaged(needed_by, f"{file} is missing or empty")
    try:
        return load_stored(file)
    except ScenarioError as error:
        raise formats.damaged(needed_by, str(error.mistakes[0])) from None


def _run_folder(path: Path, scheme: str | None) -> Path:
    if not path.is_dir():
        raise StoreError(
            f"{path}: no such folder; give a run, as in results/<name>-<hash>/proposed"
        )
    runs = [path] if layout.is_run(path) else layout.runs_in(path)
    if scheme:
        runs = _picked(runs, scheme)
    elif len(runs) > 1:
        runs = [run for run in runs if not _is_copy(run)] or runs
    if len(runs) > 1:
        names = ", ".join(run.name for run in runs)
        raise StoreError(f"{path} holds several runs; say which with scheme=: {names}")
    if not runs:
        what = f"{scheme} run" if scheme else "run"
        raise StoreError(f"{path} holds no {what}; give one, as in results/<name>-<hash>/proposed")
    return runs[0]


def _is_copy(run: Path) -> bool:
    """Whether the run lies under a name that the user gave it, such as `proposed (old)`."""
    with suppress(StoreError, LookupError):
        summary = formats.parse_parquet(_read(run, "summary.parquet"), run).to_pylist()[0]
        return run.name not in SCHEMES and run.name != layout.run_name(str(summary["scheme"]))
    return False


def _picked(runs: list[Path], scheme: str) -> list[Path]:
    """The run with this label or folder name, or else of this scheme however it is spelled."""
    for name in (layout.run_name(scheme), scheme):
        if named := [run for run in runs if name in (run.name, run.resolve().name)]:
            return named
    try:
        proper = read_scheme(scheme)
    except ScenarioError:
        if all(run.resolve().name in SCHEMES for run in runs):
            raise
        return []
    return [run for run in runs if proper in (run.name, run.resolve().name)]
