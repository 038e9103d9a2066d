"""`covert verify`."""

from dataclasses import asdict
from pathlib import Path

import typer
from rich import box
from rich.table import Table

from covert_cli.audit.report import Report, audit
from covert_cli.audit.simulation import CONFIDENCE, Estimate
from covert_cli.cli import terminal
from covert_cli.errors import StoreError
from covert_cli.plan import RECORD_FIELDS, Record
from covert_cli.scenario.text import printable
from covert_cli.store.layout import find
from covert_cli.store.runs import load_run

_MOST_IN_FULL = 4  # runs; more get a line each, and their failures


def run(path: Path, trials: int, seed: int, as_json: bool) -> None:
    folders = find(path, inside_sweeps=True).runs
    if not folders:
        raise StoreError(f"{path} holds no stored run to verify")
    records: list[Record] = []
    for folder in folders:
        report = None
        try:
            plan = load_run(folder)
            report = audit(plan, trials, seed)
            record = plan.summary() | {"failures": report.failures} | asdict(report)
        except StoreError as error:
            record = dict.fromkeys(RECORD_FIELDS) | asdict(Report([], [], []))
            record["failures"] = [str(error)]
        records.append(record | {"path": str(folder), "passed": not record["failures"]})
        if as_json:
            for failure in record["failures"]:
                terminal.say(f"FAIL {folder}: {failure}", "red")
        else:
            _print_verdict(records[-1])
            if report and len(folders) <= _MOST_IN_FULL:
                _print_simulation(report)
                _print_beyond(report)
    if as_json:
        terminal.print_json(records)
    failed = sum(not record["passed"] for record in records)
    terminal.say(f"{len(records) - failed} of {len(records)} runs pass.")
    if len(folders) > _MOST_IN_FULL and not as_json:
        terminal.say("Verify one run, or add --json, for the simulation and the stronger wardens.")
    if failed:
        raise typer.Exit(terminal.UNFINISHED)


def _print_verdict(record: Record) -> None:
    console, path = terminal.console(), printable(record["path"])
    if record["passed"]:
        verdict = f"PASS {path}: {len(record['checks'])} checks"
        console.print(verdict, style="bold green", soft_wrap=True)
        return
    console.print(f"FAIL {path}", style="bold red", soft_wrap=True)
    for failure in record["failures"]:
        console.print(f"  {printable(failure)}", soft_wrap=True)


def _estimate(estimate: Estimate) -> tuple[str, str]:
    counted = f"{estimate.simulated:.3f} ({estimate.low:.3f}-{estimate.high:.3f})"
    return counted, f"{estimate.formula:.4f}"


def _print_simulation(report: Report) -> None:
    if not report.simulation:
        return
    headings = ("warden", "slot", "false alarm", "formula", "miss", "formula")
    table = Table(*headings, box=box.SIMPLE_HEAD, collapse_padding=True)
    for trial in report.simulation:
        rates = (*_estimate(trial.false_alarm), *_estimate(trial.miss))
        table.add_row(str(trial.warden), str(trial.slot), *rates)
    first, console = report.simulation[0], terminal.console()
    console.print(
        f"\nEach warden's detector at its worst place and slot: {first.trials:,} trials on drawn "
        f"{first.drawn}, with {CONFIDENCE:.0%} intervals. The DEP is false alarm plus miss."
    )
    console.print(table)


def _print_beyond(report: Report) -> None:
    if not report.beyond:
        return
    table = Table("against", "DEP", "meaning", box=box.SIMPLE_HEAD, collapse_padding=True)
    for finding in report.beyond:
        table.add_row(
            finding.name, "-" if finding.dep is None else f"{finding.dep:.4f}", finding.meaning
        )
    console = terminal.console()
    console.print(
        "What the paper's model leaves out; none of it fails the run. At a DEP of 1 a warden can "
        "only guess, and at 0 it is never wrong."
    )
    console.print(table)
