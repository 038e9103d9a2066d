"""A scored plan among the results. Its provenance records a hash of the table that it came from."""

import os
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from covert_cli import version
from covert_cli.errors import Mistake, StoreError
from covert_cli.objectives import OBJECTIVES
from covert_cli.plan import Plan, Record, keeps_verdict
from covert_cli.plugins import identify
from covert_cli.readers.table import Table
from covert_cli.run.scoring.messages import with_remarks
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.text import user_path
from covert_cli.store import layout, runs
from covert_cli.store.origins import TABLE_HASH


@dataclass(frozen=True)
class ScoredRun:
    """The folder of one label's run, beside the runs of the built-in schemes."""

    folder: Path
    label: str

    @classmethod
    def under(
        cls, out: str | os.PathLike[str], scenario: Scenario, label: str, physics: type | None
    ) -> "ScoredRun":
        """The label's run under the results folder `out`. It need not exist yet."""
        identity = identify(physics, scenario) if physics else None
        scenario_folder = layout.scenario_folder(user_path(out), scenario, identity)
        return cls(scenario_folder / layout.run_name(label), label)

    def reuse(self, table: Table, *, repair: bool, keep_violations: bool) -> Record | None:
        """The stored record, if scoring this table with these options would give it again.

        The same numbers may now come among other columns, so the message is brought up to date.
        """
        record = runs.finished_record(self.folder)
        if not record or record["scheme"] != self.label or not self._came_from(table):
            return None
        if not keeps_verdict(record, repair, keep_violations):
            return None
        message = with_remarks(record["message"], table)
        if message != record["message"]:
            plan = replace(runs.load_run(self.folder), message=message)
            runs.save_run(self.folder, plan, runs.stored_provenance(self.folder))
        return record | {"message": message}

    def store(self, plan: Plan, table: Table) -> list[Mistake]:
        """Write the run. Returns a warning if it replaces the plan of another table."""
        replaced = None
        with suppress(StoreError):  # There is no run yet, or it is damaged.
            if not self._came_from(table):
                replaced = runs.load_run(self.folder)
        runs.save_run(self.folder, plan, {**version.software(), TABLE_HASH: table.digest})
        if replaced is None:
            return []
        cause = (
            f"replaces another plan with this label, which had {replaced.objective_value:.6g} "
            f"{OBJECTIVES[replaced.objective].unit}; to keep both, give each its own label"
        )
        return [Mistake(self.label, cause)]

    def _came_from(self, table: Table) -> bool:
        return runs.stored_provenance(self.folder).get(TABLE_HASH) == table.digest
