"""The words with which people leave something out: `jammer: off`, `wardens: none`."""

from typing import Any

from covert_cli.scenario.text import KeyPath, keyword

_NULLS = ("null", "~")
_NOTHING = (*_NULLS, "none", "off", "false", "no")
_WITHOUT: dict[KeyPath, Any] = {
    ("jammer",): {"power_w": 0},
    ("jammer", "power_w"): 0,
    ("wardens",): (),
    ("layout",): {"users": None, "wardens": None},
    ("flight", "no_fly_zones"): (),
    ("source", "mean_power_w"): None,
    ("channel", "decoding_error"): None,
    **{(uav, "waypoints"): () for uav in ("source", "jammer")},
    **{
        (uav, limit): None
        for uav in ("source", "jammer")
        for limit in ("max_energy_j", "altitude_range_m", "max_accel_mps2")
    },
}


def is_null(value: Any) -> bool:
    """Whether `null` was written out, which at the top of a file differs from a bare key."""
    return isinstance(value, str) and keyword(value) in _NULLS


def spelled_out(path: KeyPath, value: Any) -> Any:
    """The value, or what the schema takes in place of a word for nothing."""
    if path == ("name",):
        return value
    says_nothing = value is False or (isinstance(value, str) and keyword(value) in _NOTHING)
    if says_nothing and path in _WITHOUT:
        return _WITHOUT[path]
    return None if len(path) == 1 and is_null(value) else value
