"""Which of a sweep's runs of a user's method are current.

Each command runs a method again, and is a round with a number. Before it starts, it notes the
points that it owes. If it is stopped, their runs are known to be those of an earlier round.
"""

import json
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from covert_cli.errors import NewerFormatError, StoreError
from covert_cli.store import atomic, formats
from covert_cli.store.formats import UnreadableError

FILE = "methods.json"
METHOD, CODE, ROUND = "method", "method_sha256", "method_round"  # in such a run's provenance
_PARTS = {"owed": int, "code": str, "round": int}

ByPoint = dict[str, dict[str, Any]]  # by label, and then by `point_key`


def point_key(cells: Iterable[Any]) -> str:
    return json.dumps(list(cells))


class Round:
    """One command's use of its methods. `owed` says since which round each run is due."""

    def __init__(self, folder: Path) -> None:
        self._folder, self.owed = folder, read(folder)["owed"]
        numbers = (number for points in self.owed.values() for number in points.values())
        self.number: int = max(time.time_ns() // 1000, 1 + max(numbers, default=0))
        self._settled: ByPoint = {}

    def begin(self, labels: Sequence[str], points: Iterable[Iterable[Any]]) -> None:
        if labels and self._folder.is_dir():  # or else there is no earlier run
            due = dict.fromkeys(map(point_key, points), self.number)
            with self._editing() as note:
                for label in labels:
                    note["owed"].setdefault(label, {}).update(due)

    def due_since(self, label: str, cells: Iterable[Any]) -> int:
        return int(self.owed.get(label, {}).get(point_key(cells), 0))

    def settle(self, label: str, cells: Iterable[Any], digest: str) -> None:
        """The point has its row, from the method's code with this digest."""
        self._settled.setdefault(label, {})[point_key(cells)] = digest[:12]

    def note_settled(self) -> None:
        """Note what was settled, once the rows are in the table."""
        if not self._settled or not self._folder.is_dir():
            return
        with self._editing() as note:
            for label, digests in self._settled.items():
                note["code"].setdefault(label, {}).update(digests)
                note["round"].setdefault(label, {}).update(dict.fromkeys(digests, self.number))
                owed = note["owed"].get(label, {}).items()
                note["owed"][label] = {
                    at: n for at, n in owed if at not in digests or n > self.number
                }
        self._settled = {}

    @contextmanager
    def _editing(self) -> Iterator[dict[str, ByPoint]]:
        from covert_cli.store.lock import locked

        with atomic.writing(self._folder / FILE), locked(self._folder):
            yield (note := read(self._folder))
            atomic.write_file(self._folder / FILE, formats.note(note))


def read(folder: Path) -> dict[str, ByPoint]:
    """Since which round each run is `owed`, and the `code` and the `round` that gave each row.

    A note that is missing or damaged says nothing.
    """
    try:
        note: Mapping[str, Any] = formats.read_note(folder / FILE)
        return {
            part: {
                label: {at: kind(value) for at, value in points.items()}
                for label, points in note.get(part, {}).items()
            }
            for part, kind in _PARTS.items()
        }
    except (NewerFormatError, UnreadableError):
        raise
    except (StoreError, AttributeError, KeyError, TypeError, ValueError):
        return {part: {} for part in _PARTS}
