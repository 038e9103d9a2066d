"""`covert plot`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from covert_cli.cli import terminal
from covert_cli.cli.options import Rename, Results, command
from covert_cli.errors import Mistake, ScenarioError
from covert_cli.scenario.text import user_path
from covert_cli.scenario.values import choice
from covert_cli.store.layout import check_writable, find

FORMATS = ("png", "pdf", "svg", "eps")


@command
def plot(
    path: Results,
    formats: Annotated[
        list[str] | None,
        typer.Option(
            "--format", metavar="F", help="png, pdf, svg or eps. Repeatable. Default: png."
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Where to draw. Default: PATH/figures.")
    ] = None,
    animate: Annotated[bool, typer.Option("--animate", help="Add a GIF of each flight.")] = False,
    rename: Rename = None,
) -> None:
    """Draw every stored run and sweep, with CSV files and an index.html."""
    _run(path, formats or ["png"], out, animate, rename or [])


def _run(
    path: Path, format_names: Sequence[str], out: Path | None, animate: bool, rename: Sequence[str]
) -> None:
    try:
        formats = [choice(FORMATS)(name) for names in format_names for name in names.split(",")]
    except ValueError as error:
        raise ScenarioError([Mistake("--format", str(error))]) from None
    path = user_path(path)
    found = find(path, inside_sweeps=False)
    root = path if path.is_dir() else path.parent
    out = user_path(out) if out else root / "figures"
    check_writable(out)
    from covert_cli.report.figures.gallery.ownership import check_page

    check_page(out / "index.html")  # before the slow imports
    from covert_cli.report.comparison.gathering import gather
    from covert_cli.report.comparison.naming import read_renames
    from covert_cli.report.figures.drawing import fonts
    from covert_cli.report.figures.gallery.page import Gallery

    results = gather(found)
    renames = read_renames(rename, results.schemes()) if results.schemes() else {}
    gallery = Gallery(results, out, list(dict.fromkeys(formats)), animate, renames)
    with terminal.working():
        for section in gallery.draw():
            count, folder = len(section.figures), out / section.folder
            terminal.say(f"Drew {count} figures of {section.title} in {folder}")
            for note in dict.fromkeys(figure.note for figure in section.figures if figure.note):
                terminal.say(f"  {note}")
        if gallery.missing_characters:
            terminal.say(f"Warning: {fonts.missing_font(gallery.missing_characters)}", "yellow")
        for warning in gallery.warning_texts:
            terminal.say(f"Warning: {warning}", "yellow")
        for problem in gallery.problems:
            terminal.say(f"Skipped: {problem}", "yellow")
        if gallery.sections:
            gallery.clear_stale(root)
            terminal.say(f"Open {gallery.write_index()}")
    if gallery.problems:
        raise typer.Exit(terminal.UNFINISHED)
