"""From the bytes of a user's file to text, whichever program saved it."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ACCENTED = "[àáâãäåçèéêëíîïñóôõöùúûüßÄÅÉÖÜ]"
_WESTERN = re.compile(  # how Windows-1252 is really used; other code pages look otherwise in it
    rf"(?<=[A-Za-z])(?:ç[ãõ]|[öü]ß|{_ACCENTED})|{_ACCENTED}(?=[a-z])|(?<=[A-Za-z])’(?=[a-z])"
    r"|(?<![^\s\[,])(?:[–—±×\xa0](?=[\s\d])|“[ -~]*”|‘[ -~]*’)|(?<=\d)°"
)


def decode(data: bytes) -> tuple[str | None, bool]:
    """The text, or None if it is not text; and whether its encoding had to be guessed."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\x00" in data:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text, guessed = data.decode(encoding), False
    except UnicodeDecodeError:
        if encoding != "utf-8":
            return None, False
        lines = data.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)
        text, guessed = "".join(map(_decode_line, lines)), True
    return (None if "\x00" in text else text.removesuffix("\x1a")), guessed


def _decode_line(line: bytes) -> str:
    """UTF-8 as far as it is valid up to a comment, and Windows-1252 otherwise."""
    body, mark, comment = line.partition(b"#")
    try:
        return body.decode() + (mark + comment).decode("cp1252", errors="replace")
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")


def looks_western(text: str) -> bool:
    """Whether text that was read as Windows-1252 is likely to have been written in it."""
    return _WESTERN.sub("", text).isascii()
