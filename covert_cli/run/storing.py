"""Decides which stored runs are current, and stores new ones. `solve` and `sweep` share it.

A stored run is reused under these conditions:

- It is whole, and in today's format.
- Its folder's name has the hash of this scenario, this release and this physics.
- The user's physics, if there is one, gives the run's own rates and DEPs again.
- For a scheme or a baseline, `--force` is not given.
- For a baseline, its keys give the same scenarios as when the run was made.
- For a method, `--resume` is given, and the same function made it under options that still hold.
"""

import io
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from covert_cli import progress
from covert_cli.errors import PhysicsError, StoreError
from covert_cli.plan import Record, keeps_verdict, planless_record
from covert_cli.plugins.identity import Identity, digest
from covert_cli.run.request import Request
from covert_cli.run.task import Outcome, Task
from covert_cli.scenario.text import text_hash
from covert_cli.scenario.writing.stored import to_yaml
from covert_cli.store import atomic, runs
from covert_cli.store.formats import FORMAT_VERSION
from covert_cli.store.layout import PROVENANCE_FILE
from covert_cli.store.origins import METHOD, TABLE_HASH
from covert_cli.store.sweeps import SWEPT

if TYPE_CHECKING:
    from covert_cli.model.physics import Physics

# Further keys in the provenance of a method's run.
METHOD_FILE, METHOD_CODE, COMMAND = "method_file", "method_sha256", "command"
# And in that of a baseline's run: its definition, and a hash of all that decided its plan.
BASELINE, BASELINE_HASH = "baseline", "baseline_sha256"


@dataclass(frozen=True, eq=False)
class PlannedRun:
    """A task, and the folder in which its run is stored."""

    task: Task
    folder: Path
    swept: dict[str, Any] = field(default_factory=dict)  # its point's values, in a sweep


class RunStore:
    """The stored runs, as one request sees them.

    `identity` is that of the request's physics, as it went into the folders' names. `existing` are
    the run folders that are there, whether or not the request asks for them.
    """

    def __init__(
        self, request: Request, identity: Identity | None, existing: Iterable[Path]
    ) -> None:
        self._request, self._identity = request, identity
        self.outdated = set(outdated(existing, request.physics))
        self.warnings: dict[str, None] = {}  # each once, in order

    def known_record(self, run: PlannedRun, *, since_command: int = 0) -> Record | None:
        """The record of a run that needs no solving, since it is stored or provably impossible.

        A method's run is not reused if it was made before the command `since_command`.
        """
        if record := self._reusable_record(run, since_command):
            runs.save_scenario(run.folder.parent, run.task.point)  # in case it was lost
            return located(record, run.folder, cached=True)
        runs.check_replaceable(run.folder)
        if mistakes := run.task.obstacles(self._request.physics):
            return _record_without_plan(run.task, Outcome.infeasible(mistakes))
        return None

    def store(self, run: PlannedRun, outcome: Outcome, *, command: int = 0) -> Record:
        """Save the outcome's plan, if it has one, and give its record."""
        task, plan = run.task, outcome.plan
        self.warnings |= dict.fromkeys(outcome.warnings)
        if plan is None:
            self.retire(run)
            return _record_without_plan(task, outcome)

        name, physics_hash = self._identity or (None, None)
        if (plan.physics or "Physics") != (name or "Physics"):  # it might not be covert
            raise PhysicsError(
                f"{task.label} was solved with {plan.physics or 'the built-in physics'} in place "
                f"of {name or 'the built-in physics'}, so it is not stored"
            )
        if _was_scored(run.folder):  # nothing could make that plan again
            self._set_aside(run)
        plan = replace(plan, physics=name, physics_hash=physics_hash)
        plan = runs.save_run(run.folder, plan, outcome.provenance | self._facts(run, command))
        return located(plan.summary(), run.folder)

    def retire(self, run: PlannedRun) -> None:
        """Take an earlier plan out of the results, where this request has none to replace it.

        A scheme's plan is still valid and stays, unless its physics or its keys have been edited.
        """
        if run.task.is_method or run.folder in self.outdated or self._was_edited(run):
            self._set_aside(run)

    def _facts(self, run: PlannedRun, command: int) -> dict[str, Any]:
        """What a run's provenance records, so that a later command can tell if it is current."""
        facts: dict[str, Any] = {SWEPT: run.swept} if run.swept else {}
        if run.task.is_method:
            method = self._request.methods[run.task.label]
            facts[METHOD], facts[METHOD_FILE] = method.name, method.file_name
            facts[METHOD_CODE], facts[COMMAND] = method.digest, command
        if run.task.is_baseline:
            facts[BASELINE] = self._request.baselines[run.task.label].definition
            facts[BASELINE_HASH] = self._baseline_hash(run.task)
        return facts

    def _baseline_hash(self, task: Task) -> str:
        """A hash of all that decides a baseline's plan."""
        parts = [str(task.scheme), to_yaml(task.scenario)]
        if task.assumed is not None:
            parts.append(to_yaml(task.assumed))
        if task.assumed is not None and self._request.physics is not None:
            # An edit to the class may show only under these keys, which `outdated` never tries.
            parts.append(digest(self._request.physics, task.assumed))
        return text_hash("\n".join(parts))

    def _was_edited(self, run: PlannedRun) -> bool:
        """Whether the folder of a baseline holds a run that is not of its present definition."""
        if not run.task.is_baseline:
            return False
        try:
            stored = runs.stored_provenance(run.folder).get(BASELINE_HASH)
        except StoreError:  # there is no run
            return False
        return stored != self._baseline_hash(run.task)

    def _set_aside(self, run: PlannedRun) -> None:
        archive = set_aside(run.folder)
        if archive and not run.swept:  # a sweep's table tells it, with no warning for each point
            self._warn(
                run, f"the earlier plan with this label no longer counts, and is in {archive}"
            )

    def _reusable_record(self, run: PlannedRun, since_command: int) -> Record | None:
        may_reuse = self._request.resume if run.task.is_method else not self._request.force
        if not may_reuse or run.folder in self.outdated:
            return None
        record = runs.finished_record(run.folder)
        if not record or record["scheme"] != run.task.label or self._was_edited(run):
            return None
        if runs.stored_provenance(run.folder)["format_version"] < FORMAT_VERSION:
            return None  # it was copied here; release 0.3 stored some plans that are not covert
        if run.task.is_method and not self._is_resumable(run, record, since_command):
            return None
        return record

    def _is_resumable(self, run: PlannedRun, record: Record, since_command: int) -> bool:
        """Whether `--resume` keeps this stored run of a method."""
        request, method = self._request, self._request.methods[run.task.label]
        provenance = runs.stored_provenance(run.folder)
        command = provenance.get(COMMAND)
        if METHOD not in provenance or not isinstance(command, int) or command < since_command:
            return False
        if not keeps_verdict(record, request.repair, request.keep_violations):
            return False
        if (provenance[METHOD], provenance.get(METHOD_FILE)) != (method.name, method.file_name):
            self._warn(run, "its code has changed to another function, so its runs are made again")
            return False
        if provenance.get(METHOD_CODE) != method.digest:
            self._warn(
                run,
                "its code has changed since the runs that are kept; without resume they are made "
                "again",
            )
        return True

    def _warn(self, run: PlannedRun, text: str) -> None:
        self.warnings[f"{run.task.label}: {text}"] = None


def outdated(run_folders: Iterable[Path], physics: "type[Physics] | None") -> list[Path]:
    """The stored runs whose rates and DEPs the user's class no longer gives.

    The hash in a folder's name sees the class only on a grid, and an edit may lie off that grid.
    """
    if physics is None:
        return []
    from covert_cli.audit.report import reproduces

    found = []
    for number, folder in enumerate(filter(runs.finished_record, run_folders), 1):
        progress.report(f"checking stored run {number:,} against {physics.__name__}")
        try:
            is_current = reproduces(runs.load_run(folder), physics)
        except StoreError:  # what cannot be read cannot be shown to be current
            is_current = False
        if not is_current:
            found.append(folder)
    return found


def located(record: Record, folder: Path | None, *, cached: bool = False) -> Record:
    """A summary record with its run's folder, and whether that run was reused."""
    return record | {"path": str(folder) if folder else None, "cached": cached}


def set_aside(folder: Path) -> Path | None:
    """Move a run into a hidden archive beside it. Gives that file, or None if there was no run."""
    try:
        names = [*runs.stored_provenance(folder)["sha256"], PROVENANCE_FILE]
    except (StoreError, KeyError, TypeError):
        return None
    archive = folder.with_name(f".{folder.name}.earlier.zip")
    with atomic.writing(folder):
        atomic.finish(folder)
        files = [file for file in folder.iterdir() if file.name in names]
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", strict_timestamps=False) as zipped:
            for file in files:
                zipped.write(file, f"{folder.name}/{file.name}")
        atomic.write_file(archive, packed.getvalue())
        for file in sorted(files, key=lambda file: file.name == PROVENANCE_FILE):  # that one last
            file.unlink(missing_ok=True)
    with suppress(OSError):  # it holds files of the user's
        folder.rmdir()
    return archive


def _was_scored(folder: Path) -> bool:
    """Whether the folder holds a plan that `score` stored, and that no method made."""
    try:
        provenance = runs.stored_provenance(folder)
    except StoreError:
        return False
    return TABLE_HASH in provenance and METHOD not in provenance


def _record_without_plan(task: Task, outcome: Outcome) -> Record:
    record = planless_record(task.scenario, task.label, outcome.status, outcome.reason)
    return located(record | outcome.details, None)
