"""What a results folder holds to compare: each scenario's plans and each sweep, with titles."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from covert_cli.errors import StoreError
from covert_cli.plan import Plan
from covert_cli.report.comparison.joining import SweepJoiner
from covert_cli.schemes import in_order, rank
from covert_cli.store import names
from covert_cli.store.layout import Found, scenario_folder_of
from covert_cli.store.origins import METHOD, mixed_rows
from covert_cli.store.runs import load_run, stored_provenance
from covert_cli.store.sweeps import load_sweep

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class ScenarioRuns:
    """The runs of one scenario. `joined` are the labels of those that are rows of a sweep too."""

    folder: Path
    plans: list[Plan]
    origin: names.Origin
    joined: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class SweepRuns:
    """A sweep. Its rows include the scored plans whose scenarios are its points."""

    folder: Path
    rows: pa.Table
    keys: list[str]
    origin: names.Origin

    @cached_property
    def table(self) -> "pd.DataFrame":
        return self.rows.to_pandas()


@dataclass
class StoredResults:
    """`problems` says what could not be read, and `warning_texts` what to beware of in the rest."""

    groups: list[ScenarioRuns] = field(default_factory=list)
    sweeps: list[SweepRuns] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    warning_texts: list[str] = field(default_factory=list)

    def scenario_titles(self) -> list[str]:
        return names.titles([home.origin for home in self.groups])

    def sweep_titles(self) -> list[str]:
        titles = names.titles([sweep.origin for sweep in self.sweeps])
        keys = (", ".join(sweep.keys) for sweep in self.sweeps)
        return [f"{title}: sweep of {swept}" for title, swept in zip(titles, keys, strict=True)]

    def schemes(self) -> list[str]:
        swept = (s for sweep in self.sweeps for s in sweep.rows["scheme"].unique().to_pylist())
        return in_order([*swept, *(plan.scheme for home in self.groups for plan in home.plans)])


def gather(found: Found) -> StoredResults:
    """Everything that was found. A scenario whose every plan joins a sweep is not listed again."""
    results = StoredResults(problems=list(found.unreadable))
    scored = _add_homes(results, found.runs)
    for folder in found.sweeps:
        try:
            sweep = load_sweep(folder)
            warning_texts = mixed_rows(folder, sweep.table, sweep.keys)
        except StoreError as error:
            results.problems.append(str(error))
            continue
        results.warning_texts += warning_texts
        joiner = SweepJoiner(sweep)
        for run, plan, home in scored:
            if joiner.join(plan):
                home.joined.add(plan.scheme)
            elif joiner.points_of(plan):
                results.warning_texts.append(
                    f"{run} does not join {folder}, which has a row for {plan.scheme} at that point"
                )
        results.warning_texts += [
            f"{label} was scored in only some layouts of {folder}, and every mean is over those; "
            "score the rest, or give that folder as the path"
            for label in joiner.incomplete()
        ]
        origin = names.Origin(sweep.base, sweep.physics, sweep.physics_hash, sweep.release)
        results.sweeps.append(SweepRuns(folder.resolve(), joiner.rows(), sweep.keys, origin))
    results.groups = [home for home in results.groups if len(home.joined) < len(home.plans)]
    return results


def set_apart(origin: names.Origin, number: int) -> names.Origin:
    """A class that was never identified may have differed from run to run, so each is its own."""
    unidentified = origin.physics and not origin.physics_hash
    return origin._replace(physics_hash=f"?{number}") if unidentified else origin


def _add_homes(results: StoredResults, runs: list[Path]) -> list[tuple[Path, Plan, ScenarioRuns]]:
    """Gives the plans that `score` stored, the newest first. A method is swept, and not joined."""
    groups: dict[tuple[Path, str | None, str | None], ScenarioRuns] = {}
    scored = []
    for run in runs:
        try:
            plan, folder, note = load_run(run), scenario_folder_of(run), stored_provenance(run)
        except StoreError as error:
            results.problems.append(str(error))
            continue
        origin = set_apart(names.noted_origin(plan.scenario, note), len(groups) + 1)
        if origin.physics_hash != plan.physics_hash:
            results.warning_texts.append(
                f"{run} stands alone: an older release could not tell if the runs beside it had "
                f"the same {plan.physics}; solve them again to compare them"
            )
        home = groups.setdefault(
            (folder, plan.physics, origin.physics_hash), ScenarioRuns(folder, [], origin)
        )
        if plan.scheme in [other.scheme for other in home.plans]:
            results.problems.append(f"{run} is a second {plan.scheme} run of its scenario")
            continue
        home.plans[:] = sorted([*home.plans, plan], key=lambda one: rank(one.scheme))
        if plan.status == "scored" and METHOD not in note:
            scored.append((str(note.get("created")), (run, plan, home)))
    results.groups = list(groups.values())
    return [entry for _, entry in sorted(scored, key=lambda pair: pair[0], reverse=True)]
