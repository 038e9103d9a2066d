"""The four schemes: which of the two paths each one may optimise."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from covert_cli.errors import Mistake, ScenarioError
from covert_cli.scenario.values import choice

Motion = Literal["free", "fixed", "hovering"]


class Scheme(NamedTuple):
    """How each UAV moves."""

    source: Motion
    jammer: Motion


SCHEMES = {
    "proposed": Scheme("free", "free"),
    "fixed-s": Scheme("fixed", "free"),  # the paper's benchmark 1
    "fixed-j": Scheme("free", "fixed"),  # benchmark 2
    "hover-j": Scheme("free", "hovering"),  # benchmark 3
}


def read_scheme(text: str, also: tuple[str, ...] = ()) -> str:
    """The proper name of one scheme."""
    try:
        return choice([*SCHEMES, *also])(text)
    except ValueError as error:
        raise ScenarioError([Mistake("scheme", str(error))]) from None


def read_schemes(texts: str | Iterable[str]) -> list[str]:
    """The proper names of several schemes, each once, with `all` spelled out."""
    texts = [texts] if isinstance(texts, str) else texts
    names = [read_scheme(part, ("all",)) for text in texts for part in text.split(",")]
    if not names:
        raise ScenarioError([Mistake("scheme", "name at least one scheme, or all")])
    return list(SCHEMES) if "all" in names else list(dict.fromkeys(names))


def judged_as(scheme: str) -> str:
    """The scheme whose rules hold for a run. Under any label they are those of `proposed`."""
    return scheme if scheme in SCHEMES else "proposed"


def rank(scheme: str) -> tuple[int, str, str]:
    """Where a scheme is listed: ours in their order, and then labels by the alphabet."""
    return [*SCHEMES, scheme].index(scheme), scheme.casefold(), scheme


def in_order(schemes: Iterable[str]) -> list[str]:
    """Each scheme once, by `rank`."""
    return sorted(set(schemes), key=rank)
