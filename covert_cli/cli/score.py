"""`covert score`: judge a plan that was made elsewhere, and store it as a run."""

import re
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from covert_cli import plugins
from covert_cli.cli import summary, terminal
from covert_cli.cli.options import (
    Config,
    CustomPhysics,
    Force,
    Json,
    KeepViolations,
    Out,
    Repair,
    Settings,
    command,
)
from covert_cli.cli.scenarios import read_scenario
from covert_cli.cli.terminal import show_warnings
from covert_cli.errors import InfeasibleError, refusal
from covert_cli.plan import REPAIRED, Record, Violation, note_of
from covert_cli.readers.formats.files import run_folder
from covert_cli.readers.table import Table, read_table
from covert_cli.run.scoring.label import read_label
from covert_cli.run.scoring.messages import ROUNDING_CORRECTED, verdict_of
from covert_cli.run.scoring.violations import describe_violations
from covert_cli.run.storing import located, outdated
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.text import shown
from covert_cli.store import layout

if TYPE_CHECKING:
    from covert_cli.model.physics import Physics

TableFile = Annotated[
    Path,
    typer.Argument(
        metavar="FILE",
        help="CSV, Parquet, a workbook, .mat, .npy, .npz, or a run's folder. For each UAV that "
        "flies it has source_x_m, source_y_m, jammer_x_m, jammer_y_m, jammer2_x_m, uav1_x_m, ...; "
        "optionally source_altitude_m, ..., power_w (on the uplink power_1_w, ...), "
        "jammer_power_w, ..., share_1, ..., a System's variables, and convergence.",
    ),
]
Label = Annotated[
    str | None, typer.Option(metavar="NAME", help="Names the run. Default: the file's stem.")
]
ColumnFlags = Annotated[
    list[str] | None,
    typer.Option(
        metavar="OURS=THEIRS",
        help="Read one of our columns from a heading, an array or a column's number from 1, as in "
        "source_x_m=agent_x or source=q_s. Repeatable.",
    ),
]


@command
def score(
    file: TableFile,
    config: Config = None,
    label: Label = None,
    column: ColumnFlags = None,
    repair: Repair = False,
    keep_violations: KeepViolations = False,
    settings: Settings = None,
    out: Out = Path("results"),
    force: Force = False,
    physics: CustomPhysics = None,
    as_json: Json = False,
) -> None:
    """Judge your own plan under the scenario's constraints, and store it as a run."""
    draft, scenario = read_scenario(config or _scenario_file_of_run(file), settings or [])
    with redirect_stdout(sys.stderr):  # A cone solver may print, and so may the user's code.
        physics_class, variables = _load_physics(physics, scenario)
        table = read_table(file, scenario, _split_flags(column or []), variables=variables)
        label = read_label(label, file)
        show_warnings(table.warnings_under(physics_class))
        try:
            record = _reuse_or_judge(
                scenario, table, label, out, physics_class, force, repair, keep_violations
            )
        except InfeasibleError as error:
            raise InfeasibleError(map(draft.locate, error.mistakes)) from None

    if as_json:
        terminal.print_json([record])
    _print_verdict(record, table, repair, keep_violations)
    if not record["path"]:
        raise typer.Exit(terminal.UNFINISHED)
    folder = Path(record["path"]).parent
    if not as_json:
        from covert_cli.store.catalogue import title_in

        identity = plugins.identify(physics_class, scenario) if physics_class else None
        title = title_in(folder, scenario, identity, draft.overrides)
        summary.print_summary(title, scenario, [record], physics_class)
    terminal.say(f"Stored in {folder}\nDraw it with: {terminal.command('plot', folder)}")


def _scenario_file_of_run(file: Path) -> Path | None:
    """If `file` is a run's folder, the file of the scenario under which that run was judged."""
    folder = run_folder(file)
    if folder is None:
        return None
    from covert_cli.store.runs import BASELINE_FILE

    config = folder / BASELINE_FILE
    if not config.exists():
        config = layout.scenario_folder_of(folder) / layout.SCENARIO_FILE
    terminal.say(f"The scenario is the run's own, {config}")
    return config


def _load_physics(
    reference: str | None, scenario: Scenario
) -> "tuple[type[Physics] | None, tuple[str, ...]]":
    """The class that `--physics` names, if any, and the names of its variables."""
    if reference is None:
        return None, ()
    from covert_cli.plugins.checking import check_physics
    from covert_cli.run.scoring.judging import variable_names

    physics = plugins.load(reference)
    check_physics(scenario, physics)  # Its refusals and warnings hold for a stored run too.
    return physics, variable_names(scenario, physics)


def _split_flags(flags: Sequence[str]) -> list[tuple[str, str]]:
    """OURS and THEIRS of each `--column`."""
    pairs = []
    for flag in flags:
        halves = re.split("[=＝]", flag, maxsplit=1)
        if len(halves) < 2 or not halves[1]:
            cause = "write OURS=THEIRS, as in --column source_x_m=agent_x"
            raise refusal(f"--column {shown(flag)}", cause)
        pairs.append((halves[0], halves[1]))
    return pairs


def _reuse_or_judge(
    scenario: Scenario,
    table: Table,
    label: str,
    out: Path,
    physics: "type[Physics] | None",
    force: bool,
    repair: bool,
    keep_violations: bool,
) -> Record:
    """The record of the run, which is stored afterwards unless the plan is not kept."""
    # PyArrow and the solver are slow to load, so a refusal is given without them.
    from covert_cli.run.scoring.storing import ScoredRun
    from covert_cli.store.runs import check_replaceable, save_scenario

    run = ScoredRun.under(out, scenario, label, physics)
    may_reuse = not force and not outdated([run.folder], physics)
    if may_reuse and (record := run.reuse(table, repair=repair, keep_violations=keep_violations)):
        save_scenario(run.folder.parent, scenario)
        terminal.say(f"{label}: already scored; --force scores it again")
        return located(record, run.folder, cached=True)

    check_replaceable(run.folder)
    layout.check_writable(run.folder)
    from covert_cli.run.scoring.judging import assess

    verdict = assess(
        scenario, table, label, repair=repair, keep_violations=keep_violations, physics=physics
    )
    if verdict.plan is None:
        return located(verdict.record, None)
    with terminal.working():
        show_warnings(run.store(verdict.plan, table))
    return located(verdict.record, run.folder)


def _print_verdict(record: Record, table: Table, repair: bool, keep_violations: bool) -> None:
    """What was filled in, and then the verdict. Unused columns have had their warning."""
    label, message = record["scheme"], record["message"]
    for choice in table.choices:
        terminal.say(f"{label}: {choice}")

    verdict = verdict_of(message)
    if not record["path"]:
        if keep_violations:
            advice = "Its rates are not finite, so it cannot be kept"
        elif repair:
            advice = "No valid plan was found near it"
        else:
            advice = "--repair finds the nearest valid plan, and --keep-violations stores this one"
        terminal.say(verdict, "red")
        terminal.say(f"Nothing is stored. {advice}.")
    elif record["status"] == "violating":
        breaches = [Violation.of(breach) for breach in record["breaches"]]
        terminal.say(describe_violations(label, breaches), "yellow")
        terminal.say("It is stored with the status violating, as --keep-violations asks.")
    elif verdict.startswith((REPAIRED, ROUNDING_CORRECTED)):
        terminal.say(f"{label}: " + verdict.replace("; ", "\n  "), "yellow")
    elif repair:
        terminal.say(f"{label}: meets every constraint, so nothing was repaired")
    if note := note_of(message):
        terminal.say(f"{label}: {note}", "yellow")
