"""`covert score`."""

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from covert_cli import own_physics
from covert_cli.cli import summary, terminal
from covert_cli.cli.scenarios import read_scenario, show_doubts
from covert_cli.errors import InfeasibleError
from covert_cli.plan import Record, note_of, planless_record
from covert_cli.scenario.schema import Scenario
from covert_cli.scoring.label import read_label
from covert_cli.scoring.storing import REPAIRED, Place
from covert_cli.scoring.table import Table, read_table
from covert_cli.store.catalogue import title_in
from covert_cli.store.layout import check_writable
from covert_cli.store.runs import check_replaceable, save_scenario
from covert_cli.study.single import located

if TYPE_CHECKING:
    from covert_cli.model.physics import Physics


def run(
    file: Path,
    config: Path | None,
    label: str | None,
    repair: bool,
    settings: Sequence[str],
    out: Path,
    force: bool,
    physics_name: str | None,
    as_json: bool,
) -> None:
    draft, scenario = read_scenario(config, settings)
    table, label = read_table(file, scenario), read_label(label, file)
    show_doubts(table.doubts)
    with redirect_stdout(sys.stderr):  # a cone solver may print, and so may the user's code
        physics = None if physics_name is None else own_physics.load(physics_name)
        place = Place.of(out, scenario, label, physics)
        if not force and (stored := place.cached(table, repair=repair)):
            save_scenario(place.folder.parent, scenario)
            terminal.say(f"{label}: already scored; --force scores it again")
            record = located(stored, place.folder, cached=True)
        else:
            try:
                record = _scored(scenario, table, place, repair, physics)
            except InfeasibleError as error:
                raise InfeasibleError(map(draft.locate, error.mistakes)) from None
    if as_json:
        terminal.print_json([record])
    if not record["path"]:
        raise typer.Exit(terminal.UNFINISHED)
    _report(record, repair)
    home = place.folder.parent
    if not as_json:
        identity = own_physics.identify(physics) if physics else None
        title = title_in(home, scenario, identity, draft.overrides)
        summary.print_summary(title, scenario, [record], physics)
    terminal.say(f"Stored in {home}\nDraw it with: {terminal.command('plot', home)}")


def _scored(
    scenario: Scenario, table: Table, place: Place, repair: bool, physics: "type[Physics] | None"
) -> Record:
    """The record of the stored plan, or of the rules that it breaks."""
    check_replaceable(place.folder)
    check_writable(place.folder)
    # Imported only now: refusals and stored runs answer without loading the solver.
    from covert_cli.scoring.judging import BrokenRuleError, judge

    try:
        plan = judge(scenario, table, place.label, repair=repair, physics=physics)
    except BrokenRuleError as error:
        cure = (
            "No valid plan was found near it" if repair else "--repair finds the nearest valid plan"
        )
        terminal.say(str(error), "red")
        terminal.say(f"Nothing is stored. {cure}.")
        record = located(planless_record(scenario, place.label, "infeasible", str(error)), None)
        return record | {"breaches": [asdict(check) for check in error.breaches]}
    with terminal.working():
        show_doubts(place.store(plan, table))
    return located(plan.summary(), place.folder)


def _report(record: Record, repair: bool) -> None:
    label, message = record["scheme"], record["message"]
    if message.startswith(REPAIRED):
        terminal.say(f"{label}: " + message.replace("; ", "\n  "), "yellow")
        return
    if repair:
        terminal.say(f"{label}: keeps every rule, so nothing was repaired")
    if note := note_of(message):
        terminal.say(f"{label}: {note}", "yellow")
