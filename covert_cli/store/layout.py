"""The layout of a results folder: naming its folders, and finding them again.

<out>/<name>-<hash>/scenario.yaml                   a scenario's folder
<out>/<name>-<hash>/<scheme or label>/              a run
<out>/<name>-sweep-<keys>-<hash>/sweep.parquet      a sweep's folder
<out>/<name>-sweep-<keys>-<hash>/points/            a scenario's folder for each point
"""

import os
import re
import sys
from collections import deque
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from covert_cli import version
from covert_cli.errors import StoreError
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.schemes import SCHEMES
from covert_cli.scenario.text import text_hash, user_path
from covert_cli.scenario.writing.stored import to_yaml
from covert_cli.store.atomic import PENDING

SCENARIO_FILE = "scenario.yaml"
PROVENANCE_FILE = "provenance.json"
SWEEP_TABLE = "sweep.parquet"
SWEEP_FILE = "sweep.json"
POINTS = "points"
TABLES = ("trajectory", "power", "rate", "convergence", "summary")  # every run has these

PhysicsKey = tuple[str, str | None]  # a custom `Physics`: its name, and the hash of its values

_RUN_FILES = {PROVENANCE_FILE, *(f"{name}.parquet" for name in TABLES)}
# What a label's folder may not be called: our own names, and those that Windows reserves.
_RESERVED = re.compile(
    rf"{'|'.join(SCHEMES)}|figures|{POINTS}|.*\.(yaml|json|parquet|html)"
    r"|(con|prn|aux|nul|com\d|lpt\d)(\..*)?",
    re.IGNORECASE,
)


# Windows limits a whole path to 260 characters, so the readable part of each name is cut to this
# many bytes. The hash that follows it keeps the names apart.
_MAX_SCENARIO_NAME = 40
_MAX_POINT_NAME = 20  # it only repeats the name of the sweep's folder
_MAX_SWEEP_NAME = 64  # of <name>-sweep-<keys>
_MAX_LABEL = 32
_MAX_LABEL_UNTIL_0_3 = 60  # runs with such names are still found


def slug(text: str, max_bytes: int = 60, fallback: str = "scenario") -> str:
    """A name for a file or a folder that resembles the text and is safe on every system."""
    encoding = sys.getfilesystemencoding()
    text = text.encode(encoding, errors="replace").decode(encoding)
    safe = re.sub(r"\.{2,}|[^\w.-]+", "_", text)
    short = safe.encode()[:max_bytes].decode(errors="ignore")
    return short.strip("._-") or fallback


def _folder_hash(scenario: Scenario, physics: PhysicsKey | None, keys: Sequence[str] = ()) -> str:
    """Twelve digits that depend on the release, every key, the swept keys and the physics."""
    lines = [version.__version__, to_yaml(scenario), *keys]
    if physics:
        lines.append(f"physics: {tuple(physics)!r}")
    return text_hash("\n".join(lines))[:12]


def scenario_folder(out: Path, scenario: Scenario, physics: PhysicsKey | None = None) -> Path:
    """The folder that holds this scenario's runs, one for each scheme."""
    name = slug(scenario.name, _MAX_POINT_NAME if out.name == POINTS else _MAX_SCENARIO_NAME)
    return out / f"{name}-{_folder_hash(scenario, physics)}"


def sweep_folder(
    out: Path, base: Scenario, keys: Sequence[str], physics: PhysicsKey | None = None
) -> Path:
    """The folder of every sweep of these keys over this scenario, whatever their values."""
    prefix = f"{slug(base.name, _MAX_SCENARIO_NAME)}-sweep-"
    name = prefix + slug("-".join(keys), _MAX_SWEEP_NAME - len(prefix.encode()))
    return out / f"{name}-{_folder_hash(base, physics, keys)}"


def run_name(scheme: str, max_bytes: int = _MAX_LABEL) -> str:
    """The name of the folder of a scheme or a label. No two labels get the same one."""
    name = slug(scheme, max_bytes, fallback="run")
    if scheme in SCHEMES or (name == scheme and not _RESERVED.fullmatch(name)):
        return scheme
    return f"{name.replace('.', '_')}-{text_hash(scheme)[:8]}"


def run_names(scheme: str) -> tuple[str, str]:
    """The name that the folder of a scheme or a label gets now, and the one that it got before."""
    return run_name(scheme), run_name(scheme, _MAX_LABEL_UNTIL_0_3)


def is_run_name(folder_name: str, scheme: str) -> bool:
    """Whether we would call the folder of this scheme or label so, unlike a copy of the user's."""
    return folder_name in run_names(scheme)


def scenario_folder_of(run: Path) -> Path:
    """The folder with a run's scenario.yaml: above the run, or else above the link to it."""
    real_parent = run.resolve().parent
    if run.is_symlink() and not os.path.lexists(real_parent / SCENARIO_FILE):
        return run.absolute().parent.resolve()  # the run was moved to another disk
    return real_parent


def check_writable(out: Path) -> None:
    """Refuse an output folder that cannot be made, before any work is done."""
    existing = next(path for path in (out, *out.absolute().parents) if os.path.lexists(path))
    if not os.path.isdir(existing):  # noqa: PTH112 (Path.is_dir raises without permission)
        raise StoreError(f"{existing} is not a folder; give --out a folder")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise StoreError(f"{existing} cannot be written to; give --out another folder")


@dataclass
class Found:
    """The results below a path, intact or not, and a message for each unreadable folder."""

    runs: list[Path] = field(default_factory=list)
    sweeps: list[Path] = field(default_factory=list)
    unreadable: list[str] = field(default_factory=list)


def find(path: Path, *, inside_sweeps: bool) -> Found:
    """Every run and sweep at or below `path`, once each. A Parquet file stands for its folder.

    The runs of a sweep's points are included only with `inside_sweeps`. Links are followed last,
    so that a folder is found under its own name if it has one.
    """
    found = Found()
    visited: set[str] = set()
    waiting = deque([(_first_folder(user_path(path)), False)])
    while waiting:
        folder, inside_a_run = waiting.popleft()
        try:
            real_path = os.path.realpath(folder, strict=True)
            if real_path in visited or not folder.is_dir():
                continue
            visited.add(real_path)
            with os.scandir(folder) as listing:
                entries = {entry.name: entry for entry in listing if not _is_ignored(entry.name)}
            if SWEEP_TABLE in entries or SWEEP_FILE in entries:
                found.sweeps.append(folder)
                if not inside_sweeps:
                    entries.pop(POINTS, None)
            elif _holds_run(folder, entries):
                # Copies of tables inside a run are the user's own, unless they have a scenario.
                if not inside_a_run or (folder.parent / SCENARIO_FILE).exists():
                    found.runs.append(folder)
                inside_a_run = True
            for name, entry in entries.items():
                if entry.is_symlink():
                    if not inside_a_run:
                        waiting.append((folder / name, False))
                elif entry.is_dir():
                    waiting.appendleft((folder / name, inside_a_run))
        except OSError as error:
            if not inside_a_run and (cause := _why_unreadable(folder, error)):
                found.unreadable.append(f"cannot read {folder}: {cause}")
    if not (found.runs or found.sweeps or found.unreadable):
        raise StoreError(
            f"{path} holds no results; make some with `covert solve` or `covert sweep`"
        )
    return Found(sorted(found.runs), sorted(found.sweeps), sorted(found.unreadable))


def _why_unreadable(folder: Path, error: OSError) -> str | None:
    """The cause to report, or None for a folder that was deleted during the search."""
    if isinstance(error, FileNotFoundError):
        return "it is a link to nothing" if os.path.lexists(folder) else None
    return error.strerror or str(error)


def _first_folder(path: Path) -> Path:
    """The folder at which the search of a path that the user gave begins."""
    try:
        if not path.exists():
            raise StoreError(f"{path}: no such folder; `covert solve` writes to results/")
        if path.is_dir():
            return path
    except OSError as error:
        raise StoreError(f"cannot read {path}: {error.strerror or error}") from None
    if path.suffix != ".parquet":
        raise StoreError(f"{path} is a file; give a folder of results, such as results/")
    return path.parent


def _is_ignored(name: str) -> bool:
    """Hidden files, and what macOS and Synology add to archives and shared disks."""
    return name.startswith(".") or name in ("__MACOSX", "@eaDir")


def is_run(folder: Path) -> bool:
    """Whether the folder is, or once was, a run."""
    return _holds_run(
        folder, [file.name for file in folder.iterdir() if not _is_ignored(file.name)]
    )


def runs_in(parent: Path) -> list[Path]:
    """The runs in a scenario's folder: the built-in schemes in their order, then the labels."""
    runs = [parent / name for name in SCHEMES if (parent / name).is_dir()]
    for folder in sorted(parent.iterdir()):
        with suppress(OSError):  # a file, or a folder that the user keeps private
            if folder not in runs and not _is_ignored(folder.name) and is_run(folder):
                runs.append(folder)
    return runs


def _holds_run(folder: Path, names: Collection[str]) -> bool:
    """Whether a folder with files of these names is a run.

    A run that has lost files still counts, so that it is reported as damaged and not passed over.
    """
    run_files = _RUN_FILES.intersection(names)
    if {PROVENANCE_FILE, "summary.parquet"} <= run_files or os.path.lexists(folder / PENDING):
        return True
    real = folder.resolve()
    parent_has_hash = re.search("-[0-9a-f]{12}$", real.parent.name) is not None
    if real.name in SCHEMES:
        return parent_has_hash or any(name.endswith(".parquet") for name in names)
    in_scenario_folder = parent_has_hash or os.path.lexists(real.parent / SCENARIO_FILE)
    return in_scenario_folder and len(run_files) > 1
