"""What a results folder holds to draw: each scenario's plans and each sweep, with their titles."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from covert_cli.errors import StoreError
from covert_cli.plan import Plan
from covert_cli.plots.run.runs import in_order
from covert_cli.store import names
from covert_cli.store.layout import Found, home_of
from covert_cli.store.runs import load_run
from covert_cli.store.sweeps import load_sweep


@dataclass(frozen=True)
class Home:
    """The runs of one scenario."""

    folder: Path
    plans: list[Plan]
    origin: names.Origin


@dataclass(frozen=True)
class Swept:
    folder: Path
    table: pd.DataFrame
    keys: list[str]
    origin: names.Origin


@dataclass
class Subjects:
    """`problems` says what could not be read."""

    homes: list[Home] = field(default_factory=list)
    sweeps: list[Swept] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    def home_titles(self) -> list[str]:
        return names.titles([home.origin for home in self.homes])

    def sweep_titles(self) -> list[str]:
        titles = names.titles([sweep.origin for sweep in self.sweeps])
        keys = (", ".join(sweep.keys) for sweep in self.sweeps)
        return [f"{title}: sweep of {swept}" for title, swept in zip(titles, keys, strict=True)]


def load(found: Found) -> Subjects:
    subjects = Subjects(problems=list(found.unreadable))
    homes: dict[Path, Home] = {}
    for run in found.runs:
        try:
            plan, folder = load_run(run), home_of(run)
            home = homes.setdefault(folder, Home(folder, [], names.origin(plan, run)))
        except StoreError as error:
            subjects.problems.append(str(error))
            continue
        if plan.scheme in [other.scheme for other in home.plans]:
            subjects.problems.append(f"{run} is a second {plan.scheme} run of its scenario")
        else:
            home.plans[:] = in_order([*home.plans, plan])
    subjects.homes = list(homes.values())
    for folder in found.sweeps:
        try:
            sweep = load_sweep(folder)
        except StoreError as error:
            subjects.problems.append(str(error))
            continue
        origin = names.Origin(sweep.base, sweep.physics, sweep.physics_hash, sweep.release)
        subjects.sweeps.append(Swept(folder.resolve(), sweep.table.to_pandas(), sweep.keys, origin))
    return subjects
