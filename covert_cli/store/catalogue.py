"""What a results folder holds: each run's summary, and what tells it from the others."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from covert_cli import version
from covert_cli.errors import StoreError
from covert_cli.plan import Record
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.schemes import rank
from covert_cli.store import layout, names
from covert_cli.store.differences import Differences, Origin
from covert_cli.store.runs import load_run, stored_provenance, stored_scenario

_MAX_NEIGHBOURS = 10  # the folders that a title is compared with; each takes milliseconds to read


@dataclass(frozen=True)
class Entry:
    """One stored run."""

    path: Path
    title: str
    summary: Record
    differs: Differences
    scenario: Scenario  # the one under which it is judged


def catalogue(path: Path) -> tuple[list[Entry], list[str]]:
    """Every run at or below `path` in order, and a message for each that cannot be read."""
    found = layout.find(path, inside_sweeps=True)
    problems = list(found.unreadable)
    runs, origins = [], []
    for folder in found.runs:
        try:
            plan = load_run(folder)
            origins.append(names.origin(plan, folder))
        except StoreError as error:
            problems.append(str(error))
        else:
            runs.append((folder, plan.summary(), plan.scenario))
    differs = _differences_by_origin(origins)
    entries = []
    for run, origin, title in zip(runs, origins, names.titles(origins), strict=True):
        folder, summary, scenario = run
        entries.append(Entry(folder, title, summary, differs[origin], scenario))
    return sorted(entries, key=_sort_key), problems


def _differences_by_origin(origins: Sequence[Origin]) -> dict[Origin, Differences]:
    """Compare each origin with the others of its scenario's name, or with all if there are none."""
    differs = dict(zip(origins, names.differences(origins), strict=True))
    for group in names.namesakes(origins).values():
        if len(group) > 1:
            differs.update(zip(group, names.differences(group), strict=True))
    return differs


def order_of(differs: Differences) -> list[tuple[str, int, object]]:
    """The key that sorts runs by what differs, with numbers in their order and before text."""
    return [
        (key, 0, value) if isinstance(value, int | float) else (key, 1, str(value))
        for key, value in differs.items()
    ]


def _sort_key(entry: Entry) -> tuple[object, ...]:
    summary = entry.summary
    return summary["name"], order_of(entry.differs), entry.path.parent, rank(summary["scheme"])


def title_in(
    folder: Path, scenario: Scenario, physics: layout.PhysicsKey | None, changed: Collection[str]
) -> str:
    """The title of the scenario that is stored in `folder`.

    It has the `changed` keys, and those that tell it from the folders of the same name beside it.
    """
    name, physics_hash = physics or (None, None)
    origin = Origin(scenario, name, physics_hash, version.__version__)
    return names.titles([origin, *_neighbours(folder)], changed)[0]


def _neighbours(folder: Path) -> Iterator[Origin]:
    """The origins of the latest folders beside this one whose names differ only in the hash."""
    name = folder.name.rpartition("-")[0]
    others: list[Path] = []
    with suppress(OSError):
        others = [other for other in folder.parent.iterdir() if other != folder]
        others = [other for other in others if other.name.rpartition("-")[0] == name]
        others.sort(key=lambda other: other.lstat().st_mtime, reverse=True)
    for other in others[:_MAX_NEIGHBOURS]:
        with suppress(OSError, StoreError):  # `covert list` reports these
            if runs := layout.runs_in(other):
                scenario = stored_scenario(other, runs[0])
                yield names.noted_origin(scenario, stored_provenance(runs[0]))
