"""A hash of everything that a class computes with.

It is taken from the objects in memory and not from files, since those are what runs: the class,
its bases, and every function, constant, closure and module of the user's that they reach.
"""

import copyreg
import hashlib
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property
from importlib.util import resolve_name
from logging import Logger
from types import (
    CodeType,
    FunctionType,
    GetSetDescriptorType,
    MappingProxyType,
    MemberDescriptorType,
    ModuleType,
)
from typing import Any, NamedTuple

from covert_cli.own_physics import code as codes
from covert_cli.own_physics.origin import file_of, is_stable, is_users, package_of

CACHED_FUNCTION: type[Any] = type(cache(len))
_IMMUTABLE_TYPE, _HEAP_TYPE = 1 << 8, 1 << 9  # CPython's flags on a class
# Code that uses such a name takes in something at run time that no hash of it can see.
_OUTSIDE = re.compile(
    r"open|input|eval|exec|globals|modules|__import__|import_module|run_path|environ|getenv|argv"
    r"|loads?|load(txt|mat|_workbook)|safe_load|genfromtxt|fromfile|memmap|File|FileIO|Dataset"
    r"|read(lines?|_\w+)?|imread|open_\w+|urlopen|connect|subprocess|popen|CDLL|requests"
)
# What Python notes on a class, and what varies with where the class was defined.
_NOTES = {
    *("__module__", "__doc__", "__dict__", "__weakref__", "__slotnames__", "_abc_impl"),
    *("__firstlineno__", "__static_attributes__", "__orig_bases__", "__parameters__"),
    *("__annotations__", "__annotate_func__", "__annotations_cache__"),
    *("__dataclass_fields__", "__dataclass_params__"),
}


class Identity(NamedTuple):
    """What a run records of a class. With no digest, its runs are never reused."""

    name: str
    digest: str | None


def identify(physics: type, scenario: Any = None) -> Identity:
    """The same for the same model in every process, and different after any edit that counts."""
    walk = Walk(physics)
    return Identity(physics.__name__, walk.digest if walk.complete else None)


class Walk:
    """One pass over all that a class reaches. `imported` is what its functions import when run."""

    def __init__(self, physics: type) -> None:
        self.complete = True
        self.imported: dict[str, ModuleType] = {}
        self._physics = physics
        self._seen: dict[int, tuple[int, object]] = {}  # holds each object, so no id is reused
        self.digest = self._hash(physics).hex()

    def _hash(self, value: Any) -> bytes:
        made = hashlib.sha256()
        if value is None or type(value) in (bool, int, float, complex, str, type(...)):
            made.update(ascii(value).encode())
        elif type(value) in (bytes, bytearray):
            made.update(b"b" + value)
        else:
            try:
                for part in self._parts(value):
                    made.update(self._hash(part))
            except Exception:  # such as an open file, or a list that holds itself
                self.complete = False
        return made.digest()

    def _parts(self, value: Any) -> Iterator[Any]:
        kind = type(value)
        yield kind.__name__
        if kind in (tuple, list):
            yield from value
        elif kind in (dict, MappingProxyType):
            yield from value.items()
        elif kind in (set, frozenset):
            yield from sorted(map(self._hash, value))
        elif kind is CodeType:
            yield from (value.co_code, value.co_consts, value.co_names, value.co_varnames)
            yield from (value.co_freevars, value.co_argcount, value.co_kwonlyargcount)
            yield value.co_exceptiontable
        elif id(value) in self._seen:
            yield self._seen[id(value)][0]
        elif isinstance(value, type | FunctionType | ModuleType):
            self._seen[id(value)] = len(self._seen), value
            yield from self._definition(value)
        elif kind in (staticmethod, classmethod, CACHED_FUNCTION):
            yield value.__wrapped__
        elif kind is property:
            yield from (value.fget, value.fset)
        elif kind is cached_property:
            yield value.func
        elif kind in (GetSetDescriptorType, MemberDescriptorType):
            yield value.__name__
        elif not isinstance(value, Logger):  # which is named after wherever its module lies
            yield from self._state(value)

    def _definition(self, value: type | FunctionType | ModuleType) -> Iterator[Any]:
        if isinstance(value, FunctionType):
            yield from self._function(value)
        elif isinstance(value, ModuleType):
            if not is_users(value.__name__, self._physics):
                yield from self._library(value.__name__)
                return
            self.complete &= not str(getattr(value, "__file__", "")).endswith((".so", ".pyd"))
            yield sorted(item for item in vars(value).items() if not _is_dunder(item[0]))
        elif is_users(value.__module__, self._physics) or _is_unlisted(value):
            yield from (value.__name__, type(value), value.__bases__)
            yield sorted(item for item in vars(value).items() if item[0] not in _NOTES)
        else:
            yield from self._library(package_of(value.__module__), value.__qualname__)

    def _function(self, function: FunctionType) -> Iterator[Any]:
        code, names = function.__code__, function.__globals__
        home = names.get("__name__") or "__main__"  # a decorator may have changed __module__
        own = is_users(home, self._physics)
        if not own:
            yield from self._library(package_of(home), function.__qualname__)
            self.complete &= not _OUTSIDE.fullmatch(function.__name__)
            wraps_users = is_users(function.__module__ or home, self._physics)
            if not wraps_users and "<locals>" not in function.__qualname__:
                return
        else:
            used = (name for part in codes.nested(code) for name in part.co_names)
            self.complete &= not any(map(_OUTSIDE.fullmatch, used))
            yield codes.source(code) or code
            yield [(name, names[name]) for name in codes.globals_read(code) if name in names]
            yield from self._imports(code, names)
        yield from (function.__defaults__, function.__kwdefaults__, vars(function))
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # a variable that was never given a value
                yield cell.cell_contents

    def _imports(self, code: CodeType, names: dict[str, Any]) -> Iterator[ModuleType]:
        for module, taken, dots in codes.imports(code):
            name = resolve_name("." * dots + module, names.get("__package__"))
            if is_stable(name):
                continue
            __import__(name, fromlist=taken)
            parts = name.split(".")
            parents = [".".join(parts[: length + 1]) for length in range(len(parts))]
            if is_users(name, self._physics):
                self.imported |= {parent: sys.modules[parent] for parent in parents}
            yield sys.modules[parents[0]]

    def _library(self, module: str, name: str = "") -> Iterator[Any]:
        """A name in an installed package, with that package's source unless it is a stable one."""
        yield from (module, name)
        file = file_of(package_of(module))
        if file is None or is_stable(module) or id(package := sys.intern(str(file))) in self._seen:
            return
        self._seen[id(package)] = len(self._seen), package
        folder = file.parent if file.stem == "__init__" else file
        for source in sorted(folder.rglob("*.py")) if folder.is_dir() else [file]:
            yield source.read_bytes()

    def _state(self, value: Any) -> Iterator[Any]:
        """Any other object is what pickle would make it from."""
        home = type(value).__module__
        if not is_users(home, self._physics):
            # A library's own object is known by name: scipy.stats.norm holds a random state.
            for name, held in list(getattr(sys.modules.get(home), "__dict__", {}).items()):
                if held is value:
                    self.complete &= not _OUTSIDE.fullmatch(name)
                    yield from self._library(package_of(home), name)
                    return
        reducer = copyreg.dispatch_table.get(type(value))
        recipe = reducer(value) if reducer else value.__reduce_ex__(4)
        if isinstance(recipe, str):  # known by its name alone, as a compiled function is
            home = getattr(value, "__module__", None) or home
            self.complete &= not is_users(home, self._physics) and not _OUTSIDE.fullmatch(recipe)
            yield from self._library(package_of(home), recipe)
            return
        if is_users(home, self._physics):  # only these are apt to form cycles
            self._seen[id(value)] = len(self._seen), value
        yield from (list(part) if isinstance(part, Iterator) else part for part in recipe)


def _is_dunder(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")


def _is_unlisted(made: type) -> bool:
    """Whether a library made the class for the user, as `types.new_class` does."""
    made_at_run_time = made.__flags__ & (_HEAP_TYPE | _IMMUTABLE_TYPE) == _HEAP_TYPE
    listed = getattr(sys.modules.get(made.__module__), made.__qualname__.partition(".")[0], None)
    return made_at_run_time and listed is None
