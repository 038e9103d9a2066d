"""`covert verify`: audit stored plans, and print the reports."""

from collections import Counter
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich import box
from rich.table import Table

from covert_cli.cli import terminal
from covert_cli.cli.options import CustomPhysics, Json, Results, command
from covert_cli.errors import PhysicsError, StoreError
from covert_cli.scenario.text import printable

if TYPE_CHECKING:
    from covert_cli.audit.report import Report
    from covert_cli.audit.simulation import Estimate, Trial
    from covert_cli.plan import Plan, Record
    from covert_cli.store.names import Origin

_MAX_RUNS_IN_FULL = 4  # with more runs, each gets only its verdict and its failures
_MAX_SIMULATION_ROWS = 24
_RECEIVERS = {
    "aligned": "Each warden's detector",
    "array": "Each warden's antenna array, behind its best linear receiver,",
    "pooled": "The pooled wardens' antennas, behind their best linear receiver,",
}

Trials = Annotated[
    int, typer.Option(metavar="N", min=1, max=10**7, help="Simulated tests for each hypothesis.")
]
Seed = Annotated[int, typer.Option(metavar="N", min=0, help="Seed of the simulation.")]


@command
def verify(
    path: Results,
    trials: Trials = 10_000,
    seed: Seed = 0,
    physics: CustomPhysics = None,
    as_json: Json = False,
) -> None:
    """Audit stored plans, with none of the solver's code."""
    from covert_cli.store.layout import find

    found = find(path, inside_sweeps=True)
    if not found.runs and not found.unreadable:
        raise StoreError(f"{path} holds no stored run to verify")
    origins = _origins(found.runs)
    custom_class = _load_class(physics, origins, path)
    labels = _labels(origins)
    in_full = len(found.runs) <= _MAX_RUNS_IN_FULL and not as_json

    records = []
    for folder in found.runs:
        record, audited = _audit_run(folder, trials, seed, custom_class)
        records.append(record)
        _print_verdict(record, labels.get(folder, ""), as_json)
        if in_full and audited:
            _print_report(*audited)

    if as_json:
        terminal.print_json([*records, *(_unread_record(path, c) for c in found.unreadable)])
    _print_totals(records, found.unreadable)
    if records and not in_full and not as_json:
        _print_short_advice(records)
    if found.unreadable or any(record["verdict"] == "fail" for record in records):
        raise typer.Exit(terminal.UNFINISHED)


def _origins(folders: list[Path]) -> dict[Path, "Origin"]:
    """The origin of each run that opens. The plans are not kept, as a sweep may have thousands."""
    from covert_cli.store import names
    from covert_cli.store.runs import load_run

    origins = {}
    for folder in folders:
        with suppress(StoreError):
            origins[folder] = names.origin(load_run(folder), folder)
    return origins


def _load_class(physics: str | None, origins: dict[Path, "Origin"], path: Path) -> type | None:
    """The class that `--physics` names. The flag is refused if no run needs a class."""
    from covert_cli import plugins

    if physics is None:
        return None
    if origins and not any(origin.physics for origin in origins.values()):
        raise PhysicsError(
            f"--physics: no run in {path} was made with a custom class; leave the flag out"
        )
    return plugins.load(physics)


def _labels(origins: dict[Path, "Origin"]) -> dict[Path, str]:
    """For runs whose scenarios have the same name, the keys in which they differ."""
    from covert_cli.store import names

    labels: dict[Origin, str] = {}
    for group in names.namesakes(origins.values()).values():
        labels.update(zip(group, names.labels(group), strict=True))
    return {folder: labels[origin] for folder, origin in origins.items()}


def _audit_run(
    folder: Path, trials: int, seed: int, custom_class: type | None
) -> tuple["Record", "tuple[Plan, Report] | None"]:
    """The JSON record of one run, and its plan and report unless it cannot be read."""
    from covert_cli.audit.report import audit
    from covert_cli.store.runs import load_run

    try:
        plan = load_run(folder)
    except StoreError as error:
        return _unread_record(folder, str(error)), None
    report = audit(plan, trials, seed, custom_class if plan.physics else None)
    outcome = {"passed": report.passed, "verdict": report.verdict, "failures": report.failures}
    return plan.summary() | asdict(report) | {"path": str(folder)} | outcome, (plan, report)


def _unread_record(path: Path, cause: str) -> "Record":
    """A failed record with the same fields as any other."""
    from covert_cli.audit.report import Report
    from covert_cli.plan import RECORD_FIELDS

    outcome = {"path": str(path), "passed": False, "verdict": "fail", "failures": [cause]}
    return dict.fromkeys(RECORD_FIELDS) | asdict(Report([], [], [])) | outcome


def _print_verdict(record: "Record", label: str, as_json: bool) -> None:
    name = printable(f"{record['path']} ({label})" if label else record["path"])
    word = record["verdict"].upper()
    colour = {"pass": "green", "violating": "yellow", "fail": "red"}[record["verdict"]]
    if as_json:  # stdout holds only the JSON
        for failure in record["failures"]:
            terminal.say(f"{word} {name}: {failure}", colour)
        return
    heading = f"{word} {name}"
    if record["verdict"] == "pass":
        heading += f": {len(record['checks'])} checks"
    elif record["verdict"] == "violating":
        heading += ": not a valid plan; the violations that it records are confirmed"
    console = terminal.console()
    console.print(heading, style=f"bold {colour}", soft_wrap=True)
    for failure in record["failures"]:
        console.print(f"  {printable(failure)}", soft_wrap=True)


def _print_totals(records: list["Record"], unreadable: list[str]) -> None:
    for cause in unreadable:
        terminal.say(f"Error: {cause}; any run in it is not verified", "red")
    verdicts = Counter(record["verdict"] for record in records)
    line = f"{verdicts['pass']} of {len(records)} runs pass"
    if count := verdicts["violating"]:
        line += f", and {count} {'violates' if count == 1 else 'violate'} constraints as recorded"
    if count := len(unreadable):
        line += f", and {count} {'folder' if count == 1 else 'folders'} could not be read"
    terminal.say(f"{line}.")


def _print_short_advice(records: list["Record"]) -> None:
    """For many runs: each note once, and how many runs each stronger warden catches."""
    for note in dict.fromkeys(note for record in records for note in record["notes"]):
        terminal.say(note)
    findings = [finding for record in records for finding in record["beyond"]]
    caught = Counter((each["name"], each["settings"][0]) for each in findings if each["settings"])
    for (name, setting), count in caught.items():
        terminal.say(
            f"A stronger warden ({name}) catches {count}; plan against it: --set {setting}"
        )
    terminal.say("Verify one run, or add --json, for the simulation and the stronger wardens.")


def _print_report(plan: "Plan", report: "Report") -> None:
    """Everything that follows the verdict, when there are few runs."""
    console = terminal.console()
    if report.notes:
        console.print(f"\n{' '.join(report.notes)}", end="\n" if report.simulation else "\n\n")
    if report.simulation:
        _print_simulation(plan, report)
    if report.chance_below_target is not None:
        console.print(
            "The constraint is on the mean DEP over the channel's draws. In one draw, the DEP is "
            f"below 1 − ε with a probability of up to {report.chance_below_target:.1%}.\n"
        )
    if report.beyond:
        _print_stronger_wardens(report)


def _print_simulation(plan: "Plan", report: "Report") -> None:
    from covert_cli.audit.simulation import CONFIDENCE

    first, covertness = report.simulation[0], plan.scenario.covertness
    shown = _rows_to_show(report.simulation)
    headings = ["warden", "slot", "false alarm", "formula", "miss", "formula"]
    table = Table(*(["user", *headings] if first.user else headings))
    table.box, table.collapse_padding = box.SIMPLE_HEAD, True
    for trial in shown:
        cells = [str(trial.warden or "all"), str(trial.slot or "all")]
        if first.user:
            cells.insert(0, "+".join(map(str, trial.users)) or str(trial.user))
        table.add_row(*cells, *_estimate_cells(trial.false_alarm), *_estimate_cells(trial.miss))

    sites = len(plan.scenario.wardens) if covertness.receiver == "pooled" else 1
    receiver = covertness.receiver if covertness.antennas * sites > 1 else "aligned"
    when = "and instant" if covertness.between_slots else "and slot"
    text = (
        f"\n{_RECEIVERS[receiver]} at the worst position "
        f"{when if first.slot else 'over the whole flight'}: {first.trials:,} trials on drawn "
        f"{first.drawn}, with {CONFIDENCE:.0%} intervals. The DEP is false alarm plus miss."
    )
    if report.chance_below_target is not None:
        text += " Each trial draws every link afresh."
    if any(trial.users for trial in shown):
        text += " A row with several users is a whole slot that they share."
    if len(shown) < len(report.simulation):
        text += f" These are the least covert rows; --json has all {len(report.simulation)} rows."
    console = terminal.console()
    console.print(text)
    console.print(table)


def _estimate_cells(estimate: "Estimate") -> tuple[str, str]:
    simulated = f"{estimate.simulated:.3f} ({estimate.low:.3f}-{estimate.high:.3f})"
    return simulated, f"{estimate.formula:.4f}"


def _rows_to_show(trials: list["Trial"]) -> list["Trial"]:
    """All simulations, or if there are very many, the least covert one of each warden."""
    if len(trials) <= _MAX_SIMULATION_ROWS:
        return trials
    lowest: dict[int, Trial] = {}
    for trial in sorted(trials, key=lambda each: each.false_alarm.formula + each.miss.formula):
        lowest.setdefault(trial.warden or 0, trial)
    return [lowest[warden] for warden in sorted(lowest)]


def _print_stronger_wardens(report: "Report") -> None:
    table = Table("against", "DEP", "meaning", box=box.SIMPLE_HEAD, collapse_padding=True)
    for finding in report.beyond:
        dep = "-" if finding.dep is None else f"{finding.dep:.4f}"
        table.add_row(finding.name, dep, finding.meaning)
    console = terminal.console()
    console.print(
        "These wardens are stronger than the scenario's, and none of them fails the run. At a DEP "
        "of 1 a warden can only guess, and at 0 it is never wrong."
    )
    console.print(table)
    caught = [finding for finding in report.beyond if finding.settings]
    if caught:
        console.print("To plan against a warden that catches this plan, solve again with its key:")
        for finding in caught:
            flags = " ".join(f"--set {setting}" for setting in finding.settings)
            console.print(f"  {finding.name + ':':<17}{flags}", soft_wrap=True)
        console.print()
