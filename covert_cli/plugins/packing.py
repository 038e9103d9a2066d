"""Packs a user's class or function into bytes, so that a worker needs neither file nor notebook.

cloudpickle copies the object as it is in memory, with all of the user's code and data that it
reaches. Libraries are only named, so each worker must have them installed.
"""

import io
import pickle
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from contextvars import ContextVar
from functools import cache, cached_property, lru_cache
from types import CodeType, FunctionType, ModuleType
from typing import TYPE_CHECKING, Any

import cloudpickle
import numpy as np

from covert_cli.errors import PhysicsError, ScenarioError
from covert_cli.plugins.identity import Identity, identify
from covert_cli.plugins.libraries import file_of, is_user_module, package_of
from covert_cli.plugins.loading import UserFile
from covert_cli.scenario.schema import Scenario

if TYPE_CHECKING:
    from covert_cli.model.physics import Physics

_CACHED_FUNCTION: type[Any] = type(cache(len))


class PackError(ScenarioError):
    """A class or a function holds something that cannot be copied, such as a lock."""


def pack(code: Callable[..., Any]) -> bytes:
    """Copy a class or a function into bytes for `unpack`. Raises `PackError`."""
    try:
        return _pickle_by_value(code)
    except Exception as error:
        raise PackError(
            f"{getattr(code, '__name__', repr(code))} cannot be sent to a worker ({error}); keep "
            "the numbers that it needs in an array, and not that object"
        ) from error


def pack_physics(physics: "type[Physics]", scenario: Scenario) -> bytes:
    """As `pack`, but a class that cannot be copied travels as the text of its file, if it has one.

    The worker then checks that this file gives the same values under `scenario`.
    """
    try:
        return pack(physics)
    except PackError:
        module, name = physics.__module__, physics.__name__
        file = file_of(module)
        if module == "__main__" or not file or getattr(sys.modules[module], name, 0) is not physics:
            raise
        identity = identify(physics, scenario)
        return pickle.dumps(_ClassInFile(UserFile.read(file), identity, scenario))


@lru_cache(maxsize=1)  # each call may replace modules, so only the latest result is intact
def unpack(packed: bytes) -> Any:
    """Give the class or the function that was packed. This runs in a worker."""
    reader = pickle.Unpickler(io.BytesIO(packed))
    code = reader.load()
    with suppress(EOFError):
        while True:
            sys.modules.update(reader.load())
    return code


class _ClassInFile:
    """Unpickles as the class in the user's file, once that is shown to give the same values."""

    def __init__(self, file: UserFile, identity: Identity, scenario: Scenario) -> None:
        self._arguments = file, identity, scenario

    def __reduce__(self) -> Any:
        return _load_and_compare, self._arguments


def _load_and_compare(file: UserFile, identity: Identity, scenario: Scenario) -> Any:
    physics = getattr(file.run(), identity.name)
    if identify(physics, scenario) != identity:
        raise PhysicsError(
            f"{identity.name} in {file.name} gives other values here than where the sweep began"
        )
    return physics


def _pickle_by_value(code: Callable[..., Any]) -> bytes:
    """Several pickles: first the object, then the modules that its functions import when run."""
    stream = io.BytesIO()
    pickler = _Pickler(stream, code)
    unsent = {
        name: module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType and module.__name__ == name and is_user_module(name, code)
    }
    with ExitStack() as stack:
        for name in unsent.keys() - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(unsent[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, unsent[name])
        pickler.dump(code)
        # Each module that is added may import further ones.
        while packages := {package_of(name) for name in unsent if name in pickler.used_names}:
            needed = [name for name in unsent if package_of(name) in packages]
            pickler.dump({name: unsent.pop(name) for name in needed})
    return stream.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Also copies what is common in numerical code, and what cloudpickle would name or refuse."""

    def __init__(self, stream: io.BytesIO, code: Callable[..., Any]) -> None:
        super().__init__(stream)
        self.used_names: set[str] = set()  # every name that a pickled function may import
        self._code = code

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if kind is FunctionType and self._is_users(value.__module__ or "__main__"):
            package = value.__globals__.get("__package__") or ""
            for name in _names_in(value.__code__):
                self.used_names |= {name, f"{package}.{name}".rstrip(".")}
        if kind is ModuleType and self._is_users(value.__name__):
            skipped = ("__builtins__", "__loader__", "__spec__")
            state = {name: held for name, held in vars(value).items() if name not in skipped}
            return ModuleType, (value.__name__,), state  # filled later, as modules form cycles
        if kind is cached_property:
            return cached_property, (value.func,), {"attrname": value.attrname}
        if kind is _CACHED_FUNCTION and self._is_users(value.__module__):
            return _with_cache, (value.__wrapped__, value.cache_parameters())
        if kind is np.vectorize:  # once called, it holds a ufunc that cannot be pickled
            options = value.otypes, None, value.excluded, value.cache, value.signature
            return np.vectorize, (value.pyfunc, *options)
        if kind is np.lib.npyio.NpzFile:  # it holds its file open
            archive = io.BytesIO()
            np.savez(archive, **value)
            return np.load, (io.BytesIO(archive.getvalue()), None, value.allow_pickle)
        if kind is ContextVar:  # a function under `@np.errstate(...)` refers to one of NumPy's
            module = sys.modules[np.seterrcall.__globals__["__name__"]]
            for name, held in vars(module).items():
                if held is value:
                    return getattr, (module, name)
        return super().reducer_override(value)

    def _is_users(self, module: str) -> bool:
        return is_user_module(module, self._code)


def _with_cache(function: Any, parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def _names_in(code: CodeType) -> Iterator[str]:
    """The global names and the imports of a function, and of the functions inside it."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
