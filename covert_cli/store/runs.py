"""Saving and loading one run: the folder that holds the plan of one scheme for one scenario."""

import hashlib
import json
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from covert_cli import version
from covert_cli.errors import DamagedError, NewerFormatError, ScenarioError, StoreError
from covert_cli.plan import Plan, Record, Violation, is_made_elsewhere
from covert_cli.scenario.draft import Draft
from covert_cli.scenario.load import load_stored
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.schemes import SCHEMES, read_scheme
from covert_cli.scenario.text import user_path
from covert_cli.scenario.writing.stored import to_yaml
from covert_cli.store import atomic, formats, layout
from covert_cli.store.layout import PROVENANCE_FILE, SCENARIO_FILE, TABLES
from covert_cli.store.tables import VARIABLES, WARDENS, from_tables, to_tables

Provenance = dict[str, Any]  # what provenance.json holds

BREACHES_FILE = "breaches.json"  # the constraints that a violating plan violates
BASELINE_FILE = "baseline.yaml"  # the scenario of a baseline that sets keys

# One of these belongs to a run only if the provenance has its checksum. Otherwise an earlier run in
# the same folder left it behind.
_OPTIONAL_FILES = (f"{WARDENS}.parquet", f"{VARIABLES}.parquet", BREACHES_FILE, BASELINE_FILE)
_FIELDS_IN_PROVENANCE = ("physics", "physics_hash", "baseline_scheme")  # of `Plan`


def save_run(folder: Path, plan: Plan, provenance: Mapping[str, Any] | None = None) -> Plan:
    """Write the run, and its scenario beside it. `provenance` is by default this process's.

    Returns the plan as it is stored, which keeps the upper bound of the run that it replaces.
    """
    check_replaceable(folder)
    if old_record := finished_record(folder):
        if old_record["scheme"] != plan.scheme:  # as on a disk that takes `DRL` for `drl`
            cause = f"holds a run of {old_record['scheme']}, not of {plan.scheme}"
            raise StoreError(f"{folder} {cause}; move it away, or choose another label")
        if old_record["upper_bound_bps_hz"] is not None:
            plan = _with_stored_bound(plan, folder)

    files = {f"{name}.parquet": formats.to_parquet(t) for name, t in to_tables(plan).items()}
    if plan.breaches:
        files[BREACHES_FILE] = json.dumps(plan.summary()["breaches"], indent=2).encode()
    if plan.base_scenario is not None:
        files[BASELINE_FILE] = to_yaml(plan.scenario).encode()
    facts = dict(provenance or version.software())
    facts |= {name: getattr(plan, name) for name in _FIELDS_IN_PROVENANCE}
    facts["sha256"] = _checksums(files)
    files[PROVENANCE_FILE] = formats.note(facts)

    outdated = _optional_files_of(folder) - files.keys() if old_record else set()
    save_scenario(folder.parent, plan.folder_scenario)
    atomic.write_folder(folder, files)
    for name in outdated:  # we ignore them now, but another program would not
        with suppress(OSError):
            (folder / name).unlink()
    return plan


def _with_stored_bound(plan: Plan, folder: Path) -> Plan:
    """The plan with the upper bound of the run in `folder`, if both solve the same problem."""
    if plan.upper_bound_bps_hz is not None or plan.breaches:
        return plan
    try:
        old = load_run(folder)
    except StoreError:
        return plan
    for name in ("scenario", *_FIELDS_IN_PROVENANCE):
        if getattr(old, name) != getattr(plan, name):
            return plan
    if plan.physics and old.min_rate_bps_hz != plan.min_rate_bps_hz:
        return plan  # the class was edited in a way that its hash does not show
    return replace(plan, upper_bound_bps_hz=old.upper_bound_bps_hz)


def _optional_files_of(folder: Path) -> set[str]:
    """The optional files of the run in `folder`."""
    try:
        return set(_listed_optional_files(stored_provenance(folder)))
    except StoreError:
        return set()


def _listed_optional_files(provenance: Provenance) -> list[str]:
    checksums = provenance.get("sha256")
    return [name for name in _OPTIONAL_FILES if isinstance(checksums, dict) and name in checksums]


def check_replaceable(folder: Path) -> None:
    """Refuse to write over a run that a later release made, or that we may not read."""
    try:
        made_by = str(stored_provenance(folder).get("package_version"))
    except DamagedError:  # there is no run, or a damaged one
        return
    if _version_numbers(made_by) > _version_numbers(version.__version__):
        raise NewerFormatError(
            f"{folder} was made by covert {made_by}, and this is {version.__version__}; upgrade "
            "covert, or give --out another folder"
        )


def _version_numbers(text: str) -> list[int]:
    """[0, 4, 1] for "0.4.1"."""
    return [int(number) for number in re.findall(r"\d{1,9}", text)[:3]]


def stored_provenance(folder: Path) -> Provenance:
    """When a run was solved, and by which software."""
    return formats.parse_note(_read(folder, PROVENANCE_FILE), folder / PROVENANCE_FILE)


def _read(folder: Path, name: str) -> bytes:
    with formats.reading(folder / name):
        return atomic.read_member(folder, name)


def _read_files(folder: Path) -> tuple[Provenance, dict[str, bytes]]:
    """A run's provenance and its other files, all from one write even if another is under way.

    The checksums show that they belong together. If they do not match, either a writer came in
    between, or the user edited a table; then a second reading gives the very same bytes.
    """
    previous = None
    while True:
        provenance = stored_provenance(folder)
        names = [f"{table}.parquet" for table in TABLES] + _listed_optional_files(provenance)
        try:
            files = {name: _read(folder, name) for name in names}
        except StoreError:
            if stored_provenance(folder) == provenance:
                raise
            continue  # the run that replaced this one has fewer files
        if _checksums_match(provenance, files):
            return provenance, files
        if (provenance, files) == previous and stored_provenance(folder) == provenance:
            return provenance, files
        previous = provenance, files


def _checksums(files: Mapping[str, bytes]) -> dict[str, str]:
    return {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}


def _checksums_match(provenance: Provenance, files: Mapping[str, bytes]) -> bool:
    return provenance.get("sha256") == _checksums(files)


def save_scenario(folder: Path, scenario: Scenario) -> None:
    """Make sure that the folder holds this scenario. If the user changed it, keep their copy."""
    file, text, existing = folder / SCENARIO_FILE, to_yaml(scenario).encode(), b""
    with formats.reading(file), suppress(FileNotFoundError, NotADirectoryError):
        existing = file.read_bytes()
    if existing == text:
        return
    if not text.startswith(existing):  # it is neither missing nor merely cut short
        with suppress(StoreError):
            if stored_scenario(folder, folder) == scenario:  # only comments were added
                return
        short_hash = hashlib.sha256(existing).hexdigest()[:8]
        atomic.create_file(folder / f"scenario.edited-{short_hash}.yaml", existing)
    atomic.write_file(file, text)


def finished_record(folder: Path) -> Record | None:
    """The summary of a run that can be reused: its files are unchanged, and it did not fail."""
    try:
        provenance, files = _read_files(folder)
        if not _checksums_match(provenance, files):
            return None
        record = _summary_record(files["summary.parquet"], folder)
        if provenance["format_version"] < 3:
            record = load_run(folder).summary()  # it has more fields than the table
        if BREACHES_FILE in files:
            breaches = json.loads(files[BREACHES_FILE])
            record["breaches"] = [asdict(Violation.of(breach)) for breach in breaches]
        record.setdefault("violated", "")
    except (DamagedError, KeyError, TypeError):
        return None
    with suppress(OSError, atomic.FileInUseError):
        atomic.finish(folder)  # for other programs, which do not look for pending files
    return None if record["status"] == "failed" else record


def _summary_record(data: bytes, folder: Path) -> Record:
    """The row of a run's summary.parquet, from the file's bytes."""
    return dict(formats.parse_parquet(data, folder / "summary.parquet").to_pylist()[0])


def stored_summary(folder: Path) -> Record | None:
    """The summary of a run that was whole a moment ago, or None if it is gone."""
    try:
        return _summary_record(atomic.read_member(folder, "summary.parquet"), folder)
    except FileNotFoundError:
        return None


def load_run(path: str | os.PathLike[str], scheme: str | None = None) -> Plan:
    """Read a stored plan, exactly as it was written, by this release or by any earlier one.

    It needs no solver, and it runs none of the user's code.

    Args:
        path: A run's folder, such as "results/scenario1-<hash>/proposed", or the scenario's folder
            above it. It may begin with `~`.
        scheme: The scheme or the label to read, if the folder holds several runs.

    Returns:
        The `Plan`, with its `scenario`.

    Raises:
        CovertError: The run is missing, damaged or from a later release, or `scheme` is needed.
    """
    path = user_path(path)
    with formats.reading(path):
        folder = _run_folder(path, scheme)
    provenance, files = _read_files(folder)
    scenario = stored_scenario(layout.scenario_folder_of(folder), folder)
    tables = {
        name.removesuffix(".parquet"): formats.parse_parquet(data, folder / name)
        for name, data in files.items()
        if name.endswith(".parquet")
    }
    fields: dict[str, Any] = {
        name: str(provenance[name]) for name in _FIELDS_IN_PROVENANCE if provenance.get(name)
    }
    try:
        if BREACHES_FILE in files:
            fields["breaches"] = json.loads(files[BREACHES_FILE])
        if BASELINE_FILE in files:
            fields["base_scenario"] = scenario
            scenario = Draft.of_text(files[BASELINE_FILE].decode(), BASELINE_FILE).scenario()
        plan = from_tables(scenario, tables, provenance["format_version"], **fields)
    except (ValueError, TypeError, KeyError, OverflowError, pa.ArrowException) as error:
        raise formats.damaged(folder, str(error)) from None
    if not is_made_elsewhere(plan) and (plan.baseline_scheme or plan.scheme) not in SCHEMES:
        raise formats.damaged(folder, "summary.parquet names an unknown scheme")
    return plan


def stored_scenario(folder: Path, needed_by: Path) -> Scenario:
    """The scenario in a folder of results. An error calls the run or sweep `needed_by` damaged."""
    file = folder / SCENARIO_FILE
    with formats.reading(file):
        is_empty = not file.is_file() or not file.read_bytes().strip()
    if is_empty:
        raise formats.damaged(needed_by, f"{file} is missing or empty")
    try:
        return load_stored(file)
    except ScenarioError as error:
        raise formats.damaged(needed_by, str(error.mistakes[0])) from None


def _run_folder(path: Path, scheme: str | None) -> Path:
    """The one run that the arguments of `load_run` mean."""
    example = "as in results/<name>-<hash>/proposed"
    if not path.is_dir():
        raise StoreError(f"{path}: no such folder; give a run, {example}")
    runs = [path] if layout.is_run(path) else layout.runs_in(path)
    if scheme:
        runs = _runs_of_scheme(runs, scheme)
    elif len(runs) > 1:
        runs = [run for run in runs if not _is_copy(run)] or runs
    if len(runs) > 1:
        names = ", ".join(run.name for run in runs)
        raise StoreError(f"{path} holds several runs; say which with scheme=: {names}")
    if not runs:
        what = f"{scheme} run" if scheme else "run"
        raise StoreError(f"{path} holds no {what}; give one, {example}")
    return runs[0]


def _is_copy(run: Path) -> bool:
    """Whether the user gave the run's folder its name, such as `proposed (old)`."""
    try:
        scheme = str(_summary_record(_read(run, "summary.parquet"), run)["scheme"])
    except (StoreError, LookupError):
        return False
    return run.name not in SCHEMES and not layout.is_run_name(run.name, scheme)


def _runs_of_scheme(runs: list[Path], scheme: str) -> list[Path]:
    """The runs with this label or folder name, or else of this scheme however it is spelled."""

    def called(name: str) -> list[Path]:
        return [run for run in runs if name in (run.name, run.resolve().name)]

    for name in (*layout.run_names(scheme), scheme):
        if called(name):
            return called(name)
    try:
        return called(read_scheme(scheme))
    except ScenarioError:
        if all(run.resolve().name in SCHEMES for run in runs):
            raise  # no label could be meant, so the message lists the schemes
        return []
