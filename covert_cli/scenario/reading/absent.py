"""The words with which people leave something out: `jammer: off`, `wardens: none`."""

from typing import Any

from covert_cli.scenario.text import KeyPath, keyword

_NULLS = ("null", "~")
_NOTHING = (*_NULLS, "none", "off", "false", "no")
_LIMITS = ("max_energy_j", "altitude_range_m", "max_accel_mps2", "mean_power_w", "position")
_WITHOUT: dict[KeyPath, Any] = {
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
    **{(uav, limit): None for uav in ("source", "jammer") for limit in _LIMITS},
}


def is_null(value: Any) -> bool:
    """Whether `null` was written out, which at the top of a file differs from a bare key."""
    return isinstance(value, str) and keyword(value) in _NULLS


def spelled_out(path: KeyPath, value: Any) -> Any:
    """The value, or what the schema takes in place of a word for nothing."""
    if path == ("name",):
        return value
    says_nothing = value is False or (isinstance(value, str) and keyword(value) in _NOTHING)
    if path == ("jammers",) and isinstance(value, list | tuple):
        says_nothing = not value
    says_nothing |= value is None and path == ("channel", "fading")
    like = ("jammer", *path[2:]) if path[:1] == ("jammers",) and len(path) > 1 else path
    if path[:1] == ("uavs",) and len(path) > 2:
        like = ("source", *path[2:])
    if says_nothing and like in _WITHOUT:
        return _WITHOUT[like]
    return None if len(path) == 1 and is_null(value) else value
