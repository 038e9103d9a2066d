"""The label of a scored plan or of a method, which becomes its run's `scheme`."""

import os
from pathlib import Path
from typing import Any

from covert_cli.errors import Mistake, ScenarioError
from covert_cli.readers.formats.files import run_folder
from covert_cli.scenario import values
from covert_cli.scenario.schemes import SCHEMES, squeezed
from covert_cli.scenario.text import printable


def read_label(label: str | None, table: Any) -> str:
    """Check a label: it is one line of any text, but not the name of a built-in scheme.

    Without one, the label comes from the name of the table's file.
    """
    try:
        text = values.name(_default_label(table) if label is None else label)
    except ValueError as error:
        raise ScenarioError([Mistake("label", str(error))]) from None
    if any(squeezed(text) == squeezed(scheme) for scheme in SCHEMES):
        cause = f"{text} is one of our schemes; give another, with --label or label="
        raise ScenarioError([Mistake("label", cause)])
    return text


def _default_label(table: Any) -> str:
    name = ""
    if folder := run_folder(table):  # Under its own name it would replace that run.
        name = f"{folder.resolve().name} rescored"
    elif isinstance(table, str | os.PathLike):
        name = Path(table).stem
    return printable(name).strip()[: values.MAX_NAME_LENGTH] or "yours"
