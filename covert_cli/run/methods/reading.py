"""Reads `--method` and `methods=`, and refuses their mistakes before anything is solved."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from types import CodeType, FunctionType, MethodType
from typing import Any

from covert_cli.errors import Mistake, ScenarioError, refusal
from covert_cli.plugins.loading import LoadError, UserFile
from covert_cli.run.methods.method import LoadedMethod, Method, MethodFunction
from covert_cli.run.scoring.label import read_label
from covert_cli.scenario.text import keyword, shown, text_hash, user_path

_USAGE = 'write [LABEL=]FILE.py:FUNCTION, as in "Ours=mine.py:plan"'
_DEEPEST_DESCRIPTION = 4  # levels of functions inside functions; a recursive one has no end


def methods_from_flags(flags: Sequence[str]) -> dict[str, Method]:
    """The methods that `--method` names, by label. Their files are read, but not yet run."""
    return _by_label([_method_from_flag(flag) for flag in flags])


def methods_from_functions(functions: Mapping[str, MethodFunction]) -> dict[str, Method]:
    """The methods of `methods=`, by label. Each is packed for the workers if it can be."""
    from covert_cli.plugins.packing import PackError, pack

    if not isinstance(functions, Mapping):
        raise TypeError('methods maps each label to a function, as in methods={"greedy": greedy}')
    methods = []
    for label, function in functions.items():
        where = f"methods[{shown(label)!r}]"
        if not callable(function):
            raise TypeError(f"{where} must be a function, not {type(function).__name__}")
        name = getattr(function, "__name__", "the method")
        digest = text_hash(_describe(function))
        method = Method(_checked_label(str(label), where), name, function, where, digest)
        if error := LoadedMethod(method, isolated=False).load_error():
            raise refusal(where, error)
        with suppress(PackError):
            method = replace(method, code=pack(function))
        methods.append(method)
    return _by_label(methods)


def _method_from_flag(flag: str) -> Method:
    where = f"--method {shown(flag, 200)}"
    front, _, name = (part.strip() for part in flag.rpartition(":"))
    if not front or not all(word.isidentifier() for word in name.split(".")):
        raise refusal(where, _USAGE)
    label, path = _split_label(front)
    label = _checked_label(name if label is None else label, where)
    try:
        file = UserFile.read(user_path(path))
    except LoadError as error:
        raise refusal(where, f"{error}; {_USAGE}") from None
    return Method(label, name, file, where, text_hash(f"{file.digest}:{name}"))


def _split_label(text: str) -> tuple[str | None, str]:
    """Split `[LABEL=]FILE`. Both may hold a `=`, so the longest path that exists is the file."""
    splits: list[tuple[str | None, str]] = [(None, text)]
    for at, character in enumerate(text):
        if character in "=＝":
            splits.append((text[:at], text[at + 1 :].strip()))
    for label, path in splits:
        if os.path.lexists(user_path(path)):
            return label, path
    return splits[-1]


def _checked_label(text: str, where: str) -> str:
    try:
        return read_label(text, None)
    except ScenarioError as error:
        cause, is_taken, _ = error.mistakes[0].cause.partition("; give another")
        if is_taken:  # the hint of `score` names its own flag
            cause += "; give another" + _label_hint(where)
        raise ScenarioError([Mistake("label", cause, where)]) from None


def _by_label(methods: list[Method]) -> dict[str, Method]:
    """Labels must differ by more than their letter case, which some disks ignore."""
    first_with_label: dict[str, Method] = {}
    for method in methods:
        first = first_with_label.setdefault(keyword(method.label), method)
        if first is not method:
            cause = f"its label {method.label} is also that of {first.where}; give each its own"
            raise refusal(method.where, cause + _label_hint(method.where))
    return {method.label: method for method in methods}


def _label_hint(where: str) -> str:
    return ", as in LABEL=FILE.py:FUNCTION" if where.startswith("--") else ""


def _describe(value: Any, depth: int = 0) -> str:
    """A text that tells functions apart: their instructions, and the plain values bound to them.

    It is the same in every Python session. Of other objects, such as a model, it has only the type.
    """
    parts: Sequence[Any]
    if value is None or isinstance(value, bool | int | float | str | bytes):
        return repr(value)
    if isinstance(value, tuple | list):
        parts = value
    elif isinstance(value, CodeType):
        parts = [value.co_code, value.co_names, *value.co_consts]
    elif depth == _DEEPEST_DESCRIPTION:
        parts = []
    elif isinstance(value, partial):
        parts = [value.func, value.args, sorted(value.keywords.items())]
    elif isinstance(value, MethodType):
        parts = [value.__func__]
    elif isinstance(value, FunctionType):
        parts = [value.__code__, value.__defaults__, sorted((value.__kwdefaults__ or {}).items())]
        for cell in value.__closure__ or ():
            with suppress(ValueError):  # the variable has no value yet
                parts.append(cell.cell_contents)
    else:
        parts = []
    inner_depth = min(depth + 1, _DEEPEST_DESCRIPTION) if callable(value) else depth
    return f"{type(value).__name__}({', '.join(_describe(part, inner_depth) for part in parts)})"
