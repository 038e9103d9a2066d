"""`covert schema`: print the JSON Schema of a scenario file."""

from covert_cli.cli import terminal
from covert_cli.cli.options import command
from covert_cli.scenario.writing.template import json_schema


@command
def schema() -> None:
    """Print the JSON Schema of a scenario file, for completion in editors."""
    terminal.print_json(json_schema())
