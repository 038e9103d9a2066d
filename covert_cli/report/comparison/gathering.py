"""What a results folder holds to compare: each scenario's plans and each sweep, with titles."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from covert_cli.errors import StoreError
from covert_cli.plan import Plan
from covert_cli.report.comparison.joining import Joiner
from covert_cli.report.comparison.staleness import current
from covert_cli.schemes import in_order, rank
from covert_cli.store import names, rounds
from covert_cli.store.layout import Found, scenario_folder_of
from covert_cli.store.runs import load_run, stored_provenance
from covert_cli.store.sweeps import load_sweep

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Home:
    """The runs of one scenario. `joined` are the labels of those that are rows of a sweep too."""

    folder: Path
    plans: list[Plan]
    origin: names.Origin
    joined: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class Swept:
    """A sweep. Its rows include the scored plans whose scenarios are its points."""

    folder: Path
    rows: pa.Table
    keys: list[str]
    origin: names.Origin

    @cached_property
    def table(self) -> "pd.DataFrame":
        return self.rows.to_pandas()


@dataclass
class Subjects:
    """`problems` says what could not be read, and `warning_texts` what to beware of in the rest."""

    homes: list[Home] = field(default_factory=list)
    sweeps: list[Swept] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    warning_texts: list[str] = field(default_factory=list)

    def home_titles(self) -> list[str]:
        return names.titles([home.origin for home in self.homes])

    def sweep_titles(self) -> list[str]:
        titles = names.titles([sweep.origin for sweep in self.sweeps])
        keys = (", ".join(sweep.keys) for sweep in self.sweeps)
        return [f"{title}: sweep of {swept}" for title, swept in zip(titles, keys, strict=True)]

    def schemes(self) -> list[str]:
        swept = (s for sweep in self.sweeps for s in sweep.rows["scheme"].unique().to_pylist())
        return in_order([*swept, *(plan.scheme for home in self.homes for plan in home.plans)])


def gather(found: Found) -> Subjects:
    """Everything that was found. A scenario whose every plan joins a sweep is not listed again."""
    subjects = Subjects(problems=list(found.unreadable))
    scored = _add_homes(subjects, found.runs)
    for folder in found.sweeps:
        try:
            sweep = load_sweep(folder)
            rows, warning_texts = current(folder, sweep.table, sweep.keys)
        except StoreError as error:
            subjects.problems.append(str(error))
            continue
        subjects.warning_texts += warning_texts
        joiner = Joiner(replace(sweep, table=rows))
        for run, plan, home in scored:
            if joiner.join(plan):
                home.joined.add(plan.scheme)
            elif joiner.points_of(plan):
                subjects.warning_texts.append(
                    f"{run} does not join {folder}, which has a row for {plan.scheme} at that point"
                )
        subjects.warning_texts += [
            f"{label} was scored in only some layouts of {folder}, and every mean is over those; "
            "score the rest, or give that folder as the path"
            for label in joiner.incomplete()
        ]
        origin = names.Origin(sweep.base, sweep.physics, sweep.physics_hash, sweep.release)
        subjects.sweeps.append(Swept(folder.resolve(), joiner.rows(), sweep.keys, origin))
    subjects.homes = [home for home in subjects.homes if len(home.joined) < len(home.plans)]
    return subjects


def set_apart(origin: names.Origin, number: int) -> names.Origin:
    """A class that was never identified may have differed from run to run, so each is its own."""
    unidentified = origin.physics and not origin.physics_hash
    return origin._replace(physics_hash=f"?{number}") if unidentified else origin


def _add_homes(subjects: Subjects, runs: list[Path]) -> list[tuple[Path, Plan, Home]]:
    """Gives the plans that `score` stored, the newest first. A method is swept, and not joined."""
    homes: dict[tuple[Path, str | None, str | None], Home] = {}
    scored = []
    for run in runs:
        try:
            plan, folder, note = load_run(run), scenario_folder_of(run), stored_provenance(run)
        except StoreError as error:
            subjects.problems.append(str(error))
            continue
        origin = set_apart(names.noted_origin(plan.scenario, note), len(homes) + 1)
        if origin.physics_hash != plan.physics_hash:
            subjects.warning_texts.append(
                f"{run} stands alone: an older release could not tell if the runs beside it had "
                f"the same {plan.physics}; solve them again to compare them"
            )
        home = homes.setdefault(
            (folder, plan.physics, origin.physics_hash), Home(folder, [], origin)
        )
        if plan.scheme in [other.scheme for other in home.plans]:
            subjects.problems.append(f"{run} is a second {plan.scheme} run of its scenario")
            continue
        home.plans[:] = sorted([*home.plans, plan], key=lambda one: rank(one.scheme))
        if plan.status == "scored" and rounds.METHOD not in note:
            scored.append((str(note.get("created")), (run, plan, home)))
    subjects.homes = list(homes.values())
    return [entry for _, entry in sorted(scored, key=lambda pair: pair[0], reverse=True)]
