"""Which schemes a figure or a table shows, in which order, and under which names."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

from covert_cli.errors import Mistake, ScenarioError
from covert_cli.scenario import values
from covert_cli.scenario.schemes import in_order
from covert_cli.scenario.text import keyword, shown

_MAX_LISTED = 12  # schemes that a message lists
_FORMULA = re.compile(r"(?<!\\)\$(?:[^$\\]|\\.)+\$")  # such as $\varepsilon = 0.1$


@dataclass(frozen=True)
class Naming:
    """The user's `--scheme`, `--rename` and `--math`. Schemes are given by their stored names."""

    chosen: Sequence[str] = ()  # in the user's order; empty if every scheme is shown
    renames: Mapping[str, str] = field(default_factory=dict)
    formulas: Sequence[str] = ()  # the pieces `$…$` that are typeset; any other `$` is text
    default_order: Sequence[str] = ()  # of the schemes that are not chosen

    def name(self, scheme: str) -> str:
        """What a figure or a table calls the scheme."""
        return self.renames.get(scheme, scheme)

    def shows(self, scheme: str) -> bool:
        return not self.chosen or scheme in self.chosen

    def ordered(self, schemes: Iterable[str]) -> list[str]:
        """Each scheme once: the chosen ones in the user's order, and then any others."""
        present = in_order(schemes)
        first = [scheme for scheme in (*self.chosen, *self.default_order) if scheme in present]
        return list(dict.fromkeys([*first, *present]))


def formulas_in(labels: Iterable[str]) -> list[str]:
    """The pieces `$…$` of these labels, with their dollar signs."""
    found = (formula for label in labels for formula in _FORMULA.findall(label))
    return list(dict.fromkeys(found))


def split_at_formulas(text: str, formulas: Sequence[str]) -> list[str]:
    """The pieces of a text. Those at odd positions are formulas, and the others are plain text."""
    if not formulas:
        return [text]
    return re.split("(" + "|".join(map(re.escape, formulas)) + ")", text)


def match_scheme(text: str, schemes: Sequence[str]) -> str | None:
    """The scheme that the text names. Letter case matters only where it tells two apart."""
    if text.strip() in schemes:
        return text.strip()
    alike = [scheme for scheme in schemes if keyword(scheme) == keyword(text)]
    return alike[0] if len(alike) == 1 else None


def unknown_scheme(text: str, schemes: Sequence[str], where: str) -> Mistake:
    """The message for a name that matches none of the schemes."""
    by_keyword = {keyword(scheme): scheme for scheme in schemes}
    if close := get_close_matches(keyword(text), by_keyword, 1):
        hint = f"did you mean {shown(by_keyword[close[0]])}?"
    else:
        hint = "there are " + ", ".join(map(shown, schemes[:_MAX_LISTED]))
        if len(schemes) > _MAX_LISTED:
            hint += ", …"
    return Mistake("", f"no run here has the scheme `{shown(text)}`; {hint}", where)


def find_scheme(text: str, schemes: Sequence[str], renames: Mapping[str, str], where: str) -> str:
    """The stored name of the scheme that the text gives, by its stored name or its new one."""
    stored_names = _stored_names(schemes, renames)
    found = match_scheme(text, schemes) or match_scheme(text, list(stored_names))
    if found is None:
        raise ScenarioError([unknown_scheme(text, list(stored_names), where)])
    return stored_names[found]


def _stored_names(schemes: Sequence[str], renames: Mapping[str, str]) -> dict[str, str]:
    """From every name that a scheme has to its stored name."""
    return {new: old for old, new in renames.items()} | {scheme: scheme for scheme in schemes}


def read_choice(
    texts: str | Iterable[str], schemes: Sequence[str], renames: Mapping[str, str], where: str
) -> list[str]:
    """The stored names of the schemes that `--scheme` gives, each once and in the user's order.

    A text may list several, with commas. `all` stands for every scheme.
    """
    known = list(_stored_names(schemes, renames))
    chosen: list[str] = []
    for text in [texts] if isinstance(texts, str) else map(str, texts):
        is_one_name = match_scheme(text, known) is not None  # a label may hold a comma
        for part in [text] if is_one_name else text.split(","):
            if keyword(part) == "all" and match_scheme(part, known) is None:
                chosen += schemes
            else:
                chosen.append(find_scheme(part, schemes, renames, where))
    return list(dict.fromkeys(chosen))


def read_renames(
    given: Mapping[str, str] | Iterable[str],
    schemes: Sequence[str],
    defaults: Mapping[str, str] | None = None,
) -> dict[str, str]:
    """From the stored names of schemes to their new names.

    `given` is a mapping, or the texts of `--rename`. It overrides `defaults`, which are the labels
    of a style file.
    """
    if isinstance(given, Mapping):
        requests = [(str(old), new, "rename") for old, new in given.items()]
    else:
        texts = [given] if isinstance(given, str) else given
        requests = [_split_rename(text, schemes) for text in texts]
    renames: dict[str, str] = {}
    for old, new, where in requests:
        scheme = find_scheme(old, schemes, {}, where)
        if scheme in renames:
            raise ScenarioError([Mistake(shown(scheme), "is renamed twice; keep one", where)])
        try:
            renames[scheme] = values.name(new)
        except ValueError as error:
            raise ScenarioError([Mistake("the new name", str(error), where)]) from None
    renames = {**(defaults or {}), **renames}
    _check_names_differ(schemes, renames)
    return renames


def _split_rename(text: str, schemes: Sequence[str]) -> tuple[str, str, str]:
    """The old name, the new name and the flag. Either name may hold `=`, as in `DRL (γ=0.9)`."""
    where = f"--rename {shown(text)}"
    equals_signs = [index for index, character in enumerate(text) if character in "=＝"]
    if not equals_signs:
        raise ScenarioError([Mistake("", 'write OLD=NEW, as in "proposed=Lei et al."', where)])
    after_a_scheme = [index for index in equals_signs if match_scheme(text[:index], schemes)]
    cut = after_a_scheme[-1] if after_a_scheme else equals_signs[0]
    return text[:cut], text[cut + 1 :], where


def _check_names_differ(schemes: Sequence[str], renames: Mapping[str, str]) -> None:
    scheme_called: dict[str, str] = {}
    for scheme in schemes:
        name = renames.get(scheme, scheme)
        if name in scheme_called:
            cause = (
                f"{shown(scheme_called[name])} and {shown(scheme)} would both be `{shown(name)}`"
            )
            raise ScenarioError([Mistake("rename", f"{cause}; give each its own name")])
        scheme_called[name] = scheme
