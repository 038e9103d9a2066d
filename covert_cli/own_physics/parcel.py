"""Sending a class to workers by value, so that they need neither its file nor its notebook."""

import io
import pickle
import sys
from contextlib import ExitStack
from contextvars import ContextVar
from functools import cached_property, lru_cache
from types import ModuleType
from typing import TYPE_CHECKING, Any

import cloudpickle

from covert_cli.errors import PhysicsError
from covert_cli.own_physics.identity import CACHED_FUNCTION, Walk
from covert_cli.own_physics.origin import is_users

if TYPE_CHECKING:
    from covert_cli.model.physics import Physics


def pack(physics: "type[Physics]") -> bytes:
    """The class as it is in memory, with all of the user's code that it reaches."""
    imported, file = Walk(physics).imported, io.BytesIO()
    with ExitStack() as stack:
        for name in sys.modules.keys() - cloudpickle.list_registry_pickle_by_value():
            module = sys.modules[name]
            if type(module) is ModuleType and module.__name__ == name and is_users(name, physics):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            _Pickler(file, physics).dump((physics, imported))
        except Exception as error:
            raise PhysicsError(
                f"{physics.__name__} cannot be sent to a worker ({error}); make that object in "
                "the class's __init__"
            ) from error
    return file.getvalue()


@lru_cache(maxsize=1)
def unpack(parcel: bytes) -> "type[Physics]":
    """The class, in a worker."""
    sent: tuple[type[Physics], dict[str, ModuleType]] = pickle.loads(parcel)
    physics, imported = sent
    sys.modules.update(imported)
    return physics


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Adds what cloudpickle sends by name or not at all."""

    def __init__(self, file: io.BytesIO, physics: type) -> None:
        super().__init__(file)
        self._physics = physics

    def reducer_override(self, value: Any) -> Any:
        if type(value) is cached_property:
            return cached_property, (value.func,), {"attrname": value.attrname}
        if type(value) is CACHED_FUNCTION and is_users(value.__module__, self._physics):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if type(value) is ModuleType and is_users(value.__name__, self._physics):
            left = ("__builtins__", "__loader__", "__spec__")
            names = {name: held for name, held in vars(value).items() if name not in left}
            return ModuleType, (value.__name__,), names  # filled later, as modules form cycles
        if type(value) is ContextVar:  # as in a function under `@np.errstate(...)`
            for home, module in list(sys.modules.items()):
                for name, held in getattr(module, "__dict__", {}).items():
                    if held is value and not is_users(home, self._physics):
                        return getattr, (module, name)
        return super().reducer_override(value)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)
