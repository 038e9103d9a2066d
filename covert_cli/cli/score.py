"""`covert score`."""

import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from covert_cli import plugins
from covert_cli.cli import summary, terminal
from covert_cli.cli.scenarios import read_scenario, show_doubts
from covert_cli.errors import InfeasibleError
from covert_cli.plan import REPAIRED, Record, note_of
from covert_cli.readers.formats.files import run_folder
from covert_cli.readers.raw import refusal
from covert_cli.readers.table import Table, read_table
from covert_cli.run.scoring.label import read_label
from covert_cli.run.scoring.storing import Place, without_account
from covert_cli.run.single import located, outdated
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.text import shown
from covert_cli.store.catalogue import title_in
from covert_cli.store.layout import SCENARIO_FILE, check_writable, scenario_folder_of
from covert_cli.store.runs import check_replaceable, save_scenario

if TYPE_CHECKING:
    from covert_cli.model.physics import Physics


def run(
    file: Path,
    config: Path | None,
    label: str | None,
    columns: Sequence[str],
    repair: bool,
    settings: Sequence[str],
    out: Path,
    force: bool,
    physics_name: str | None,
    as_json: bool,
) -> None:
    if config is None and (folder := run_folder(file)):
        config = scenario_folder_of(folder) / SCENARIO_FILE
        terminal.say(f"The scenario is the run's own, {config}")
    draft, scenario = read_scenario(config, settings)
    table, label = read_table(file, scenario, _renames(columns)), read_label(label, file)
    with redirect_stdout(sys.stderr):  # a cone solver may print, and so may the user's code
        physics = None if physics_name is None else plugins.load(physics_name)
        show_doubts(table.warnings_under(physics))
        if physics:
            from covert_cli.plugins.checking import check_physics

            check_physics(scenario, physics)  # its refusals and warnings hold for a stored run too
        place = Place.of(out, scenario, label, physics)
        current = not (force or outdated([place.folder], physics))
        if current and (stored := place.cached(table, repair=repair)):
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
    _report(record, table, repair)
    if not record["path"]:
        raise typer.Exit(terminal.UNFINISHED)
    home = place.folder.parent
    if not as_json:
        identity = plugins.identify(physics, scenario) if physics else None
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
    from covert_cli.run.scoring.judging import assess

    verdict = assess(scenario, table, place.label, repair=repair, physics=physics)
    if verdict.plan is None:
        return located(verdict.record, None)
    with terminal.working():
        show_doubts(place.store(verdict.plan, table))
    return located(verdict.record, place.folder)


def _renames(flags: Sequence[str]) -> Iterator[tuple[str, str]]:
    for flag in flags:
        ours, *theirs = re.split("[=＝]", flag, maxsplit=1)
        if not any(theirs):
            cause = "write OURS=THEIRS, as in --column source_x_m=agent_x"
            raise refusal(f"--column {shown(flag)}", cause)
        yield ours, theirs[0]


def _report(record: Record, table: Table, repair: bool) -> None:
    """What was chosen, and then the verdict. What was passed over has had its warning."""
    label, message = record["scheme"], record["message"]
    for choice in table.choices:
        terminal.say(f"{label}: {choice}")
    verdict = without_account(message)
    if not record["path"]:
        cure = "--repair finds the nearest valid plan"
        terminal.say(verdict, "red")
        terminal.say(f"Nothing is stored. {'No valid plan was found near it' if repair else cure}.")
    elif message.startswith(REPAIRED):
        terminal.say(f"{label}: " + verdict.replace("; ", "\n  "), "yellow")
    elif repair:
        terminal.say(f"{label}: keeps every rule, so nothing was repaired")
    if note := note_of(message):
        terminal.say(f"{label}: {note}", "yellow")
