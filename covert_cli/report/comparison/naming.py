"""`--rename`: what the schemes are called in a figure or a table."""

from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches

from covert_cli.errors import Mistake, ScenarioError
from covert_cli.scenario import values
from covert_cli.scenario.text import keyword, shown

_MOST_LISTED = 12


def find_scheme(text: str, schemes: Sequence[str], where: str) -> str:
    """The one of `schemes` that the text names, in whatever case if that leaves no doubt."""
    if found := _named(text, schemes):
        return found
    by_keyword = {keyword(scheme): scheme for scheme in schemes}
    close = get_close_matches(keyword(text), by_keyword, 1)
    listed = ", ".join(map(shown, schemes[:_MOST_LISTED])) + ", …" * (len(schemes) > _MOST_LISTED)
    hint = f"did you mean {shown(by_keyword[close[0]])}?" if close else f"there are {listed}"
    raise ScenarioError([Mistake("", f"no run here has the scheme `{shown(text)}`; {hint}", where)])


def _named(text: str, schemes: Sequence[str]) -> str | None:
    alike = [scheme for scheme in schemes if keyword(scheme) == keyword(text)]
    return text.strip() if text.strip() in schemes else alike[0] if len(alike) == 1 else None


def read_renames(
    given: Mapping[str, str] | Iterable[str], schemes: Sequence[str]
) -> dict[str, str]:
    """From the schemes to their new names. `given` is a mapping, or the texts of `--rename`."""
    if isinstance(given, Mapping):
        triples = [(str(old), new, "rename") for old, new in given.items()]
    else:
        triples = [_split(text, schemes) for text in ([given] if isinstance(given, str) else given)]
    renames: dict[str, str] = {}
    for old, new, where in triples:
        if (scheme := find_scheme(old, schemes, where)) in renames:
            raise ScenarioError([Mistake(shown(scheme), "is renamed twice; keep one", where)])
        try:
            renames[scheme] = values.name(new)
        except ValueError as error:
            raise ScenarioError([Mistake("the new name", str(error), where)]) from None
    owners: dict[str, str] = {}
    for scheme in schemes:
        name = renames.get(scheme, scheme)
        if (first := owners.setdefault(name, scheme)) != scheme:
            cause = f"{shown(first)} and {shown(scheme)} would both be `{shown(name)}`"
            raise ScenarioError([Mistake("rename", f"{cause}; give each its own name")])
    return renames


def _split(text: str, schemes: Sequence[str]) -> tuple[str, str, str]:
    """Either name may hold a `=`, as in `DRL (γ=0.9)`."""
    where, cuts = f"--rename {shown(text)}", [at for at, char in enumerate(text) if char in "=＝"]
    if not cuts:
        raise ScenarioError([Mistake("", 'write OLD=NEW, as in "proposed=Lei et al."', where)])
    cut = next((at for at in reversed(cuts) if _named(text[:at], schemes)), cuts[0])
    return text[:cut], text[cut + 1 :], where
