"""A scored plan's message: the verdict, remarks on how its table was read, and the solver's note.

`; ` separates these parts. Each remark begins with "we", and the note with "note: ".
"""

import re
from dataclasses import replace

from covert_cli.plan import Plan, note_of
from covert_cli.readers.table import Table

ROUNDING_CORRECTED = "made elsewhere, and scored here with its rounding errors corrected"


def verdict_of(message: str) -> str:
    """The first part of a message."""
    return re.split("; (?:we |note: )", message, maxsplit=1)[0]


def with_verdict(plan: Plan, verdict: str) -> Plan:
    """The plan with another verdict, and the same note."""
    return replace(plan, message=_joined([verdict], note_of(plan.message)))


def with_remarks(message: str, table: Table) -> str:
    """The message with the remarks on this table, in place of any on another."""
    # A remark may quote a heading, which must not pass for a further part.
    remarks = [remark.replace(";", ",") for remark in table.remarks]
    return _joined([verdict_of(message), *remarks], note_of(message))


def _joined(parts: list[str], note: str) -> str:
    return "; ".join([*parts, f"note: {note}"] if note else parts)
