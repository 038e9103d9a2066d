"""A text file: its size limits and its encoding. `delimited` then splits it into cells."""

import locale
from contextlib import suppress
from dataclasses import replace
from typing import IO

from covert_cli.errors import refusal
from covert_cli.readers.formats.delimited import read_delimited
from covert_cli.readers.formats.orientation import with_row_per_slot
from covert_cli.readers.names import normalise
from covert_cli.readers.raw import MAX_BYTES, MAX_LINES, Expected, RawTable
from covert_cli.scenario.reading.encoding import decode, looks_western

_KEPT_TAIL_BYTES = 2**16  # of a file's blank end, which holds the last row's empty cells
_HEADER_CHARACTERS = 20_000  # Headings are looked for in so many characters at the start.
# The code pages in which Excel and MATLAB save text on Windows, outside western Europe.
_CODE_PAGES = {
    "gb18030": "GBK",
    "cp950": "Big5",
    "cp932": "Shift JIS",
    "cp949": "EUC-KR",
    "cp1251": "Windows-1251",
    "cp1250": "Windows-1250",
}


def read_text(file: IO[bytes], origin: str, expected: Expected) -> RawTable:
    """CSV and its relatives, in any of the encodings that users' programs write."""
    data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        cause = f"is larger than the limit of {MAX_BYTES / 1e6:g} MB; save only the plan"
        raise refusal(origin, cause)
    filled = data.rstrip(b",; \t\r\n\x00")  # A spreadsheet may add a million empty rows.
    lines = 1 + (filled.count(b"\n") or filled.count(b"\r"))
    if lines > MAX_LINES:
        cause = f"has {lines:,} lines and the limit is {MAX_LINES:,}"
        raise refusal(origin, f"{cause}; give one episode, with one row for each slot")

    whole_characters = len(filled) // 4 * 4  # A character of UTF-32 has four bytes.
    data = data[: whole_characters + _KEPT_TAIL_BYTES]
    text, is_guess = decode(data)
    if text is None:
        cause = "is neither text nor Parquet, nor a workbook, .mat, .npy or .npz; save it as CSV"
        raise refusal(origin, cause)
    remark = ""
    if is_guess:
        text, encoding = _in_likeliest_encoding(data, text, expected)
        remark = (
            f". Its encoding is not UTF-8, and was read as {encoding}; if a heading looks wrong, "
            "save it as UTF-8, or give that column's number"
        )
    table = with_row_per_slot(read_delimited(text, origin, expected), expected)
    return replace(table, encoding_remark=remark)


def _in_likeliest_encoding(data: bytes, western: str, expected: Expected) -> tuple[str, str]:
    """The text of a file that is not UTF-8, and the name of the encoding that it was read in.

    `western` is the text as Windows-1252. Headings that the user has named decide. Without
    them, GBK is taken if the file holds only its common characters.
    """
    readings = {"Windows-1252": western}
    local = locale.getpreferredencoding(False)
    for codec, name in {**_CODE_PAGES, local: _CODE_PAGES.get(local, local)}.items():
        with suppress(UnicodeDecodeError, LookupError):
            readings.setdefault(name, data.decode(codec))

    foreign_headings = [heading for heading in expected.headings if not heading.isascii()]
    if foreign_headings:
        for name, text in readings.items():
            top = normalise(text, _HEADER_CHARACTERS)
            if all(heading in top for heading in foreign_headings):
                return text, name
    if not looks_western(western[:_HEADER_CHARACTERS]):
        with suppress(UnicodeDecodeError):
            return data.decode("gb2312"), "GBK"
    return western, "Windows-1252"
