"""Quoting the words of a suggested command, so that the user can paste it into their shell."""

import os
import re
import shlex
import sys

_PLAIN_ON_WINDOWS = re.compile(r"[\w./:+-]+")  # cmd.exe splits at `=`, and PowerShell at `,`


def quote(word: str) -> str:
    """One argument, quoted if it needs to be, for the shells of this system."""
    if sys.platform != "win32":
        return shlex.quote(word)
    # cmd.exe sets PROMPT for the programs that it starts, and PowerShell does not.
    return quote_on_windows(word, in_cmd="PROMPT" in os.environ)


def quote_on_windows(word: str, in_cmd: bool) -> str:
    """One argument for cmd.exe and PowerShell.

    Double quotes work in both, and in Git Bash. Single quotes do not, since cmd.exe passes them on.
    The shells differ only in what they expand inside double quotes: `%NAME%` in cmd.exe, and `$`
    and the backtick in PowerShell. Only then does `in_cmd` matter.
    """
    if _PLAIN_ON_WINDOWS.fullmatch(word):
        return word
    if not in_cmd and re.search('[$`"“”„]', word):
        return "'" + re.sub("(['‘’‚‛])", r"\1\1", word) + "'"
    # A program reads backslashes before a quotation mark in pairs, and "" as one quotation mark.
    word = re.sub(r'(\\+)("|$)', r"\1\1\2", word).replace('"', '""')
    if in_cmd and word.count("%") > 1:
        word = re.sub(r"%(\w)", r'%"\1"', word)  # no variable has quotation marks in its name
    return f'"{word}"'
