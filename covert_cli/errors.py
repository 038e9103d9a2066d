"""Every error that is meant for the user to read."""

from collections.abc import Iterable
from dataclasses import dataclass

MAX_LISTED = 30


class CovertError(Exception):
    """Something that the user can put right. The message says what."""


@dataclass(frozen=True)
class Mistake:
    """One thing wrong with the input. `key` is dotted; `where` is a file and line, or a flag."""

    key: str
    cause: str
    where: str = ""

    def __str__(self) -> str:
        return ": ".join(part for part in (self.where, self.key, self.cause) if part)


class ScenarioError(CovertError, ValueError):
    """The input is refused. The message lists every mistake that was found."""

    def __init__(self, mistakes: str | Iterable[Mistake]) -> None:
        listed = [Mistake("", mistakes)] if isinstance(mistakes, str) else mistakes
        self.mistakes = tuple(dict.fromkeys(listed))
        super().__init__(self.mistakes)

    def __str__(self) -> str:
        if len(self.mistakes) == 1:
            return str(self.mistakes[0])
        lines = [f"{len(self.mistakes)} mistakes:"]
        lines += [f"  {mistake}" for mistake in self.mistakes[:MAX_LISTED]]
        if len(self.mistakes) > MAX_LISTED:
            lines.append(f"  and {len(self.mistakes) - MAX_LISTED} more")
        return "\n".join(lines)


class InfeasibleError(ScenarioError):
    """The scenario is well formed, but provably no flight can satisfy it."""


class ScenarioWarning(UserWarning):
    """The scenario is accepted, but a key is probably a slip or has no effect."""


class PhysicsError(ScenarioError):
    """A user's own `Physics` cannot be loaded, or breaks a rule that the solver rests on."""


class NoStartError(CovertError):
    """No flight that keeps every rule was found, though one may exist."""


class StoreError(CovertError):
    """Results cannot be read or written."""


class NewerFormatError(StoreError):
    """Results were written by a later release."""


class ClusterError(CovertError):
    """The Dask cluster cannot be used."""
