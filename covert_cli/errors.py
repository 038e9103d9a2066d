"""The errors and the warning whose messages are written for the user."""

from collections.abc import Iterable
from dataclasses import dataclass

MAX_LISTED = 30  # mistakes in one message


class CovertError(Exception):
    """The base of all errors that the user can correct. The message gives the cause and a remedy.

    The command line prints it as one message, without a traceback.
    """


@dataclass(frozen=True)
class Mistake:
    """One thing that is wrong or suspicious in the input. Errors and warnings both use it."""

    key: str  # dotted, such as "wardens.2.radius_m"; empty if no single key is at fault
    cause: str  # what is wrong, and what to write instead
    where: str = ""  # a file and line, or a flag

    def __str__(self) -> str:
        return ": ".join(part for part in (self.where, self.key, self.cause) if part)


class ScenarioError(CovertError, ValueError):
    """The input is refused, and nothing was solved or written.

    The message lists every mistake that was found. The attribute `mistakes` holds them as a tuple,
    each with its dotted `key`, its `cause`, and `where` it was given: a file and line, or a flag.
    """

    def __init__(self, mistakes: str | Iterable[Mistake]) -> None:
        listed = [Mistake("", mistakes)] if isinstance(mistakes, str) else mistakes
        self.mistakes = tuple(dict.fromkeys(listed))  # each once, in order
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
    """The scenario is well formed, but it is proven that no plan satisfies its constraints.

    An example is an end point that a UAV cannot reach at its maximum speed. `mistakes` names the
    keys to change. If infeasibility is not proven, the error is a `NoStartError` instead.
    """


class ScenarioWarning(UserWarning):
    """The scenario is accepted as written, but a value looks wrong or a key has no effect.

    An example is `noise_dbm: 1e-14`, which looks like watts. To silence these warnings, call
    `warnings.simplefilter("ignore", ScenarioWarning)`.
    """


class PhysicsError(ScenarioError):
    """A custom `Physics` or `System` cannot be loaded, or violates an assumption of the solver.

    Examples are a gain that is NaN, and a result of the wrong shape. The message names the method
    and the input at which it failed.
    """


class NoStartError(CovertError):
    """The solver found no starting point that satisfies every constraint, though one may exist.

    The message names the constraint. Relaxing it, or raising `solver.starts`, may help.
    """


class StoreError(CovertError):
    """Results cannot be read or written."""


class DamagedError(StoreError):
    """A file of a run or a sweep is missing, or is not as it was written. It may be replaced."""


class NewerFormatError(StoreError):
    """Results were written by a later release, so they are neither read nor replaced."""


class ClusterError(CovertError):
    """The Dask cluster cannot be used."""


def refusal(where: str, cause: str, key: str = "") -> ScenarioError:
    """The error for one mistake in the input. It reads `where: key: cause`."""
    return ScenarioError([Mistake(key, cause, where)])
