"""Users' words: compared without regard to how they were typed, and quoted safely."""

import os
import re
import unicodedata
from pathlib import Path
from typing import Any

KeyPath = tuple[str | int, ...]  # list positions count from 0 here, and from 1 in `dotted`

DASHES = "\u2010\u2011\u2012\u2013\u2014\u2212\ufe63\uff0d"
_FORMULA = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_PLAIN = {ord(dash): "-" for dash in DASHES} | {
    wide: chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)
}


def control_character(text: str) -> str | None:
    """The code of the first character that is not text, if there is one."""
    found = _CONTROL.search(text)
    return f"U+{ord(found[0]):04X}" if found else None


def plain(text: str) -> str:
    """A number or a keyword as a keyboard would type it. Superscripts stay: 10² is not 102."""
    if text.isascii():
        return text.strip()
    visible = "".join(char for char in text if unicodedata.category(char) != "Cf")
    return visible.translate(_PLAIN).strip()


def keyword(text: str) -> str:
    """A key or a choice, without regard to case, ligatures or the kind of dash."""
    return unicodedata.normalize("NFKC", plain(text)).casefold().replace("-", "_")


def shown(value: object, limit: int = 60) -> str:
    """A short piece of the user's input, fit to quote in a message."""
    if isinstance(value, list | tuple):
        items = ["[…]" if isinstance(item, list | tuple) else shown(item) for item in value[:6]]
        text = "[" + ", ".join(items + ["…"] * (len(value) > 6)) + "]"
    elif isinstance(value, dict):
        text = "a set of keys"
    elif isinstance(value, int) and abs(value) > 10**limit:
        text = "a huge number"
    else:
        text = "nothing" if value is None or str(value) == "" else str(value)
    return printable(text if len(text) <= limit else text[: limit - 1] + "…")


def printable(text: str) -> str:
    """`text` with control characters spelled out, so that a terminal only shows them."""
    hidden = ("Cc", "Cs", "Zl", "Zp")
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in hidden else c for c in text)


def spreadsheet_text(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA) else cell


def dotted(path: KeyPath) -> str:
    """A key as users write it, such as `wardens.2.radius_m`."""
    return ".".join(str(part + 1) if isinstance(part, int) else shown(part) for part in path)


def user_path(path: str | os.PathLike[str]) -> Path:
    """A path as a shell would read it, with `~` for the home folder."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path's own raises on `~draft`)
