"""Scenarios on the command line: `--set`, `covert init` and `covert schema`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from covert_cli.cli.terminal import command, print_json, say
from covert_cli.errors import CovertError, Mistake
from covert_cli.scenario.load import Draft
from covert_cli.scenario.text import shown
from covert_cli.scenario.write import json_schema, template


def read_draft(config: Path | None, settings: Sequence[str]) -> Draft:
    """The file with every `--set` laid over it."""
    draft = Draft.read(config)
    for setting in settings:
        key, equals, value = setting.partition("=")
        where = f"--set {shown(setting)}"
        if equals:
            draft = draft.overridden([(key, value)], where)
        else:
            mistake = Mistake("", "write KEY=VALUE, as in --set I=40", where)
            draft = replace(draft, mistakes=(*draft.mistakes, mistake))
    return draft


def write_template(file: Path) -> None:
    try:
        if not file.parent.exists():
            file.parent.mkdir(parents=True)
        with file.open("x", encoding="utf-8") as stream:
            stream.write(template())
    except FileExistsError:
        raise CovertError(f"{file} exists and is left as it is; give another name") from None
    except OSError as error:
        raise CovertError(f"cannot write {file}: {error.strerror}") from None
    say(f"Wrote {file}. Edit it, then run: {command('solve', file)}")


def print_schema() -> None:
    print_json(json_schema())
