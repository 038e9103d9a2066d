"""YAML text to plain lists, dicts and strings, with the line of every key.

PyYAML only parses the text into events, and constructs no values. Scalars stay text until the
schema says what they are, so `030` is not octal, `no` is not false and `1:40` is not 100. Events
are read one at a time, so a document that would be huge is refused before it takes much memory.
"""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import yaml

from covert_cli.errors import Mistake, ScenarioError
from covert_cli.scenario.reading.files import clean_lines
from covert_cli.scenario.text import KeyPath, control_character, dotted, keyword, shown

MAX_DEPTH = 20
MAX_VALUES = 250_000  # with aliases expanded; the largest valid scenario has about 212,000

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TOO_DEEP = f"is nested deeper than the limit of {MAX_DEPTH} levels"
_NULLS = ("", "~", "null", "Null", "NULL")
_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "null", "seq", "map")}
_SURROGATE_PAIR = re.compile(r"(?<!\\)\\ud[89ab]\w\w\\ud[c-f]\w\w", re.IGNORECASE)


@dataclass
class Document:
    """The contents of a YAML text."""

    data: Any = None
    locations: dict[KeyPath, str] = field(default_factory=dict)  # of each key: "a.yaml, line 3"
    mistakes: list[Mistake] = field(default_factory=list)  # those that did not stop the reading


def parse(text: str, source: str, *, under: KeyPath = (), numbered: bool = True) -> Document:
    """Read one YAML document. Raises `ScenarioError` if it is not valid YAML.

    `source` names it in messages, with line numbers if it is `numbered`. If the text is the value
    of one key, as for `--set`, `under` is that key.
    """
    return _Reader(source, under, numbered).read(text)


class _Reader:
    """Builds a `Document` from PyYAML's events. Lines count from 0 in here."""

    def __init__(self, source: str, under: KeyPath, numbered: bool) -> None:
        self.source, self.under, self.numbered = source, under, numbered
        self.document = Document()
        self.anchors: dict[str, tuple[Any, int]] = {}  # each with its data and its number of values
        self.events: Iterator[Any] = iter(())
        self.values = 0  # so far, with aliases expanded

    def location(self, line: int) -> str:
        return f"{self.source}, line {line + 1}" if self.numbered else self.source

    def refuse(self, line: int, cause: str, path: KeyPath = ()) -> ScenarioError:
        mistake = Mistake(dotted(path or self.under), cause, self.location(line))
        return ScenarioError([*self.document.mistakes, mistake])

    def read(self, text: str) -> Document:
        lines = clean_lines(text)
        self.events = iter(yaml.parse(self.checked(lines), Loader=_LOADER))
        try:
            for event in self.events:
                if not isinstance(event, yaml.DocumentStartEvent):
                    continue
                first = next(self.events)
                if isinstance(first, yaml.ScalarEvent) and not first.value and not first.style:
                    continue  # a `---` with nothing after it
                if self.values:
                    cause = "a second YAML document starts here; keep one scenario in each file"
                    raise self.refuse(_line(event), cause)
                self.document.data = self.value(first, self.under)
        except yaml.MarkedYAMLError as error:
            raise self.syntax_error(error, lines) from None
        except ScenarioError:
            raise
        except (yaml.YAMLError, ValueError) as error:
            raise self.refuse(0, f"not valid YAML ({shown(error, 200)})") from None
        return self.document

    def syntax_error(self, error: yaml.MarkedYAMLError, lines: list[str]) -> ScenarioError:
        """The refusal for PyYAML's error. An unclosed bracket is reported where it was opened."""
        marks = [mark.line for mark in (error.problem_mark, error.context_mark) if mark] or [0]
        is_unclosed = "flow" in str(error.context) or "scanning" in str(error.context)
        line = min(marks[-1] if is_unclosed else marks[0], len(lines) - 1)
        if "depth" in str(error.problem):  # libyaml looked ahead, and met its own limit first
            return self.refuse(line, _TOO_DEEP)
        cause = (
            f"not valid YAML ({error.problem}) at `{shown(lines[line].strip())}`; check the "
            "indentation, brackets and quotes, and put a space after each colon"
        )
        return self.refuse(line, cause)

    def checked(self, lines: list[str]) -> str:
        """The lines as one text. A tab becomes a space, unless it indents: that is refused."""
        bracketed = "".join(lines).lstrip().startswith("{")  # JSON: indentation means nothing
        for number, line in enumerate(lines):
            if code := control_character(line):
                raise self.refuse(number, f"holds the control character {code}; delete it")
            body = line.lstrip(" \t")
            indented_by_tab = "\t" in line[: len(line) - len(body)]
            if indented_by_tab and self.numbered and not bracketed and not body.startswith("#"):
                raise self.refuse(number, "is indented with a tab; indent with spaces")
        text = "\n".join(lines).replace("\t", " ")
        if bracketed:
            text = _SURROGATE_PAIR.sub(_join_pair, text)
        return text

    def value(self, event: Any, path: KeyPath) -> Any:
        """Read the value of the key at `path`, which begins with this event."""
        line, before = _line(event), self.values
        self.document.locations.setdefault(path, self.location(line))
        if len(path) > MAX_DEPTH:
            raise self.refuse(line, _TOO_DEEP, path[:2])
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                cause = f"*{shown(event.anchor)} has no complete &anchor before it; add one"
                raise self.refuse(line, cause, path)
            data, size = self.anchors[event.anchor]
            self.count(size, line, path)
            return data
        if event.tag is not None and event.tag not in _TAGS:
            cause = f"the tag {shown(event.tag)} is not allowed; write a plain value"
            raise self.refuse(line, cause, path)
        self.count(1, line, path)
        if isinstance(event, yaml.ScalarEvent):
            # At the top a null stays a word: `jammer: null` is not a bare `jammer:`.
            is_quoted = bool(event.style)
            is_text = is_quoted or (len(path) == 1 and event.value != "")
            data = None if event.value in _NULLS and not is_text else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            data = [self.value(item, (*path, at)) for at, item in enumerate(self.members())]
        else:
            data = self.mapping(path)
        if event.anchor:
            self.anchors[event.anchor] = data, self.values - before
        return data

    def count(self, values: int, line: int, path: KeyPath) -> None:
        """Count values towards the limit."""
        self.values += values
        if self.values > MAX_VALUES:
            cause = f"holds more than the limit of {MAX_VALUES:,} values, with aliases expanded"
            raise self.refuse(line, cause, path[:1])

    def members(self) -> Iterator[Any]:
        """Yield the first event of each further member of the current list or mapping."""
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def mapping(self, path: KeyPath) -> dict[str, Any]:
        """Read the rest of the mapping at `path`, with what it merges by `<<`."""
        data: dict[str, Any] = {}
        lines: dict[str, int] = {}
        for event in self.members():
            line = _line(event)
            if not isinstance(event, yaml.ScalarEvent) or event.tag not in (None, *_TAGS):
                raise self.refuse(line, "a key must be a plain word, as in `epsilon: 0.05`", path)
            key = event.value[:201] if _keeps_spelling(path) else keyword(event.value[:200])
            self.document.locations[(*path, key)] = self.location(line)
            if key in lines:
                first = f", on line {lines[key] + 1} and line {line + 1}" if self.numbered else ""
                cause = f"is given twice{first}; keep one"
                self.document.mistakes.append(
                    Mistake(dotted((*path, key)), cause, self.location(line))
                )
            lines[key] = line
            data[key] = self.value(next(self.events), (*path, key))
        if "<<" not in data:
            return data
        merged = data.pop("<<")
        for inherited in merged if isinstance(merged, list) else [merged]:
            if not isinstance(inherited, dict):
                raise self.refuse(lines["<<"], "`<<` merges sets of keys only: `<<: *name`", path)
            data = inherited | data
        return data


def _keeps_spelling(path: KeyPath) -> bool:
    """Whether the keys below `path` stay as typed, since they may be labels or attributes."""
    match path:
        case ("baselines",) | ("baselines", _, _) | ("sweep",):
            return True
        case ("physics",):
            return True
        case ("baselines", _, _, str(section)) | ("sweep", str(section)):
            return keyword(section) == "physics"
    return False


def line_of(lines: Mapping[KeyPath, str], path: KeyPath) -> str:
    """The line of a key or else of its nearest parent, as for one that an alias brought."""
    while path and path not in lines:
        path = path[:-1]
    return lines[path] if path else ""


def _line(event: Any) -> int:
    return int(event.start_mark.line)


def _join_pair(escaped: re.Match[str]) -> str:
    """JSON spells a character beyond U+FFFF as two escapes, which YAML does not accept."""
    return str(json.loads(f'"{escaped[0].replace("U", "u")}"'))
