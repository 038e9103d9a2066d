"""Remedies for a message, spelled so that they work where the table came from."""

from collections.abc import Mapping
from enum import Enum

from covert_cli.scenario.text import shown
from covert_cli.shell import quote


class Caller(Enum):
    """Who asks for a table to be read. Each has other means to put a mistake right."""

    COMMAND = "covert score"
    PYTHON = "score() in Python"
    METHOD = "a custom method"  # under `solve` or `sweep`, which have no --column

    def column(self, ours: object, theirs: str) -> str:
        """How to have the table's `theirs` read as our column `ours`. A method has no way."""
        ours, theirs = shown(ours), shown(theirs, 100) if theirs else ""
        if self is Caller.PYTHON:
            return f"columns={{{ours!r}: {theirs!r}}}"
        return f"--column {quote(f'{ours}={theirs}')}"

    def settings(self, values: Mapping[str, float]) -> str:
        """How to change these keys of the scenario."""
        if self is Caller.PYTHON:
            pairs = ", ".join(f"{key!r}: {value:.12g}" for key, value in values.items())
            return f"load_scenario(scenario, {{{pairs}}})"
        return " ".join(f"--set {key}={value:.12g}" for key, value in values.items())
