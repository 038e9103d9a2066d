"""Workbooks: .xlsx, .xlsb, .xls and .ods. One sheet is read, and a warning names the others.

The library that reads them, calamine, allocates the whole rectangle up to a sheet's last cell,
and ends the process if it cannot. One stray cell would so end a user's notebook. Therefore
`workbook_process` runs it apart, and turns each sheet into text.
"""

import json
import re
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import replace
from typing import IO

from covert_cli.errors import Mistake, ScenarioError, refusal
from covert_cli.readers.formats import workbook_process
from covert_cli.readers.formats.delimited import read_delimited
from covert_cli.readers.formats.header import MAX_TITLE_LINES
from covert_cli.readers.formats.orientation import with_row_per_slot
from covert_cli.readers.raw import MAX_BYTES, TOO_LARGE, Expected, RawTable
from covert_cli.scenario.text import shown

_POLL_S = 0.02
_MAX_TIME_S = 60
_OUT_OF_MEMORY = re.compile(rb"memory allocation|MemoryError|limit exceeded")
_TOO_LARGE_SHEET = f"{TOO_LARGE}; save only the plan, with no stray cell far from it"


def read_workbook(file: IO[bytes], origin: str, expected: Expected) -> RawTable:
    """The visible sheet that is most like a plan, by its headings and its number of rows."""
    texts = _sheet_texts(file, origin, expected)
    tables, too_large, unreadable = {}, [], []
    for name, text in texts.items():
        where = f"{origin}, sheet {shown(name)}" if len(texts) > 1 else origin
        if text is None:
            too_large.append(refusal(where, _TOO_LARGE_SHEET))
            continue
        try:
            table = read_delimited(text, where, expected, is_worksheet=True)
            tables[name] = with_row_per_slot(table, expected)
        except ScenarioError as error:
            unreadable.append(error)
    if not tables:
        errors = too_large + unreadable
        raise errors[0] if errors else refusal(origin, "is empty")

    def likeness_to_a_plan(name: str) -> tuple[bool, int, bool]:
        known = expected.count_known(tables[name].headings)
        extra_rows = len(tables[name].cells_or_empty(0)) - expected.slots  # One may hold units.
        return known > 1 and extra_rows in (0, 1), known, extra_rows == 0

    best = max(tables, key=likeness_to_a_plan)
    if too_large and not any(likeness_to_a_plan(best)):  # The plan must be in that sheet.
        raise too_large[0]
    table = tables[best]
    others = [shown(name) for name in texts if name != best]
    if not others:
        return table
    cause = f"only this sheet is read, and not {shown(', '.join(others), 200)}"
    return replace(
        table,
        warnings=(*table.warnings, Mistake("", cause, table.origin)),
        other_sheets=tuple(f"sheet {name}" for name in others),
    )


def _sheet_texts(file: IO[bytes], origin: str, expected: Expected) -> dict[str, str | None]:
    """The text of each visible sheet that is not empty, or None for one that is too large."""
    texts: list[str | None] = []
    while True:
        output, out_of_memory = _run_process(file, origin, expected, first_sheet=len(texts))
        whole_lines = output.split(b"\n")[:-1]
        if not whole_lines:  # It could not even open the workbook.
            raise refusal(origin, _TOO_LARGE_SHEET)
        names, *further_texts = (json.loads(line) for line in whole_lines)
        texts += further_texts
        if out_of_memory:  # A new process goes on after the sheet that ended this one.
            texts.append(None)
        if len(texts) >= len(names):
            return {name: text for name, text in zip(names, texts, strict=False) if text != ""}


def _run_process(
    file: IO[bytes], origin: str, expected: Expected, first_sheet: int
) -> tuple[bytes, bool]:
    """The output of `workbook_process`, and whether it ran out of memory or time."""
    max_rows = MAX_TITLE_LINES + expected.max_rows
    arguments = [str(number) for number in (first_sheet, expected.slots, max_rows, MAX_BYTES)]
    command = [sys.executable, "-P", workbook_process.__file__, *arguments]
    deadline = time.monotonic() + _MAX_TIME_S
    was_stopped = False
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=file, stdout=pipe, stderr=pipe) as child:
        try:
            while True:
                with suppress(subprocess.TimeoutExpired):
                    output, complaint = child.communicate(timeout=_POLL_S)
                    break
                if time.monotonic() > deadline or _uses_too_much_memory(child.pid):
                    was_stopped = True
                    child.kill()
        finally:
            child.kill()
    if was_stopped or _OUT_OF_MEMORY.search(complaint):
        return output, True
    if child.returncode:
        last_line = complaint.decode(errors="replace").strip().rpartition("\n")[2]
        cause = shown(last_line or "its reader crashed", 100)
        raise refusal(origin, f"is not a readable workbook ({cause}); save it again, or as CSV")
    return output, False


def _uses_too_much_memory(pid: int) -> bool:
    """Only Linux holds the process to its own limit, so it is also watched from outside."""
    import psutil

    try:
        processes = [psutil.Process(pid)]
        if sys.platform == "win32":  # A virtual environment's python.exe starts the real one.
            processes += processes[0].children()
        used_bytes = sum(process.memory_info().rss for process in processes)
    except (psutil.Error, OSError):  # It has just ended.
        return False
    return bool(used_bytes > 2 * workbook_process.MEMORY_BYTES)
