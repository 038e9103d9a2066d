"""Users, wardens and eavesdroppers: the nodes whose position is given at every time."""

from bisect import bisect_right
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, NoReturn, Self

import yaml
from pydantic import BeforeValidator, Field, GetCoreSchemaHandler, model_validator
from pydantic_core import core_schema

from covert_cli.scenario import values
from covert_cli.scenario.sections.fields import (
    MAX_COORDINATE_M,
    Dbm,
    Distance,
    InconsistentKeysError,
    number,
)
from covert_cli.scenario.sections.positions import Node, Position, coordinates_schema
from covert_cli.scenario.text import shown

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from covert_cli.arrays import Floats

MAX_STORED_ROWS = 50_000  # of all tracks and waypoints, so that any scenario fits in a file
_FROM_THE_TRACK: Any = None  # the default of `position`, which a track then replaces

TrackRows = tuple[tuple[float, float, float], ...]
Track = Annotated[TrackRows, BeforeValidator(values.track(MAX_STORED_ROWS, MAX_COORDINATE_M))]


def _position_or_track(short_form: dict[str, Any]) -> Any:
    """Make a node's JSON Schema require a position or a track, or else allow a bare list."""

    def change(schema: dict[str, Any]) -> None:
        words = [word for word in schema if word in ("type", "required")]
        long_form: dict[str, Any] = {word: schema.pop(word) for word in words}
        long_form["anyOf"] = [{"required": ["position"]}, {"required": ["track"]}]
        schema["anyOf"] = [long_form, short_form]

    return change


class Receiver(Node):
    """A node at a `position`, or on a `track`. With a track, `position` is that at time 0."""

    position: Position
    track: Track | None = Field(
        default=None, description="instead of position: rows of [time_s, x, y]"
    )
    altitude_m: Distance = Field(default=0.0, description="its height above the ground")
    noise_dbm: Dbm | None = Field(
        default=None, description="its own noise power; null is the channel's"
    )

    def at(self, time_s: "ArrayLike") -> "Floats":
        """Its (x, y, height) at each time, shape (*time_s.shape, 3).

        A track is linear between its rows, and constant before the first and after the last.
        """
        import numpy as np

        times, *axes = np.array(self.track or [(0.0, *self.position)]).T
        x, y = (np.interp(np.asarray(time_s, float), times, axis) for axis in axes)
        return np.stack([x, y, np.full_like(x, self.altitude_m)], axis=-1)

    @model_validator(mode="before")
    @classmethod
    def _check_position_or_track(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        given = {word: value for word, value in data.items() if value is not None}
        if "position" in given and "track" in given:
            raise InconsistentKeysError(
                ("track",), "takes the place of position; keep one of the two"
            )
        if "position" not in given and "track" not in given:
            cause = "is missing; add it, as in position: [x, y], or give a track"
            raise InconsistentKeysError(("position",), cause)
        if "position" not in given:  # `position: null` beside a track
            return {word: value for word, value in data.items() if word != "position"}
        return dict(data)

    def _update_derived(self, changed: set[str]) -> None:
        if "position" in changed and "track" not in changed:
            vars(self)["track"] = None
        if self.track:
            vars(self)["position"] = _position_at_time_0(self.track)

    def _implied_keys(self) -> set[str]:
        fields = type(self).model_fields
        defaults = {word for word, value in vars(self).items() if value == fields[word].default}
        return defaults | {"position"} if self.track else defaults - {"position"}


def _position_at_time_0(track: TrackRows) -> tuple[float, float]:
    """Interpolate the track at time 0, without NumPy, which is slow to import."""
    after = bisect_right(track, 0.0, key=lambda row: row[0])
    t0, x0, y0 = track[max(after - 1, 0)]
    t1, x1, y1 = track[min(after, len(track) - 1)]
    fraction = -t0 / (t1 - t0) if t1 > t0 else 0
    return x0 + fraction * (x1 - x0), y0 + fraction * (y1 - y0)


class Warden(Receiver):
    """A warden or an eavesdropper, known only to lie in a horizontal disc."""

    model_config = Receiver.model_config | {
        "json_schema_extra": _position_or_track(coordinates_schema(3))
    }

    position: Position = Field(default=_FROM_THE_TRACK, description="estimated position")
    radius_m: Distance = Field(description="uncertainty radius around that position")

    @classmethod
    def spelled_out(cls, data: Any) -> Any:
        """A bare `[x, y, height]` is a position that is known exactly."""
        if isinstance(data := values.unwrap(data), list | tuple) and len(data) == 3:
            data = {"position": data, "radius_m": 0}
        return super().spelled_out(data)


class UserKeys(Receiver):
    """A user: [x, y], [x, y, height], or these keys."""

    model_config = Receiver.model_config | {
        "json_schema_extra": _position_or_track(coordinates_schema(2))
    }

    position: Position = Field(default=_FROM_THE_TRACK, description="its position")
    weight: Annotated[float, number(1e-6, 1e6)] = Field(
        default=1.0, description="its weight in the objective"
    )
    min_rate_bps_hz: Annotated[float, number(0, 1e6, "bit/s/Hz")] = Field(
        default=0.0, description="the minimum average rate that it must get (QoS)"
    )

    @classmethod
    def spelled_out(cls, data: Any) -> Any:
        """A bare `[x, y]` or `[x, y, height]` is the position."""
        if isinstance(data, User):
            return dict(data.given)
        if isinstance(data := values.unwrap(data), list | tuple):
            data = {"position": data}
        return super().spelled_out(data)


class User(tuple[float, float]):
    """The tuple (x, y), with a user's keys as attributes. Two users are equal if all keys are.

    It is a tuple so that `np.array(scenario.users)` and `for x, y in scenario.users` work.
    """

    given: UserKeys  # all its keys; the attributes below repeat them
    position: tuple[float, float]
    track: TrackRows | None
    altitude_m: float
    noise_dbm: float | None
    weight: float
    min_rate_bps_hz: float

    def __new__(cls, data: Any = None, /, **keys: Any) -> Self:
        """`data` is a position or a set of keys. `keys` are added to it."""
        if keys:
            data = UserKeys.spelled_out(data or {}) | keys
        given = UserKeys.model_validate(data)
        user = super().__new__(cls, given.position)
        vars(user).update(vars(given), given=given)
        return user

    def at(self, time_s: "ArrayLike") -> "Floats":
        """Its (x, y, height) at each time, shape (*time_s.shape, 3)."""
        return self.given.at(time_s)

    def written(self) -> Any:
        """The user as a file has it: the bare (x, y), or its `UserKeys` if it has more keys."""
        return self.position if dict(self.given).keys() == {"position"} else self.given

    def plain(self) -> Any:
        """Like `written`, with the keys as a plain dict."""
        return self.position if self.written() is self.position else dict(self.given)

    def __eq__(self, other: object) -> bool:
        return self.given == other.given if isinstance(other, User) else self.position == other

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = tuple.__hash__

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError(f"a user is frozen; set users.N.{name} with load_scenario")

    def __reduce__(self) -> tuple[Any, ...]:
        return User, (self.given,)

    def __repr__(self) -> str:
        keys = ", ".join(f"{word}={value}" for word, value in self.given)
        return f"User({keys})" if self.written() is self.given else repr(self.position)

    @classmethod
    def __get_pydantic_core_schema__(cls, _: Any, handler: GetCoreSchemaHandler) -> Any:
        """Tell Pydantic to read a user as `UserKeys`, and to dump it as plain data."""

        def read(value: Any, read_keys: Any) -> User:
            if isinstance(value, User):
                return value
            value = values.unwrap(value)
            if not isinstance(value, Mapping | UserKeys):
                if not isinstance(value, list | tuple) or len(value) not in (2, 3):
                    forms = "[x, y], such as [100, 200], or [x, y, height], or a set of keys"
                    raise ValueError(f"must be a point {forms}, not `{shown(value)}`")
                values.point(MAX_COORDINATE_M)(value[:2])
            return User(read_keys(value))

        return core_schema.no_info_wrap_validator_function(
            read,
            handler.generate_schema(UserKeys),
            serialization=core_schema.plain_serializer_function_ser_schema(User.plain),
        )


def _represent_user(dumper: Any, user: User) -> Any:
    return dumper.represent_data(user.plain())


# Users' programs dump `scenario.users` with PyYAML, which does not know subclasses of tuple.
for _name in ("SafeDumper", "Dumper", "CSafeDumper", "CDumper"):
    getattr(yaml, _name, yaml.SafeDumper).yaml_representers[User] = _represent_user
