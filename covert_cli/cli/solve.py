"""`covert solve`."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path

import typer
from rich import box
from rich.table import Table
from rich.text import Text

from covert_cli.cli import terminal
from covert_cli.cli.scenarios import read_draft
from covert_cli.errors import InfeasibleError
from covert_cli.plan import Record, certificate
from covert_cli.scenario.text import printable
from covert_cli.schemes import read_schemes
from covert_cli.store.layout import check_writable, scenario_folder

_COLUMNS = {
    "rate\nbit/s/Hz": ("min_rate_bps_hz", 1, "#.6g"),
    "power\nmW": ("mean_power_w", 1e3, ".4g"),
    "least\nDEP": ("min_dep", 1, ".4f"),
    "S energy\nkJ": ("source_energy_j", 1e-3, ".2f"),
    "J energy\nkJ": ("jammer_energy_j", 1e-3, ".2f"),
    "time\ns": ("solve_time_s", 1, ".2f"),
}


def run(
    config: Path | None,
    scheme_names: Sequence[str],
    settings: Sequence[str],
    out: Path,
    force: bool,
    certify: bool,
    as_json: bool,
) -> None:
    schemes = read_schemes(scheme_names)
    draft = read_draft(config, settings)
    scenario = draft.scenario()
    from covert_cli.study.single import refuse_impossible, run_scheme

    try:
        refuse_impossible(scenario, schemes)
    except InfeasibleError as error:
        raise InfeasibleError(map(draft.locate, error.mistakes)) from None
    check_writable(out)
    home, records = scenario_folder(out, scenario), []
    with terminal.working(), redirect_stdout(sys.stderr):  # a cone solver may print
        for scheme in schemes:
            with _live(scheme, certify) as progress:
                record = run_scheme(
                    scenario, scheme, home / scheme, force=force, certify=certify, progress=progress
                )
            records.append(record)
            if record["status"] != "converged":
                terminal.say(f"{scheme}: {record['status']}: {record['message']}", "yellow")
            elif record["cached"]:
                terminal.say(f"{scheme}: already solved; --force solves it again")
    if as_json:
        terminal.print_json(records)
    else:
        _print_summary(records)
    if any(record["path"] for record in records):
        terminal.say(f"Stored in {home}\nDraw it with: {terminal.command('plot', home)}")
    if any(record["status"] != "converged" for record in records):
        raise typer.Exit(terminal.UNFINISHED)


@contextmanager
def _live(scheme: str, certify: bool) -> Iterator[Callable[[int, float], None] | None]:
    """A spinner with the best rate so far; in a log, one plain line."""
    console = terminal.console(stderr=True)
    doing = f"{scheme}: solving{' and certifying' * certify}"
    if not console.is_terminal:
        yield lambda iteration, _: terminal.say(doing) if iteration == 1 else None
        return
    with console.status(Text(doing)) as status:
        yield lambda n, rate: status.update(Text(f"{doing}, iteration {n}, {rate:.6g} bit/s/Hz"))


def _print_summary(records: Sequence[Record]) -> None:
    console = terminal.console()
    table = Table("scheme", "status", box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for heading in _COLUMNS:
        table.add_column(heading, justify="right", overflow="fold")
    for record in records:
        cells = (
            "-" if record[field] is None else format(record[field] * factor, style)
            for field, factor, style in _COLUMNS.values()
        )
        table.add_row(record["scheme"], record["status"], *cells)
    console.print(printable(records[0]["name"]), style="bold", soft_wrap=True)
    console.print(table)
    for record in records:
        if (bound := record["upper_bound_bps_hz"]) is not None:
            proof = certificate(record["min_rate_bps_hz"], bound)
            console.print(f"{record['scheme']}: {proof}; no plan exceeds {bound:.6g} bit/s/Hz")
