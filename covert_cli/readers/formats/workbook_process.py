"""A program that turns the workbook on its input into text, under a limit on its memory.

It writes lines of JSON. The first lists the visible sheets. Each further line has one sheet's
text, with tabs between the cells, or null if that sheet is too large. It imports nothing of ours,
so that it starts quickly. `workbook` says why it runs apart.
"""

import csv
import io
import json
import re
import sys
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

MEMORY_BYTES = 200_000_000  # beyond what the program takes to start

_BYTES_PER_CELL = 16  # Empty cells count too, up to the last filled one.
_MAX_CELL_LENGTH = 400
_ERROR_CELL = re.compile(
    rb'<c (?=[^>]*\br="([A-Z]+)(\d+)")[^>]*\bt="e"[^>]*(?<!/)>(?:<f[^<]*(?:</f>)?)?<v>([^<]*)</v>'
)


def main(first_sheet: int, slots: int, max_rows: int, max_bytes: int) -> None:
    """Write the sheets from index `first_sheet` on, each with `max_rows` rows in full."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    _limit_memory()
    file = sys.stdin.buffer
    archive = zipfile.ZipFile(file) if zipfile.is_zipfile(file) else None
    members = _worksheet_members(archive, max_bytes) if archive else {}
    file.seek(0)
    workbook = CalamineWorkbook.from_filelike(file)
    names = [
        sheet.name
        for sheet in workbook.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    ]
    _write_line(names)

    for name in names[first_sheet:]:
        member = members.get(name)
        if member and member.file_size > max_bytes:
            _write_line(None)
            continue
        sheet = workbook.get_sheet_by_name(name)
        if sheet.end is None:
            _write_line("")
        elif (sheet.end[0] + 1) * (sheet.end[1] + 1) * _BYTES_PER_CELL > max_bytes:
            _write_line(None)
        else:
            errors = _error_values(archive.read(member)) if archive and member else {}
            _write_line(_as_text(sheet.to_python(skip_empty_area=False), errors, slots, max_rows))


def _write_line(value: object) -> None:
    print(json.dumps(value), flush=True)


def _limit_memory() -> None:
    """Called once the library is loaded, since it reserves much that it never uses."""
    if sys.platform == "linux":
        import resource

        with suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            data_pages = int(Path("/proc/self/statm").read_text(encoding="ascii").split()[5])
            limit = data_pages * resource.getpagesize() + MEMORY_BYTES
            resource.setrlimit(resource.RLIMIT_DATA, (limit, limit))


def _worksheet_members(archive: zipfile.ZipFile, max_bytes: int) -> dict[str, zipfile.ZipInfo]:
    """The file in an .xlsx archive that holds each sheet. For other formats there is none."""
    for member in archive.infolist():
        if "sharedStrings" in member.filename and member.file_size > max_bytes:
            raise MemoryError  # Every sheet needs these.
    members = {}
    with suppress(KeyError, ElementTree.ParseError):
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(
            ".//{*}sheet"
        ):
            for attribute, link_id in sheet.attrib.items():
                if attribute.endswith("}id"):
                    target = targets[link_id].removeprefix("/").removeprefix("xl/")
                    members[sheet.attrib["name"]] = archive.getinfo(f"xl/{target}")
    return members


def _error_values(sheet_xml: bytes) -> dict[int, dict[int, str]]:
    """Values such as #DIV/0!, which calamine gives as empty, by row and by column from 0."""
    errors: dict[int, dict[int, str]] = {}
    if b't="e"' not in sheet_xml:
        return errors
    for letters, row, value in _ERROR_CELL.findall(sheet_xml):
        column = 0
        for letter in letters:
            column = 26 * column + letter - ord("A") + 1
        errors.setdefault(int(row) - 1, {})[column - 1] = value.decode(errors="replace")
    return errors


def _as_text(
    rows: list[list[Any]], errors: dict[int, dict[int, str]], slots: int, max_rows: int
) -> str:
    """One line for each row. Beyond `max_rows` filled rows, a line only shows that it is filled."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    filled_rows = 0
    for index, row in enumerate(rows):
        is_filled = any(cell.strip() if isinstance(cell, str) else True for cell in row)
        # A formula that was copied down below the plan leaves rows that hold only errors.
        if not is_filled and (filled_rows > slots or index not in errors):
            text.write("\n")
            continue
        filled_rows += 1
        if filled_rows > max_rows:
            writer.writerow(["…"])
            continue
        row_errors = errors.get(index, {})
        writer.writerow(row_errors.get(i) or _cell_text(cell) for i, cell in enumerate(row))
    return text.getvalue()


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return " ".join(str(cell)[:_MAX_CELL_LENGTH].split())


if __name__ == "__main__":
    try:
        main(*(int(argument) for argument in sys.argv[1:]))
    except MemoryError:
        sys.exit("MemoryError")
    except Exception as error:
        sys.exit(" ".join(str(error).split()))
