"""`covert verify`."""

from collections import Counter
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import typer
from rich import box
from rich.table import Table

from covert_cli import plugins
from covert_cli.audit.report import Report, audit
from covert_cli.audit.simulation import CONFIDENCE, Estimate, Trial
from covert_cli.cli import terminal
from covert_cli.errors import PhysicsError, StoreError
from covert_cli.plan import RECORD_FIELDS, Plan, Record
from covert_cli.scenario.text import printable
from covert_cli.store import names
from covert_cli.store.layout import find
from covert_cli.store.runs import load_run

_MOST_IN_FULL = 4  # runs; more get a line each, and their failures
_MOST_ROWS = 24  # of a simulation on the uplink
_LISTENERS = {
    "aligned": "Each warden's detector",
    "array": "Each warden's real array, behind its best linear receiver,",
    "pooled": "The pooled wardens' antennas, behind their best linear receiver,",
}


def run(path: Path, trials: int, seed: int, as_json: bool, physics: str | None = None) -> None:
    found = find(path, inside_sweeps=True)
    if not found.runs and not found.unreadable:
        raise StoreError(f"{path} holds no stored run to verify")
    origins = _origins(found.runs)
    if physics is not None and origins and not any(one.physics for one in origins.values()):
        raise PhysicsError(
            f"--physics: no run in {path} was made with a class of your own; leave the flag out"
        )
    own = None if physics is None else plugins.load(physics)
    labels = _labels(origins)
    in_full = len(found.runs) <= _MOST_IN_FULL and not as_json
    records: list[Record] = []
    for folder in found.runs:
        try:
            plan = load_run(folder)
        except StoreError as error:
            records.append(_unread(folder, str(error)))
            _print_verdict(records[-1], "", as_json)
            continue
        report = audit(plan, trials, seed, own if plan.physics else None)
        verdict = {"path": str(folder), "passed": report.passed, "failures": report.failures}
        records.append(plan.summary() | asdict(report) | verdict)
        _print_verdict(records[-1], labels.get(folder, ""), as_json)
        if in_full:
            _print_simulation(plan, report)
            _print_chance(report)
            _print_beyond(report)
    if as_json:
        terminal.print_json([*records, *(_unread(path, cause) for cause in found.unreadable)])
    for cause in found.unreadable:
        terminal.say(f"Error: {cause}; any run in it is not verified", "red")
    _sum_up(records, len(found.unreadable))
    if records and not in_full and not as_json:
        _sum_up_beyond(records)
    if found.unreadable or not all(record["passed"] for record in records):
        raise typer.Exit(terminal.UNFINISHED)


def _origins(folders: list[Path]) -> dict[Path, names.Origin]:
    """Of the runs that open. The plans are not kept: a sweep may have thousands."""
    origins = {}
    for folder in folders:
        with suppress(StoreError):
            origins[folder] = names.origin(load_run(folder), folder)
    return origins


def _labels(origins: dict[Path, names.Origin]) -> dict[Path, str]:
    labels: dict[names.Origin, str] = {}
    for group in names.namesakes(origins.values()).values():
        labels.update(zip(group, names.labels(group), strict=True))
    return {folder: labels[origin] for folder, origin in origins.items()}


def _unread(path: Path, cause: str) -> Record:
    verdict = {"path": str(path), "passed": False, "failures": [cause]}
    return dict.fromkeys(RECORD_FIELDS) | asdict(Report([], [], [])) | verdict


def _print_verdict(record: Record, label: str, as_json: bool) -> None:
    console, named = terminal.console(), printable(record["path"] + f" ({label})" * bool(label))
    if as_json:
        for failure in record["failures"]:
            terminal.say(f"FAIL {named}: {failure}", "red")
    elif record["passed"]:
        verdict = f"PASS {named}: {len(record['checks'])} checks"
        console.print(verdict, style="bold green", soft_wrap=True)
    else:
        console.print(f"FAIL {named}", style="bold red", soft_wrap=True)
        for failure in record["failures"]:
            console.print(f"  {printable(failure)}", soft_wrap=True)


def _sum_up(records: list[Record], unreadable: int) -> None:
    passed = sum(record["passed"] for record in records)
    unseen = f", and {unreadable} folder{'s' * (unreadable > 1)} could not be read" * bool(
        unreadable
    )
    terminal.say(f"{passed} of {len(records)} runs pass{unseen}.")


def _sum_up_beyond(records: list[Record]) -> None:
    caught = Counter(
        (finding["name"], finding["settings"][0])
        for record in records
        for finding in record["beyond"]
        if finding["settings"]
    )
    for (name, setting), count in caught.items():
        terminal.say(
            f"A stronger warden ({name}) catches {count}; plan against it: --set {setting}"
        )
    terminal.say("Verify one run, or add --json, for the simulation and the stronger wardens.")


def _estimate(estimate: Estimate) -> tuple[str, str]:
    counted = f"{estimate.simulated:.3f} ({estimate.low:.3f}-{estimate.high:.3f})"
    return counted, f"{estimate.formula:.4f}"


def _print_simulation(plan: Plan, report: Report) -> None:
    console = terminal.console()
    if not report.simulation:
        if report.beyond or report.chance_below_target is not None:
            console.print("\nYour own detection_error is a formula, so it is not simulated.\n")
        return
    first, rule = report.simulation[0], plan.scenario.covertness
    keys, shown = ["user"] * bool(first.user) + ["warden", "slot"], _shown(report.simulation)
    headings = (*keys, "false alarm", "formula", "miss", "formula")
    table = Table(*headings, box=box.SIMPLE_HEAD, collapse_padding=True)
    for trial in shown:
        rates = (*_estimate(trial.false_alarm), *_estimate(trial.miss))
        table.add_row(*(str(getattr(trial, key) or "all") for key in keys), *rates)
    notes = " Each trial draws every link afresh." * (report.chance_below_target is not None)
    if len(shown) < len(report.simulation):
        notes += f" These are the loudest users; --json has all {len(report.simulation)} rows."
    steers = any(check.name == "real arrays" for check in report.checks)
    moment = "moment" if rule.between_slots else "slot"
    when = f"and {moment}" if first.slot else "over the whole flight"
    console.print(
        f"\n{_LISTENERS[rule.receiver if steers else 'aligned']} at the worst place {when}: "
        f"{first.trials:,} trials on drawn {first.drawn}, with {CONFIDENCE:.0%} intervals. "
        f"The DEP is false alarm plus miss.{notes}"
    )
    console.print(table)


def _shown(trials: list[Trial]) -> list[Trial]:
    """All, or of very many, the least covert for each warden."""
    if len(trials) <= _MOST_ROWS:
        return trials
    ranked = sorted(trials, key=lambda trial: -trial.false_alarm.formula - trial.miss.formula)
    return sorted({t.warden: t for t in ranked}.values(), key=lambda trial: trial.warden or 0)


def _print_chance(report: Report) -> None:
    if report.chance_below_target is not None:
        terminal.console().print(
            "The rule holds the mean DEP over the channel's draws. One slot's own DEP is below "
            f"1 − ε with a chance of up to {report.chance_below_target:.1%}.\n"
        )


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
        "Wardens that the scenario does not name; none of them fails the run. At a DEP of 1 a "
        "warden can only guess, and at 0 it is never wrong."
    )
    console.print(table)
    caught = [finding for finding in report.beyond if finding.settings]
    if caught:
        console.print("To plan against a warden that catches this plan, solve again with its key:")
        for finding in caught:
            flags = " ".join(f"--set {setting}" for setting in finding.settings)
            console.print(f"  {finding.name + ':':<17}{flags}", soft_wrap=True)
        console.print()
