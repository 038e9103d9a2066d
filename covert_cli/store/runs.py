"""Saving and loading one run."""

import hashlib
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pyarrow as pa

from covert_cli.errors import NewerFormatError, ScenarioError, StoreError
from covert_cli.plan import Plan, Record
from covert_cli.scenario.load import load_scenario
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.write import to_yaml
from covert_cli.schemes import SCHEMES, read_scheme
from covert_cli.store import atomic, formats
from covert_cli.store.layout import PROVENANCE_FILE, SCENARIO_FILE, is_run
from covert_cli.store.tables import TABLES, from_tables, to_tables
from covert_cli.version import software


def save_run(folder: Path, plan: Plan, provenance: Mapping[str, Any] | None = None) -> None:
    """Write the run, and its scenario beside it. `provenance` is by default this process's."""
    files = {f"{name}.parquet": formats.to_parquet(t) for name, t in to_tables(plan).items()}
    checksums = {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
    files[PROVENANCE_FILE] = formats.note({**(provenance or software()), "sha256": checksums})
    save_scenario(folder.parent, plan.scenario)
    atomic.write_folder(folder, files)


def stored_provenance(folder: Path) -> dict[str, Any]:
    """When a run was solved, and by which software."""
    return formats.read_note(folder / PROVENANCE_FILE)


def save_scenario(folder: Path, scenario: Scenario) -> None:
    """Make sure that the folder holds this scenario."""
    text = to_yaml(scenario).encode()
    with suppress(OSError):
        if (folder / SCENARIO_FILE).read_bytes() == text:
            return
    atomic.write_file(folder / SCENARIO_FILE, text)


def finished_record(folder: Path) -> Record | None:
    """The summary of a run that need not be done again: it is untouched, and did not fail."""
    try:
        checksums = stored_provenance(folder)["sha256"]
        for name in (f"{table}.parquet" for table in TABLES):
            if hashlib.sha256((folder / name).read_bytes()).hexdigest() != checksums[name]:
                return None
        record: Record = formats.read_parquet(folder / "summary.parquet").to_pylist()[0]
    except NewerFormatError:
        raise
    except (StoreError, OSError, KeyError, TypeError):
        return None
    return None if record["status"] == "failed" else record


def load_run(path: str | os.PathLike[str], scheme: str | None = None) -> Plan:
    """A stored plan, exactly as it was written. Needs no solver.

    `path` is a run's folder, or a scenario's folder. Where that holds several runs, `scheme` picks
    one. Raises `CovertError` if the run is missing, damaged, or from a later release.
    """
    folder = _run_folder(Path(path), scheme and read_scheme(scheme))
    stored_provenance(folder)  # refuses a newer format before anything is misread
    scenario = stored_scenario(folder.resolve().parent, folder)
    tables = {name: formats.read_parquet(folder / f"{name}.parquet") for name in TABLES}
    try:
        return from_tables(scenario, tables)
    except (ValueError, TypeError, OverflowError, pa.ArrowException) as error:
        raise formats.damaged(folder, str(error)) from None


def stored_scenario(folder: Path, needed_by: Path) -> Scenario:
    """The scenario in a folder of results."""
    file = folder / SCENARIO_FILE
    if not file.is_file() or not file.stat().st_size:
        raise formats.damaged(needed_by, f"{file} is missing or empty")
    try:
        return load_scenario(file)
    except ScenarioError as error:
        raise formats.damaged(needed_by, str(error.mistakes[0])) from None


def _run_folder(path: Path, scheme: str | None) -> Path:
    if not path.is_dir():
        raise StoreError(
            f"{path}: no such folder; give a run, as in results/<name>-<hash>/proposed"
        )
    runs = [path] if is_run(path) else [path / name for name in SCHEMES if (path / name).is_dir()]
    runs = [run for run in runs if scheme in (None, run.resolve().name)]
    if len(runs) > 1:
        names = ", ".join(run.name for run in runs)
        raise StoreError(f"{path} holds several runs; say which with scheme=: {names}")
    if not runs:
        what = f"{scheme} run" if scheme else "run"
        raise StoreError(f"{path} holds no {what}; give one, as in results/<name>-<hash>/proposed")
    return runs[0]
