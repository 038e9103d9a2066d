"""Calling the functions of a `Physics`, which may be a user's own."""

from collections.abc import Callable

import numpy as np

from covert_cli.arrays import Floats
from covert_cli.errors import PhysicsError
from covert_cli.model.physics import Physics, answering, overrides


def guarded(physics: Physics, name: str) -> Callable[..., Floats]:
    """One of the four functions, ready to call on arrays that broadcast."""
    name = answering(physics, name)
    plain: Callable[..., Floats] = getattr(physics, name)
    return _checked(physics, name) if overrides(physics, name) else plain


def _checked(physics: Physics, name: str) -> Callable[..., Floats]:
    """A user's function, given float arrays of one shape that it is free to change.

    The probe sees only samples, so a fault between or beyond them is refused here. A DEP that is
    no number counts as not covert.
    """

    def call(*arguments: Floats) -> Floats:
        given, method = np.broadcast_arrays(*arguments), f"{type(physics).__name__}.{name}"
        own = [np.array(each, float, ndmin=1) for each in given]
        if not given[0].size:
            return np.zeros(given[0].shape)
        try:
            with np.errstate(all="ignore"):  # a branch that np.where discards may divide by 0
                values = np.asarray(getattr(physics, name)(*own), float).reshape(given[0].shape)
        except Exception as error:
            spans = ", ".join(f"{each.min():.6g} to {each.max():.6g}" for each in given)
            cause = f"{type(error).__name__}: {error}"
            raise PhysicsError(f"{method}({spans}) raised {cause}") from error
        if name != "detection_error" and not np.isfinite(values).all():
            at = np.isfinite(values).argmin()
            inputs = ", ".join(f"{each.flat[at]:.6g}" for each in given)
            raise PhysicsError(f"{method}({inputs}) is {values.flat[at]}; it must be a number")
        return values

    return call
