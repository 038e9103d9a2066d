"""A scored plan among the results. Its run records which table it came from."""

import os
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from covert_cli import version
from covert_cli.errors import Mistake, StoreError
from covert_cli.objectives import OBJECTIVES
from covert_cli.plan import REPAIRED, Plan, Record, note_of
from covert_cli.plugins import identify
from covert_cli.readers.table import Table
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.text import user_path
from covert_cli.store import layout, runs


def with_account(message: str, table: Table) -> str:
    """The message with how this table was read, in place of how any other was."""
    note = note_of(message)
    parts = (
        without_account(message),
        *(remark.replace(";", ",") for remark in table.remarks),
        note and f"note: {note}",
    )
    return "; ".join(filter(None, parts))


def without_account(message: str) -> str:
    """The verdict alone, with which a message begins."""
    return re.split("; (?:we |note: )", message, maxsplit=1)[0]


@dataclass(frozen=True)
class Place:
    """The folder of one label's run, beside the runs of our schemes."""

    folder: Path
    label: str

    @classmethod
    def of(
        cls, out: str | os.PathLike[str], scenario: Scenario, label: str, physics: type | None
    ) -> "Place":
        identity = identify(physics, scenario) if physics else None
        home = layout.scenario_folder(user_path(out), scenario, identity)
        return cls(home / layout.run_name(label), label)

    def cached(self, table: Table, *, repair: bool) -> Record | None:
        """The stored record, if it is of these very numbers. A repaired one needs `repair`.

        The same numbers may come among other columns, so its message is brought up to date.
        """
        record = runs.finished_record(self.folder)
        if not record or record["scheme"] != self.label:
            return None
        same = runs.stored_provenance(self.folder).get("table_sha256") == table.digest
        if not same or (record["message"].startswith(REPAIRED) and not repair):
            return None
        if (message := with_account(record["message"], table)) != record["message"]:
            plan = replace(runs.load_run(self.folder), message=message)
            runs.save_run(self.folder, plan, runs.stored_provenance(self.folder))
        return record | {"message": message}

    def store(self, plan: Plan, table: Table) -> list[Mistake]:
        """Write the run. Gives a warning if it took the place of another table's."""
        old = None
        with suppress(StoreError):  # there is none, or it is damaged
            if runs.stored_provenance(self.folder).get("table_sha256") != table.digest:
                old = runs.load_run(self.folder)
        runs.save_run(self.folder, plan, {**version.software(), "table_sha256": table.digest})
        if old is None:
            return []
        cause = (
            f"replaces another plan with this label, which had {old.objective_value:.6g} "
            f"{OBJECTIVES[old.objective].unit}; to keep both, give each its own label"
        )
        return [Mistake(self.label, cause)]
