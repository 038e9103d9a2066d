"""`--method` and `methods=`: every method is named and loaded before anything is solved."""

import hashlib
import inspect
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from covert_cli.errors import CovertError, Mistake, ScenarioError
from covert_cli.run.methods.hosting import Guest
from covert_cli.run.methods.method import Function, Method, Methods
from covert_cli.run.methods.script import Script
from covert_cli.run.scoring.label import read_label
from covert_cli.scenario.text import keyword, shown, user_path

_FORM = 'write [LABEL=]FILE.py:FUNCTION, as in "Ours=mine.py:plan"'


def read_methods(texts: Sequence[str]) -> dict[str, Method]:
    """The methods that the flags name. Their files are read, and not yet run."""
    return _distinct([_read(text, f"--method {shown(text, 200)}") for text in texts])


def given_methods(functions: Mapping[str, Function]) -> dict[str, Method]:
    """The functions under their labels, packed wherever they can be."""
    from covert_cli.plugins.parcel import pack

    if not isinstance(functions, Mapping):
        raise TypeError('methods maps each label to a function, as in methods={"greedy": greedy}')
    methods = []
    for label, function in functions.items():
        where, source = f"methods[{shown(label)!r}]", ""
        if not callable(function):
            raise TypeError(f"{where} must be a function, not {type(function).__name__}")
        with suppress(OSError, TypeError):
            source = inspect.getsource(function)
        digest = source and hashlib.sha256(source.encode(errors="replace")).hexdigest()
        name = getattr(function, "__name__", "the method")
        method = Method(_label(str(label), where), name, function, where, digest)
        if cause := Guest(method).defect():
            raise _refusal(where, cause)
        with suppress(CovertError):
            method = replace(method, code=pack(function))
        methods.append(method)
    return _distinct(methods)


def without_effect(methods: Methods, flag: str) -> list[Mistake]:
    """A warning for each option that needs a method, where there is none. `flag` spells it."""
    given = [name for name in ("repair", "resume") if getattr(methods, name)]
    cause = "has no effect without a method of your own"
    return [Mistake(flag.format(name), cause) for name in given if not methods.by_label]


def _read(text: str, where: str) -> Method:
    front, _, name = (part.strip() for part in text.rpartition(":"))
    if not front or not all(word.isidentifier() for word in name.split(".")):
        raise _refusal(where, _FORM)
    cuts = [-1, *(at for at, char in enumerate(front) if char in "=＝")]  # a path may hold a `=`
    files = {cut: user_path(front[cut + 1 :].strip()) for cut in cuts}
    cut = next((cut for cut in cuts if os.path.lexists(files[cut])), cuts[-1])
    label = _label(front[:cut] if cut >= 0 else name, where)
    script = _script(files[cut], where)
    return Method(label, name, script, where, script.digest)


def _script(file: Path, where: str) -> Script:
    if file.suffix == ".ipynb":
        raise _refusal(where, f"{file} is a notebook; save the function in a .py file")
    try:
        if file.is_file():
            return Script.read(file.resolve())
        cause = "is a folder" if file.is_dir() else "is not a file that exists"
    except (OSError, ValueError) as error:
        cause = f"cannot be read ({error})"
    raise _refusal(where, f"{file} {cause}; {_FORM}")


def _label(text: str, where: str) -> str:
    try:
        return read_label(text, None)
    except ScenarioError as error:
        cause = error.mistakes[0].cause.partition("; give another")
        cure = "; give another" + ", as in LABEL=FILE.py:FUNCTION" * where.startswith("--")
        raise ScenarioError([Mistake("label", cause[0] + cure * bool(cause[1]), where)]) from None


def _distinct(methods: list[Method]) -> dict[str, Method]:
    """Labels must differ by more than case, which some disks ignore."""
    first: dict[str, Method] = {}
    for method in methods:
        if (other := first.setdefault(keyword(method.label), method)) is not method:
            cause = f"its label {method.label} is also that of {other.where}; give each its own"
            cure = ", as in LABEL=FILE.py:FUNCTION" * method.where.startswith("--")
            raise _refusal(method.where, cause + cure)
    return {method.label: method for method in methods}


def _refusal(where: str, cause: str) -> ScenarioError:
    return ScenarioError([Mistake("", cause, where)])
