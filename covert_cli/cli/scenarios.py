"""Scenarios on the command line: `--set`, `covert init` and `covert schema`."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from covert_cli.cli.terminal import command, print_json, say
from covert_cli.errors import CovertError, Mistake
from covert_cli.scenario import keys
from covert_cli.scenario.load import Draft
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.text import shown
from covert_cli.scenario.writing.template import json_schema, template
from covert_cli.store.atomic import create_file


def read_draft(config: Path | None, settings: Sequence[str]) -> Draft:
    """The file with every `--set` laid over it."""
    draft = Draft.read(config)
    for setting in sorted(settings, key=keys.turn):
        key, *value = re.split("[=＝]", setting, maxsplit=1)
        where = f"--set {shown(setting)}"
        if value:
            draft = draft.overridden([(key, value[0])], where)
        else:
            mistake = Mistake("", "write KEY=VALUE, as in --set I=40", where)
            draft = replace(draft, mistakes=(*draft.mistakes, mistake))
    return draft


def read_scenario(config: Path | None, settings: Sequence[str]) -> tuple[Draft, Scenario]:
    """The draft and its checked scenario. Its warnings are shown."""
    draft = read_draft(config, settings)
    scenario = draft.scenario()
    show_doubts(draft.warning_texts(scenario))
    return draft, scenario


def show_doubts(warning_texts: Iterable[Mistake]) -> None:
    for warning in warning_texts:
        say(f"Warning: {warning}", "yellow")


def write_template(file: Path) -> None:
    if not create_file(file, template().encode()):
        raise CovertError(f"{file} exists and is left as it is; give another name")
    say(f"Wrote {file}. Edit it, then run: {command('solve', file)}")


def print_schema() -> None:
    print_json(json_schema())
