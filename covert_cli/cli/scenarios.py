"""The scenario of a command: its file, with every `--set` laid over it."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from covert_cli.cli.terminal import show_warnings
from covert_cli.errors import Mistake
from covert_cli.scenario import keys
from covert_cli.scenario.draft import Draft
from covert_cli.scenario.experiment import scenario_and_experiment
from covert_cli.scenario.schema import Scenario
from covert_cli.scenario.text import shown

_WHO_RUNS_IT = {
    "baselines": "`covert solve` and `covert sweep` run it",
    "sweep": "`covert sweep` runs it",
}


def read_draft(config: Path | None, settings: Sequence[str]) -> Draft:
    """The file with every `--set` laid over it, not yet checked."""
    draft = Draft.read(config)
    for setting in sorted(settings, key=keys.override_order):
        key, *value = re.split("[=＝]", setting, maxsplit=1)
        where = f"--set {shown(setting)}"
        if value:
            draft = draft.overridden([(key, value[0])], where)
        else:
            mistake = Mistake("", "write KEY=VALUE, as in --set I=40", where)
            draft = replace(draft, mistakes=(*draft.mistakes, mistake))
    return draft


def read_scenario(
    config: Path | None, settings: Sequence[str], uses: Collection[str] = ()
) -> tuple[Draft, Scenario]:
    """The draft and its checked scenario, after printing its warnings.

    `uses` names those of the sections `baselines` and `sweep` that the command runs. If the file
    has another, the user is told.
    """
    draft = read_draft(config, settings)
    scenario, _ = scenario_and_experiment(draft)
    show_warnings(draft.warning_texts(scenario))
    for section, entries in draft.experiment.items():
        if entries and section not in uses:
            cause = f"this command does not use the section; {_WHO_RUNS_IT[section]}"
            show_warnings([draft.locate(Mistake(section, cause))])
    return draft, scenario
