"""The user's text: compared without regard to how it was typed, and quoted safely in messages."""

import hashlib
import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

KeyPath = tuple[str | int, ...]  # entries of a list count from 0 here, and from 1 in `dotted`

DASHES = "\u2010\u2011\u2012\u2013\u2014\u2212\ufe63\uff0d"  # as pasted from a PDF, for example

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_FULL_WIDTH_TO_ASCII = {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}
_TO_ASCII = {ord(dash): "-" for dash in DASHES} | _FULL_WIDTH_TO_ASCII
_UNPRINTABLE = ("Cc", "Cs", "Zl", "Zp")  # Unicode's controls, surrogates and line separators
# Words that differ in few letters, but of which each excludes the others in its group.
_OPPOSITES = (
    (
        re.compile(r"(?<![a-z]).?min|least|lowest"),
        re.compile(r"max|most|highest|peak|(?<![a-z])top"),
        re.compile(r"mean|avg|average"),
    ),
    (re.compile(r"(?<![a-z])up"), re.compile(r"down")),
    (re.compile(r"start|begin"), re.compile(r"(?<![a-z])end|stop")),
)


def control_character(text: str) -> str | None:
    """The code of the first character that is not text, such as "U+0007", if there is one."""
    found = _CONTROL.search(text)
    return f"U+{ord(found[0]):04X}" if found else None


def plain(text: str) -> str:
    """A number or a keyword as an English keyboard types it. Superscripts stay: 10² is not 102."""
    if text.isascii():
        return text.strip()
    visible = "".join(char for char in text if unicodedata.category(char) != "Cf")
    return visible.translate(_TO_ASCII).strip()


def keyword(text: str) -> str:
    """A key or a choice in its normal form: lower case, no ligatures, and `_` for any dash."""
    return unicodedata.normalize("NFKC", plain(text)).casefold().replace("-", "_")


def closest(typed: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known word of which `typed` is probably a misspelling, if there is one.

    It is None if the closest word means the opposite, as `max_speed_mps` for `min_speed_mps`.
    """
    matches = get_close_matches(typed[:200], list(known), n=1, cutoff=cutoff)
    return matches[0] if matches and not contradicts(typed, matches[0]) else None


def contradicts(typed: str, known: str) -> bool:
    """Whether the known word says `max`, for example, where the typed one says only `min`."""
    for group in _OPPOSITES:
        in_typed = {word for word in group if word.search(typed)}
        in_known = {word for word in group if word.search(known)}
        if in_typed and in_known - in_typed:
            return True
    return False


def shown(value: object, limit: int = 60) -> str:
    """A piece of the user's input that is short and safe enough to quote in a message."""
    if isinstance(value, list | tuple):
        items = ["[…]" if isinstance(item, list | tuple) else shown(item) for item in value[:6]]
        if len(value) > 6:
            items.append("…")
        text = f"[{', '.join(items)}]"
    elif isinstance(value, dict):
        text = "a set of keys" if value else "{}"
    elif isinstance(value, int) and abs(value) > 10**limit:
        text = "a huge number"
    elif value is None or str(value) == "":
        text = "nothing"
    else:
        text = str(value)
    return printable(text if len(text) <= limit else text[: limit - 1] + "…")


def printable(text: str) -> str:
    """The text with its control characters escaped, so that a terminal does not act on them."""
    characters = []
    for char in text:
        is_control = unicodedata.category(char) in _UNPRINTABLE
        characters.append(ascii(char)[1:-1] if is_control else char)
    return "".join(characters)


def spreadsheet_text(cell: Any) -> Any:
    """The cell, with an apostrophe in front if a spreadsheet would run it as a formula."""
    if isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS):
        return f"'{cell}"
    return cell


def dotted(path: KeyPath) -> str:
    """A key as users write it, such as `wardens.2.radius_m`."""
    return ".".join(str(part + 1) if isinstance(part, int) else shown(part) for part in path)


def user_path(path: str | os.PathLike[str]) -> Path:
    """A path as a shell would read it, with `~` for the home folder."""
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises on `~draft`)


def joined_with_and(phrases: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    *others, last = phrases
    return f"{', '.join(others)} and {last}" if others else last


def text_hash(text: str) -> str:
    """The SHA-256 hash of any text, in hexadecimal digits."""
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()
