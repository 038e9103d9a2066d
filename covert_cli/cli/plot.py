"""`covert plot`."""

from collections.abc import Sequence
from pathlib import Path

import typer

from covert_cli.cli import terminal
from covert_cli.errors import Mistake, ScenarioError
from covert_cli.scenario.values import choice
from covert_cli.store.layout import check_writable, find

FORMATS = ("png", "pdf", "svg")


def run(path: Path, format_names: Sequence[str], out: Path | None, animate: bool) -> None:
    try:
        formats = [choice(FORMATS)(name) for names in format_names for name in names.split(",")]
    except ValueError as error:
        raise ScenarioError([Mistake("--format", str(error))]) from None
    found = find(path, inside_sweeps=False)
    out = out or (path if path.is_dir() else path.parent) / "figures"
    check_writable(out)
    from covert_cli.plots.gallery import Gallery

    gallery = Gallery(out, list(dict.fromkeys(formats)), animate)
    with terminal.working():
        for section in gallery.draw(found):
            terminal.say(f"Drew {len(section.figures)} figures in {out / section.folder}")
        for problem in gallery.problems:
            terminal.say(f"Skipped: {problem}", "yellow")
        if gallery.sections:
            terminal.say(f"Open {gallery.write_index()}")
    if gallery.problems:
        raise typer.Exit(terminal.UNFINISHED)
