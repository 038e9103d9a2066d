"""From a file to clean text, whatever editor, keyboard or clipboard it went through."""

import re
from pathlib import Path

from covert_cli.errors import refusal
from covert_cli.scenario.reading.encoding import decode
from covert_cli.scenario.text import DASHES

MAX_FILE_MB = 1
MAX_STORED_MB = 8  # a stored scenario has every key and every digit, so it may be larger

_LINE_END = re.compile("\r\r?\n|[\n\r\x0b\x0c\x85\u2028\u2029]")
_ODD_SPACE = re.compile("[\xa0\u1680\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\xad\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]")
# A typographic dash or a bullet that begins an entry of a list.
_BULLET = re.compile(f"^( *)[{DASHES}\u2022](?= )")
# A whole key or value in curly quotation marks.
_CURLY = re.compile(
    r"""(?:^|(?<=[\[{,:-]))( *)(?:[“„”]([^“„”]*)[”“]|[‘‚’]([^‘‚’]*)[’‘])(?= *(?:$|[,\]}:#]))"""
)
_FENCE = re.compile(r" *``` ?\w* *")  # Markdown's fence, copied along with an example
# The full-width punctuation of Chinese and Japanese keyboards, and what YAML needs instead.
_WIDE = dict(zip("，、［］【】｛｝", ",,[][]{}", strict=True)) | {"：": ": ", "＃": " #"}
_WIDE_MARK = f"[{''.join(_WIDE)}]"
_WIDE_AFTER_NAME = re.compile(r"""^( *["']?name["']?) *：""", re.IGNORECASE | re.MULTILINE)
# Free text keeps its own punctuation, so it is matched whole before a single mark can be.
_TEXT_OR_WIDE_MARK = re.compile(
    r"""^( *)["']?name["']? *:.*(?:\n\1 +\S.*)*"""  # the name, which may go on over several lines
    r"""|["']?\bname["']? *: +[^\s"'][^,}\n]*"""  # the name, inside braces
    r"|^ ++[^:：#{｛\n]++(?=[:：] *+(?:#.*+)?\s*+[{｛]? *+(?:set|assume|scheme) *[:：])"  # a label
    r"""|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*'"""  # a quotation
    rf"|#.*|{_WIDE_MARK}",  # a comment, or else one mark
    re.IGNORECASE | re.MULTILINE,
)


def read_text(path: Path, max_mb: int = MAX_FILE_MB) -> tuple[str, bool]:
    """The text of a scenario file, and whether its encoding had to be guessed."""

    where = str(path)
    if path.is_dir():
        raise refusal(where, "this is a folder; give a YAML scenario file")
    try:
        with path.open("rb") as file:
            data = file.read(max_mb * 10**6 + 1)
    except FileNotFoundError:
        raise refusal(
            where, "no such file; check the path, or write one with `covert init`"
        ) from None
    except (OSError, ValueError) as error:
        raise refusal(where, f"cannot be read ({getattr(error, 'strerror', error)})") from None
    if data.startswith(b"PAR1"):
        raise refusal(
            where, "this is a Parquet table; give a YAML file, such as the run's scenario.yaml"
        )
    if len(data) > max_mb * 10**6:
        raise refusal(
            where, f"is larger than the limit of {max_mb} MB; give a smaller YAML scenario file"
        )
    text, guessed = decode(data)
    if text is None:
        raise refusal(where, "is not a text file; save the scenario as YAML in UTF-8")
    return text, guessed


def clean_lines(text: str) -> list[str]:
    """The lines of `text`, with typographic spaces, bullets and punctuation made plain."""
    text = _INVISIBLE.sub("", _ODD_SPACE.sub(" ", text))
    lines = []
    for line in _LINE_END.split(text):
        if _FENCE.fullmatch(line):
            line = ""  # it is kept, so that the other lines keep their numbers
        line = _BULLET.sub(r"\1-", line.rstrip(" \t"))
        lines.append(_CURLY.sub(_straighten, line))
    if not re.search(_WIDE_MARK, text):
        return lines
    text = _WIDE_AFTER_NAME.sub(r"\1: ", "\n".join(lines))
    text = _TEXT_OR_WIDE_MARK.sub(lambda found: _WIDE.get(found[0], found[0]), text)
    return [_CURLY.sub(_straighten, line) for line in text.split("\n")]


def _straighten(quoted: re.Match[str]) -> str:
    """A match of `_CURLY` in YAML's single quotes."""
    inner = quoted[2] if quoted[2] is not None else quoted[3]
    return quoted[1] + "'" + inner.replace("'", "''") + "'"
