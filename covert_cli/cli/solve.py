"""`covert solve`."""

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING

import typer
from rich.text import Text

from covert_cli.cli import summary, terminal
from covert_cli.cli.methods import read_methods
from covert_cli.cli.options import Study
from covert_cli.cli.scenarios import read_scenario
from covert_cli.errors import InfeasibleError
from covert_cli.objectives import wording_of
from covert_cli.plan import FINISHED, Record, note_of
from covert_cli.run.methods.hosting import check_loaded, hosted
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.text import user_path
from covert_cli.schemes import SCHEMES, read_schemes
from covert_cli.store.layout import PhysicsKey, check_writable, run_name, scenario_folder

if TYPE_CHECKING:
    from covert_cli.model.physics import Physics


def run(study: Study, scheme_names: Sequence[str], certify: bool) -> None:
    methods = read_methods(study)
    schemes = [*read_schemes(scheme_names), *methods.by_label]
    draft, scenario = read_scenario(study.config, study.settings or [])
    from covert_cli.run.methods.storing import set_aside
    from covert_cli.run.single import outdated, refuse_impossible, run_method, run_scheme
    from covert_cli.run.worker import Kit

    records = []
    # A cone solver may print, and so may the user's code.
    with redirect_stdout(sys.stderr), hosted(methods.by_label.values()):
        physics, identity = _own_physics(study.physics, scenario)
        check_loaded(methods.by_label.values())
        home = scenario_folder(user_path(study.out), scenario, identity)
        try:  # a stored plan shows that one is possible
            if not any(os.path.exists(home / run_name(scheme)) for scheme in schemes):  # noqa: PTH110
                refuse_impossible(scenario, schemes)
        except InfeasibleError as error:
            raise InfeasibleError(map(draft.locate, error.mistakes)) from None
        stale = [run.name for run in outdated(home.glob("*"), physics)]
        for name in stale:
            cure = (
                "it is solved again"
                if name in map(run_name, schemes)
                else "solve or score it again"
            )
            terminal.say(
                f"Warning: {name}: your class no longer gives its numbers; {cure}", "yellow"
            )
        _check_storable(scenario, schemes, home, study.force, certify)
        for scheme in schemes:
            folder, ours = home / run_name(scheme), scheme in SCHEMES
            with terminal.working(), _live(scheme, scenario, certify and ours) as progress:
                if ours:
                    record = run_scheme(
                        scenario,
                        scheme,
                        folder,
                        force=study.force or scheme in stale,
                        certify=certify,
                        progress=progress,
                        physics=physics,
                        identity=identity,
                    )
                else:
                    kit, old = Kit(physics, methods), folder.name in stale
                    record = run_method(scenario, scheme, folder, kit, identity, _warn, stale=old)
            if folder.name in stale and not record["path"]:
                set_aside(folder)  # the plan of the class as it was must not stand for this one
            records.append(record)
            _report(record, scenario, certify and ours, study.repair)
    if study.as_json:
        terminal.print_json(records)
    else:
        from covert_cli.store.catalogue import title_in

        title = title_in(home, scenario, identity, draft.overrides)
        summary.print_summary(title, scenario, records, physics)
    if any(record["path"] for record in records):
        terminal.say(f"Stored in {home}\nDraw it with: {terminal.command('plot', home)}")
    if any(record["status"] not in FINISHED for record in records):
        raise typer.Exit(terminal.UNFINISHED)


def _own_physics(
    name: str | None, scenario: Scenario
) -> tuple["type[Physics] | None", PhysicsKey | None]:
    """The class that `--physics` names, once it has passed the probe, and what identifies it."""
    if name is None and not scenario.physics:
        return None, None
    from covert_cli import plugins
    from covert_cli.plugins.checking import check_physics

    physics = None if name is None else plugins.load(name)
    check_physics(scenario, physics)
    return physics, plugins.identify(physics, scenario) if physics else None


def _check_storable(
    scenario: Scenario, schemes: Sequence[str], home: Path, force: bool, certify: bool
) -> None:
    """Refuse, before any work, what could not be stored. Stored runs need only be read."""
    from covert_cli.run.single import is_complete, known_record
    from covert_cli.store.runs import check_replaceable

    for scheme in schemes:
        folder = home / run_name(scheme)
        if afresh := force or scheme not in SCHEMES:
            check_replaceable(folder)
        if not os.access(home, os.X_OK):
            check_writable(home)
        with terminal.working():
            record = known_record(scenario, scheme, folder, force=afresh)
        if not is_complete(record, certify=certify):
            check_writable(folder)


def _warn(warning: str) -> None:
    terminal.say(f"Warning: {warning}", "yellow")


def _report(record: Record, scenario: Scenario, certify: bool, repair: bool) -> None:
    scheme = record["scheme"]
    if record["status"] not in FINISHED:
        terminal.say(f"{scheme}: {record['status']}: {record['message']}", "yellow")
        if "breaches" in record and not repair:
            terminal.say("--repair finds the nearest valid plan.")
    elif scheme not in SCHEMES:
        kept = "kept, by --resume; " * record["cached"]
        terminal.say(f"{scheme}: {kept}{record['message']}")
    else:
        if record["cached"]:
            terminal.say(f"{scheme}: already solved; --force solves it again")
        if note := note_of(record["message"]):
            terminal.say(f"{scheme}: {note}", "yellow")
    if certify and record["path"] and record["upper_bound_bps_hz"] is None:
        from covert_cli.unbounded import why_no_bound

        cause = why_no_bound(scenario, scheme, own_gain=True)  # it must be, if nothing else is
        terminal.say(f"{scheme}: there is no bound for --certify with {cause}", "yellow")


@contextmanager
def _live(
    scheme: str, scenario: Scenario, certify: bool
) -> Iterator[Callable[[int, float], None] | None]:
    """A spinner with the objective's best value so far; in a log, one plain line."""
    console = terminal.console(stderr=True)
    doing = f"{scheme}: solving{' and certifying' * certify}"
    if not console.is_terminal:
        yield lambda iteration, _: terminal.say(doing) if iteration == 1 else None
        return
    label, unit, _ = wording_of(scenario)
    with console.status(Text(doing)) as status:
        yield lambda n, best: status.update(
            Text(f"{doing}, iteration {n}, {label} {best:.6g} {unit}")
        )
