"""A scored plan among the results. Its run records which table it came from."""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from covert_cli import version
from covert_cli.errors import Mistake, StoreError
from covert_cli.own_physics import identify
from covert_cli.plan import Plan, Record
from covert_cli.scenario.schema import Scenario
from covert_cli.scoring.table import Table
from covert_cli.store import layout, runs

REPAIRED = "repaired: "  # how the message of such a plan begins


@dataclass(frozen=True)
class Place:
    """The folder of one label's run, beside the runs of our schemes."""

    folder: Path
    label: str

    @classmethod
    def of(
        cls, out: str | os.PathLike[str], scenario: Scenario, label: str, physics: type | None
    ) -> "Place":
        identity = identify(physics) if physics else None
        home = layout.scenario_folder(layout.user_path(out), scenario, identity)
        return cls(home / layout.run_name(label), label)

    def cached(self, table: Table, *, repair: bool) -> Record | None:
        """The stored record, if it is of these very numbers. A repaired one needs `repair`."""
        record = runs.finished_record(self.folder)
        if not record or record["scheme"] != self.label:
            return None
        same = runs.stored_provenance(self.folder).get("table_sha256") == table.digest
        return record if same and (repair or not record["message"].startswith(REPAIRED)) else None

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
            f"replaces another plan with this label, which had {old.min_rate_bps_hz:.6g} "
            "bit/s/Hz; to keep both, give each its own label"
        )
        return [Mistake(self.label, cause)]
