"""What a scored plan is called."""

import os
import re
from pathlib import Path
from typing import Any

from covert_cli.errors import Mistake, ScenarioError
from covert_cli.readers.formats.files import run_folder
from covert_cli.scenario import values
from covert_cli.scenario.text import keyword, printable
from covert_cli.schemes import SCHEMES


def read_label(label: str | None, table: Any) -> str:
    """One line of any text but a scheme's name. By default it is the file's stem."""
    if label is None:
        stem = Path(table).stem if isinstance(table, str | os.PathLike) else ""
        if folder := run_folder(table):  # its own name is a scheme's, or would replace it
            stem = f"{folder.resolve().name} rescored"
        label = printable(stem).strip()[: values.MAX_NAME_LENGTH] or "yours"
    try:
        text = values.name(label)
    except ValueError as error:
        raise ScenarioError([Mistake("label", str(error))]) from None
    if _letters(text) in map(_letters, SCHEMES):
        cause = f"{text} is one of our schemes; give another, with --label or label="
        raise ScenarioError([Mistake("label", cause)])
    return text


def _letters(text: str) -> str:
    return re.sub(r"[\s_]+", "", keyword(text))
