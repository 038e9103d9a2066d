"""What a results folder holds: each run's summary, and what tells it from the others."""

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from covert_cli import version
from covert_cli.errors import StoreError
from covert_cli.plan import Record
from covert_cli.scenario.schema import Scenario
from covert_cli.schemes import rank
from covert_cli.store import layout, names
from covert_cli.store.names import Differences, Origin
from covert_cli.store.runs import load_run, stored_provenance, stored_scenario

_MOST_NEIGHBOURS = 10  # that a title is compared with; each takes milliseconds to read


@dataclass(frozen=True)
class Entry:
    """One stored run."""

    path: Path
    title: str
    summary: Record
    differs: Differences
    scenario: Scenario


def catalogue(path: Path) -> tuple[list[Entry], list[str]]:
    """Every run at or below `path`, and a message for each thing there that cannot be read.

    A run is compared with the others of its scenario's name, or with all if there is no other.
    """
    found = layout.find(path, inside_sweeps=True)
    problems, runs = list(found.unreadable), []
    for folder in found.runs:
        try:
            plan = load_run(folder)
            runs.append((folder, plan.summary(), names.origin(plan, folder)))
        except StoreError as error:
            problems.append(str(error))
    origins = [origin for _, _, origin in runs]
    groups = list(names.namesakes(origins).values())
    differs: dict[Origin, Differences] = {}
    for compared in ([origins] if len(groups) > 1 else []) + [g for g in groups if len(g) > 1]:
        differs |= dict(zip(compared, names.differences(compared), strict=True))
    entries = [
        Entry(folder, title, summary, differs.get(origin, {}), origin.scenario)
        for (folder, summary, origin), title in zip(runs, names.titles(origins), strict=True)
    ]
    return sorted(entries, key=_place), problems


def order_of(differs: Differences) -> list[tuple[str, int, object]]:
    """Sorts runs by what differs, with numbers in their order."""
    return [
        (key, 0, value) if isinstance(value, int | float) else (key, 1, str(value))
        for key, value in differs.items()
    ]


def _place(entry: Entry) -> tuple[object, ...]:
    summary = entry.summary
    return summary["name"], order_of(entry.differs), entry.path.parent, rank(summary["scheme"])


def title_in(
    home: Path, scenario: Scenario, physics: layout.PhysicsKey | None, changed: Collection[str]
) -> str:
    """A scenario's name, with the keys in `changed` and those that tell it from its neighbours."""
    name, digest = physics or (None, None)
    own = Origin(scenario, name, digest, version.__version__)
    return names.titles([own, *_neighbours(home)], changed)[0]


def _neighbours(home: Path) -> Iterator[Origin]:
    """The origins of the latest folders beside this one that have its name."""
    others: list[Path] = []
    with suppress(OSError):
        others = [
            other
            for other in home.parent.iterdir()
            if other != home and other.name.rpartition("-")[0] == home.name.rpartition("-")[0]
        ]
        others.sort(key=lambda other: other.lstat().st_mtime, reverse=True)
    for other in others[:_MOST_NEIGHBOURS]:
        with suppress(OSError, StoreError):  # `covert list` names these
            for run in layout.runs_in(other)[:1]:
                yield names.noted_origin(stored_scenario(other, run), stored_provenance(run))
