"""The paper's four schemes, which differ in the trajectories that they may optimise."""

import re
from collections.abc import Collection, Iterable
from typing import Literal, NamedTuple

from covert_cli.errors import Mistake, ScenarioError
from covert_cli.scenario.text import keyword
from covert_cli.scenario.values import read_option

# "free" is optimised, "fixed" follows a given path, and "hovering" stays at one optimised point.
Motion = Literal["free", "fixed", "hovering"]


class Scheme(NamedTuple):
    """How the source and the jammers move. Further UAVs move as the source does."""

    source: Motion
    jammer: Motion


SCHEMES = {
    "proposed": Scheme("free", "free"),
    "fixed-s": Scheme("fixed", "free"),  # the paper's benchmark 1
    "fixed-j": Scheme("free", "fixed"),  # benchmark 2
    "hover-j": Scheme("free", "hovering"),  # benchmark 3
}


def read_scheme(text: str, also: Collection[str] = ()) -> str:
    """The name of one scheme, or of one of `also`, however it was spelled: `Fixed_S`, say."""
    return read_option([*SCHEMES, *also], text, "scheme")


def read_schemes(
    texts: str | Iterable[str], labels: Collection[str] = (), baselines: Collection[str] = ()
) -> list[str]:
    """The schemes and the `labels` that the texts name, each once.

    A text may list several, with commas between them. `all` stands for the four schemes and the
    `baselines`.
    """
    if isinstance(texts, str):
        texts = [texts]
    known_labels = {squeezed(label): label for label in labels}
    names: list[str] = []
    for text in texts:
        parts = text.split(",")
        while parts:
            # A label may hold commas itself, so the longest run of parts that is a label wins.
            for count in range(len(parts), 0, -1):
                if label := known_labels.get(squeezed(",".join(parts[:count]))):
                    break
            names.append(label or read_scheme(parts[0], ["all", *labels]))
            parts = parts[count:]
    if not names:
        raise ScenarioError([Mistake("scheme", "name at least one scheme, or all")])
    if "all" in names:
        names = [*SCHEMES, *(name for name in names if name != "all"), *baselines]
    return list(dict.fromkeys(names))


def squeezed(label: str) -> str:
    """A label without its case, spaces and dashes. Two labels that agree in this count as one."""
    return re.sub(r"[\s_]+", "", keyword(label))


def judged_as(scheme: str) -> str:
    """The scheme whose constraints apply to a run. For a label, that is `proposed`."""
    return scheme if scheme in SCHEMES else "proposed"


def rank(scheme: str) -> tuple[int, str, str]:
    """The key that sorts schemes: the built-in four in their order, then labels alphabetically."""
    position = list(SCHEMES).index(scheme) if scheme in SCHEMES else len(SCHEMES)
    return position, scheme.casefold(), scheme


def in_order(schemes: Iterable[str]) -> list[str]:
    """Each scheme once, sorted by `rank`."""
    return sorted(set(schemes), key=rank)
