"""The words with which people leave something out: `jammer: off`, `wardens: none`."""

from typing import Any

from covert_cli.scenario.text import KeyPath, keyword

_NULLS = ("null", "~")
_WORDS_FOR_NOTHING = (*_NULLS, "none", "off", "false", "no")
_OPTIONAL = ("max_energy_j", "altitude_range_m", "max_accel_mps2", "mean_power_w", "position")
# The keys that take such a word, each with the value that it then gets.
_VALUE_WHEN_ABSENT: dict[KeyPath, Any] = {
    ("jammer",): {"power_w": 0},
    ("jammers",): ({"power_w": 0},),
    ("jammer", "power_w"): 0,
    ("uavs",): (),
    ("wardens",): (),
    ("eavesdroppers",): (),
    ("layout",): {"users": None, "wardens": None, "eavesdroppers": None},
    ("flight", "no_fly_zones"): (),
    ("channel", "decoding_error"): None,
    ("channel", "fading"): "none",
    **{(uav, "waypoints"): () for uav in ("source", "jammer")},
    **{(uav, word): None for uav in ("source", "jammer") for word in _OPTIONAL},
}


def is_null(value: Any) -> bool:
    """Whether `null` was written out. At the top of a file, that differs from a bare key."""
    return isinstance(value, str) and keyword(value) in _NULLS


def spelled_out(path: KeyPath, value: Any) -> Any:
    """The value of the key at `path`, with a word for nothing replaced by what it means there."""
    if path == ("name",):
        return value  # a scenario may be called `none`
    listed_path = _path_in_table(path)
    if listed_path in _VALUE_WHEN_ABSENT and _means_nothing(path, value):
        return _VALUE_WHEN_ABSENT[listed_path]
    if len(path) == 1 and is_null(value):
        return None  # any other section then keeps its defaults
    return value


def _path_in_table(path: KeyPath) -> KeyPath:
    """An entry of `jammers` is read like `jammer`, and a key of a further UAV like the source's."""
    if path[:1] == ("jammers",) and len(path) > 1:
        return ("jammer", *path[2:])
    if path[:1] == ("uavs",) and len(path) > 2:
        return ("source", *path[2:])
    return path


def _means_nothing(path: KeyPath, value: Any) -> bool:
    if isinstance(value, str):
        return keyword(value) in _WORDS_FOR_NOTHING
    if isinstance(value, list | tuple):
        return path == ("jammers",) and not value
    return value is False or (value is None and path == ("channel", "fading"))
