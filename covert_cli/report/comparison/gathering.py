"""Reading a results folder into what can be compared: the runs of each scenario, and each sweep."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pyarrow as pa

from covert_cli.errors import StoreError
from covert_cli.plan import Plan, is_made_elsewhere
from covert_cli.report.comparison.joining import SweepJoiner, class_digest
from covert_cli.report.comparison.means import WITHOUT_PLAN, SweptValues, cells_of_rows, column
from covert_cli.scenario.schemes import SCHEMES, in_order, rank
from covert_cli.store import names
from covert_cli.store.layout import Found, scenario_folder_of
from covert_cli.store.origins import METHOD, mixed_rows
from covert_cli.store.runs import load_run, stored_provenance
from covert_cli.store.sweeps import load_sweep, point_runs

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class ScenarioRuns:
    """The runs of one scenario, with its baselines."""

    folder: Path
    plans: list[Plan]
    origin: names.Origin
    joined: set[str] = field(default_factory=set)  # the labels that are rows of a sweep too


@dataclass(frozen=True)
class SweepRuns:
    """One sweep. Its rows include the scored plans whose scenarios are its points."""

    folder: Path
    rows: pa.Table
    keys: list[str]
    origin: names.Origin
    joiner: SweepJoiner

    @cached_property
    def table(self) -> "pd.DataFrame":
        return self.rows.to_pandas()

    @property
    def baselines(self) -> Collection[str]:
        """The labels of its baselines."""
        return self.joiner.sweep.baselines

    def load_plans(self) -> dict[tuple[SweptValues, str], Plan]:
        """The plan of each row, by the row's swept values and scheme, in the order of the rows.

        A row is left out if it has no plan, or if its run is missing or damaged.
        """
        plans = list(self.joiner.joined)
        for run, _ in point_runs(self.folder):
            try:
                plans.append(load_run(run))
            except StoreError:
                continue
        found = {}
        for plan in plans:
            for cells in self.joiner.points_of(plan):
                found[cells, plan.scheme] = plan
        in_rows = {}
        for *swept, scheme, status in cells_of_rows(self.rows, [*self.keys, "scheme", "status"]):
            row = (tuple(swept), scheme)
            if status not in WITHOUT_PLAN and row in found:
                in_rows[row] = found[row]
        return in_rows


@dataclass
class StoredResults:
    """Everything below a path."""

    scenarios: list[ScenarioRuns] = field(default_factory=list)
    sweeps: list[SweepRuns] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)  # what could not be read, and is skipped
    warnings: list[str] = field(default_factory=list)  # what may mislead in the rest

    def scenario_titles(self) -> list[str]:
        return names.titles([runs.origin for runs in self.scenarios])

    def sweep_titles(self) -> list[str]:
        titles = names.titles([sweep.origin for sweep in self.sweeps])
        return [
            f"{title}: sweep of {', '.join(sweep.keys)}"
            for title, sweep in zip(titles, self.sweeps, strict=True)
        ]

    def schemes(self) -> list[str]:
        """Every scheme with a run: ours, a sweep's baselines as its file lists them, the rest."""
        schemes = [plan.scheme for runs in self.scenarios for plan in runs.plans]
        first = list(SCHEMES)
        for sweep in self.sweeps:
            schemes += sweep.rows["scheme"].unique().to_pylist()
            first += sweep.baselines
        return list(dict.fromkeys([*(s for s in first if s in schemes), *in_order(schemes)]))

    def only(self, schemes: Collection[str]) -> "StoredResults":
        """The same without any other scheme, and without a scenario or sweep that is then empty."""
        chosen = replace(self, scenarios=[], sweeps=[])
        for runs in self.scenarios:
            plans = [plan for plan in runs.plans if plan.scheme in schemes]
            if any(plan.scheme not in runs.joined for plan in plans):
                chosen.scenarios.append(replace(runs, plans=plans))
        for sweep in self.sweeps:
            wanted = [scheme in schemes for scheme in column(sweep.rows, "scheme")]
            if any(wanted):
                chosen.sweeps.append(replace(sweep, rows=sweep.rows.filter(wanted)))
        return chosen


class _JoinCandidate(NamedTuple):
    """A run that `covert score` stored, and that may be a point of a sweep."""

    created: str
    folder: Path
    plan: Plan
    group: ScenarioRuns


def gather(found: Found) -> StoredResults:
    """Read all that was found. A scenario whose every plan joins a sweep is not listed again."""
    results = StoredResults(problems=list(found.unreadable))
    scored = _add_scenarios(results, found.runs)
    for folder in found.sweeps:
        try:
            _add_sweep(results, folder, scored)
        except StoreError as error:
            results.problems.append(str(error))
    results.scenarios = [runs for runs in results.scenarios if len(runs.joined) < len(runs.plans)]
    return results


def set_apart(origin: names.Origin, number: int) -> names.Origin:
    """Make an origin unlike any other if an older release did not identify its custom physics.

    Such a class may have differed from run to run, so its runs must not be compared.
    """
    if origin.physics and not origin.physics_hash:
        return origin._replace(physics_hash=f"?{number}")
    return origin


def _add_scenarios(results: StoredResults, run_folders: list[Path]) -> list[_JoinCandidate]:
    """Group the runs by scenario. Returns those that `covert score` stored, the newest first."""
    groups: dict[tuple[Path, str | None, str], ScenarioRuns] = {}
    scored = []
    for run in run_folders:
        try:
            plan, folder, provenance = (
                load_run(run),
                scenario_folder_of(run),
                stored_provenance(run),
            )
        except StoreError as error:
            results.problems.append(str(error))
            continue
        origin = set_apart(names.noted_origin(plan.folder_scenario, provenance), len(groups) + 1)
        if origin.physics_hash != plan.physics_hash:
            results.warnings.append(
                f"{run} stands alone: an older release could not tell if the runs beside it had "
                f"the same {plan.physics}; solve them again to compare them"
            )
        identity = (folder, plan.physics, class_digest(origin.physics_hash))
        group = groups.setdefault(identity, ScenarioRuns(folder, [], origin))
        if any(other.scheme == plan.scheme for other in group.plans):
            results.problems.append(f"{run} is a second {plan.scheme} run of its scenario")
            continue
        group.plans.append(plan)
        group.plans.sort(key=lambda each: rank(each.scheme))
        if is_made_elsewhere(plan) and METHOD not in provenance:
            scored.append(_JoinCandidate(str(provenance.get("created")), run, plan, group))
    results.scenarios = list(groups.values())
    return sorted(scored, key=lambda run: run.created, reverse=True)


def _add_sweep(results: StoredResults, folder: Path, scored: list[_JoinCandidate]) -> None:
    sweep = load_sweep(folder)
    results.warnings += mixed_rows(folder, sweep.table, sweep.keys)
    joiner = SweepJoiner(sweep)
    for run in scored:
        if joiner.join(run.plan):
            run.group.joined.add(run.plan.scheme)
        elif joiner.points_of(run.plan):
            results.warnings.append(
                f"{run.folder} does not join {folder}, which has a row for {run.plan.scheme} at "
                "that point"
            )
    for label in joiner.incomplete_labels():
        results.warnings.append(
            f"{label} was scored in only some layouts of {folder}, and every mean is over those; "
            "score the rest, or give that folder as the path"
        )
    origin = names.Origin(sweep.base, sweep.physics, sweep.physics_hash, sweep.release)
    results.sweeps.append(SweepRuns(folder.resolve(), joiner.rows(), sweep.keys, origin, joiner))
