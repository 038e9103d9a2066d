"""Scenarios on the command line: `--set`, `covert init` and `covert schema`."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from covert_cli.cli.terminal import say
from covert_cli.errors import Mistake
from covert_cli.scenario import keys
from covert_cli.scenario.load import Draft
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.text import shown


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
