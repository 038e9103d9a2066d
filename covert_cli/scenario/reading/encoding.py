"""From the bytes of a user's file to text, whichever program saved it."""

import codecs
import re

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ACCENTED = "[àáâãäåçèéêëíîïñóôõöùúûüßÄÅÉÖÜ]"
# The ways in which Western text uses characters beyond ASCII. Text in another code page, such as
# GBK, gives other patterns when it is read as Windows-1252.
_WESTERN = re.compile(
    rf"(?<=[A-Za-z])(?:ç[ãõ]|[öü]ß|{_ACCENTED})|{_ACCENTED}(?=[a-z])"  # accents inside a word
    r"|(?<=[A-Za-z])’(?=[a-z])"  # an apostrophe
    r"|(?<![^\s\[,])(?:[–—±×\xa0](?=[\s\d])|“[ -~]*”|‘[ -~]*’)"  # a sign, or a quotation
    r"|(?<=\d)°"
)


def decode(data: bytes) -> tuple[str | None, bool]:
    """The text, or None if the bytes are not text; and whether its encoding had to be guessed."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\x00" in data:  # UTF-16 without its mark
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text, guessed = data.decode(encoding), False
    except UnicodeDecodeError:
        if encoding != "utf-8":
            return None, False
        lines = data.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)
        text, guessed = "".join(map(_decode_line, lines)), True
    if "\x00" in text:
        return None, guessed
    return text.removesuffix("\x1a"), guessed  # old Windows tools end a file with Ctrl-Z


def _decode_line(line: bytes) -> str:
    """Decode a line as UTF-8 if only its comment is not, and otherwise as Windows-1252."""
    body, mark, comment = line.partition(b"#")
    try:
        return body.decode() + (mark + comment).decode("cp1252", errors="replace")
    except UnicodeDecodeError:
        return line.decode("cp1252", errors="replace")


def looks_western(text: str) -> bool:
    """Whether text that was read as Windows-1252 is likely to have been written in it."""
    return _WESTERN.sub("", text).isascii()
