"""Where results lie: naming folders, and finding them again."""

import hashlib
import os
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from covert_cli import version
from covert_cli.errors import StoreError
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.write import to_yaml
from covert_cli.schemes import SCHEMES

SCENARIO_FILE = "scenario.yaml"
PROVENANCE_FILE = "provenance.json"
SWEEP_TABLE = "sweep.parquet"
SWEEP_FILE = "sweep.json"
POINTS = "points"


def slug(text: str, most_bytes: int = 60) -> str:
    """One harmless path component that resembles the text."""
    encoding = sys.getfilesystemencoding()
    text = text.encode(encoding, errors="replace").decode(encoding)
    safe = re.sub(r"\.{2,}|[^\w.-]+", "_", text).encode()[:most_bytes].decode(errors="ignore")
    return safe.strip("._-") or "scenario"


def _digest(*parts: str) -> str:
    return hashlib.sha256("\n".join([version.__version__, *parts]).encode()).hexdigest()[:12]


def scenario_folder(out: Path, scenario: Scenario) -> Path:
    """The folder that holds this scenario's runs, one for each scheme."""
    return out / f"{slug(scenario.name)}-{_digest(to_yaml(scenario))}"


def sweep_folder(out: Path, base: Scenario, keys: Sequence[str]) -> Path:
    """The folder of every sweep of these keys over this scenario, whatever the values."""
    named = f"{slug(base.name)}-sweep-{slug('-'.join(keys), 100)}"
    return out / f"{named}-{_digest(to_yaml(base), *keys)}"


def check_writable(out: Path) -> None:
    """Refuse an output folder that cannot be made, before any work is done."""
    existing = next(path for path in (out, *out.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise StoreError(f"{existing} is not a folder; give --out a folder")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise StoreError(f"{existing} cannot be written to; give --out another folder")


@dataclass
class Found:
    """The results below a path, whole or damaged."""

    runs: list[Path] = field(default_factory=list)
    sweeps: list[Path] = field(default_factory=list)


def find(path: Path, *, inside_sweeps: bool) -> Found:
    """Every run and sweep at or below `path`. A file of results stands for its folder."""
    if not path.exists():
        raise StoreError(f"{path}: no such folder; `covert solve` writes to results/")
    if not path.is_dir():
        if path.suffix != ".parquet":
            raise StoreError(f"{path} is a file; give a folder of results, such as results/")
        path = path.parent
    found = Found()
    for where, folders, files in os.walk(path):
        here = Path(where)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        if SWEEP_TABLE in files or SWEEP_FILE in files:
            found.sweeps.append(here)
            if not inside_sweeps:
                folders.clear()
        elif is_run(here):
            found.runs.append(here)
            folders.clear()
    if not found.runs and not found.sweeps:
        raise StoreError(
            f"{path} holds no results; make some with `covert solve` or `covert sweep`"
        )
    return found


def is_run(folder: Path) -> bool:
    """Whether the folder is, or once was, a run."""
    if all((folder / name).exists() for name in (PROVENANCE_FILE, "summary.parquet")):
        return True
    place = folder.resolve()
    in_scenario_folder = re.search("-[0-9a-f]{12}$", place.parent.name) is not None
    return place.name in SCHEMES and (in_scenario_folder or any(folder.glob("*.parquet")))
