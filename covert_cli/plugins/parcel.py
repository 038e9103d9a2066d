"""Sending a class or a function by value, so that workers need neither file nor notebook."""

import gc
import io
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from contextvars import ContextVar
from functools import cache, cached_property, lru_cache, partial
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from covert_cli.errors import PhysicsError
from covert_cli.model.physics import Physics
from covert_cli.plugins.identity import digest
from covert_cli.plugins.loading import load
from covert_cli.plugins.origin import file_of, is_users, package_of
from covert_cli.scenario.schema import Scenario

_CACHED_FUNCTION: type[Any] = type(cache(len))


def pack(own: Callable[..., Any]) -> bytes:
    """A class or a function as it is in memory, with all of the user's code that it reaches.

    A class that holds what cannot travel, such as an open file, is sent as the name of its file.
    """
    try:
        return _by_value(own)
    except Exception as error:
        name, home = getattr(own, "__name__", repr(own)), getattr(own, "__module__", "__main__")
        listed = home != "__main__" and getattr(sys.modules.get(home), name, None) is own
        if listed and isinstance(own, type) and issubclass(own, Physics) and file_of(home):
            return pickle.dumps(_Named(f"{file_of(home)}:{name}", digest(own, Scenario())))
        raise PhysicsError(
            f"{name} cannot be sent to a worker ({error}); keep the numbers that it needs in an "
            "array, and not that object"
        ) from error


@lru_cache(maxsize=8)
def unpack(parcel: bytes) -> Any:
    """What was packed, in a worker."""
    reader = pickle.Unpickler(io.BytesIO(parcel))
    own = reader.load()
    with suppress(EOFError):
        while True:
            sys.modules.update(reader.load())
    return own


class _Named:
    """A class by its file. It unpickles as the class, if that still gives the same values."""

    def __init__(self, spec: str, values: str) -> None:
        self._recipe = _reloaded, (spec, values)

    def __reduce__(self) -> Any:
        return self._recipe


def _reloaded(spec: str, values: str) -> type[Physics]:
    if digest(physics := load(spec), Scenario()) != values:
        raise PhysicsError(f"{spec} gives other values here than where the sweep began")
    return physics


def _by_value(own: Callable[..., Any]) -> bytes:
    """Pickles in a row: the thing itself, then the modules that its functions import when run."""
    pickler = _Pickler(file := io.BytesIO(), own)
    unsent = {
        name: module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType and module.__name__ == name and is_users(name, own)
    }
    with ExitStack() as stack:
        for name in unsent.keys() - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(unsent[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, unsent[name])
        pickler.dump(own)
        while packages := {package_of(name) for name in unsent if name in pickler.imports}:
            named = [name for name in unsent if package_of(name) in packages]
            pickler.dump({name: unsent.pop(name) for name in named})
    return file.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Adds what cloudpickle sends by name or not at all."""

    def __init__(self, file: io.BytesIO, own: Callable[..., Any]) -> None:
        super().__init__(file)
        self.imports: set[str] = set()  # what the functions that were pickled may import
        self._is_users = partial(is_users, own=own)

    def reducer_override(self, value: Any) -> Any:
        if type(value) is FunctionType and self._is_users(value.__module__ or "__main__"):
            home = value.__globals__.get("__package__") or ""
            for name in _names(value.__code__):
                self.imports |= {name, f"{home}.{name}".rstrip(".")}
        if type(value) is cached_property:
            return cached_property, (value.func,), {"attrname": value.attrname}
        if type(value) is _CACHED_FUNCTION and self._is_users(value.__module__):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if type(value) is ModuleType and self._is_users(value.__name__):
            left = ("__builtins__", "__loader__", "__spec__")
            names = {name: held for name, held in vars(value).items() if name not in left}
            return ModuleType, (value.__name__,), names  # filled later, as modules form cycles
        if type(value) is np.lib.npyio.NpzFile:  # which holds its file open
            arrays: dict[str, Any] = dict(value)
            np.savez(file := io.BytesIO(), **arrays)
            return np.load, (io.BytesIO(file.getvalue()), None, value.allow_pickle)
        if type(value) is np.ufunc and value.__name__.endswith("(vectorized)"):
            function = next(filter(callable, gc.get_referents(value)))  # it has no other way out
            return np.frompyfunc, (function, value.nin, value.nout)
        if type(value) is ContextVar:  # as in a function under `@np.errstate(...)`
            for home, module in list(sys.modules.items()):
                for name, held in getattr(module, "__dict__", {}).items():
                    if held is value and not self._is_users(home):
                        return getattr, (module, name)
        return super().reducer_override(value)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)
