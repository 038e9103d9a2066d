"""What a figure calls a scenario's key and its values. The results are escaped for Matplotlib."""

import re
from typing import Any

import pandas as pd

from covert_cli.report.figures.drawing.text import literal

_NAMES_AND_SYMBOLS = {
    "covertness.observations": ("Observations", "$I$"),
    "covertness.antennas": ("Antennas", "$K$"),
    "covertness.epsilon": ("Covertness tolerance", "$ε$"),
    "covertness.noise_uncertainty_db": ("Noise uncertainty", "$ρ$"),
    "channel.path_loss_exponent": ("Path-loss exponent", "$α$"),
    "channel.decoding_error": ("Decoding error", "$δ$"),
    "channel.rician_k_db": ("Rician factor", "$K_R$"),
    "jammer.power_w": ("Jamming power", "$P_J$"),
    "PJ_dbm": ("Jamming power", "$P_J$"),
    "source.max_power_w": ("Peak power", r"$P_\mathrm{max}$"),
    "Pmax_dbm": ("Peak power", r"$P_\mathrm{max}$"),
    "source.mean_power_w": ("Average power limit", r"$P_\mathrm{avg}$"),
    "flight.duration_s": ("Flight period", "$T$"),
    "radius": ("Uncertainty radius", "$r$"),
    "layout.radius_m": ("Uncertainty radius", "$r$"),
}
_NAMES = {  # of the keys that have no symbol, and whose own words would not do
    "layout.users": "number of users",
    "layout.wardens": "number of wardens",
    "layout.eavesdroppers": "number of eavesdroppers",
    "channel.ground_path_loss_exponent": "ground path-loss exponent",
    "source.max_accel_mps2": "source acceleration limit",
    "jammer.max_accel_mps2": "jammer acceleration limit",
    "covertness.between_slots": "covert between slots",
}
_UNIT_OF_SUFFIX = {
    "s": "s",
    "m": "m",
    "w": "W",
    "j": "J",
    "mps": "m/s",
    "mps2": "m/s$^2$",
    "db": "dB",
    "dbm": "dBm",
    "radius": "m",
    "hz": "bit/s/Hz",
}
_POSITIONS = ("start", "end", "position", "center", "area")
_MEANING_OF_NULL = {
    "covertness.null_depth_db": "unlimited",
    "channel.jamming_cancellation_db": "perfect",
    "channel.decoding_error": "Shannon",
    "layout.users": "listed",
    "layout.wardens": "listed",
    "layout.eavesdroppers": "listed",
    "channel.ground_path_loss_exponent": "as in the air",
}
# The keys whose values, such as "urban" or "tdma", are clear without the key's name.
_SELF_EXPLAINING = re.compile(
    r"objective|(?!physics)\w+\.(bound|environment|detector|access|direction|formulation|backend)"
)
_CUSTOM = "physics."  # what follows it is a name of the user's, which is shown as it is written


def axis_label(key: str) -> str:
    """Such as "Jamming power $P_J$ (dBm)"."""
    if key in _NAMES_AND_SYMBOLS:
        name = " ".join(_NAMES_AND_SYMBOLS[key])
    elif key.startswith(_CUSTOM):
        name = _plain_name(key)
    else:
        name = _plain_name(key)[0].upper() + _plain_name(key)[1:]
    return f"{name} ({_unit(key)})" if _unit(key) else name


def value_text(key: str, value: Any) -> str:
    """A value by itself, as on a tick."""
    if _is_null(value):
        return _MEANING_OF_NULL.get(key, "none")
    if isinstance(value, str):
        return literal(value, 28)
    if pd.api.types.is_bool(value):
        return str(value).lower()
    return f"{value:.10g}".replace("-", "−")


def setting_text(key: str, value: Any) -> str:
    """A value with its key and its unit, such as "$P_J$ = 20 dBm"."""
    if _SELF_EXPLAINING.fullmatch(key):
        return value_text(key, value)
    name = _NAMES_AND_SYMBOLS[key][1] if key in _NAMES_AND_SYMBOLS else _plain_name(key)
    if _is_null(value) or (isinstance(value, str) and not _unit(key)):
        return f"{name}: {value_text(key, value)}"
    return f"{name} = {value_text(key, value)} {_unit(key)}".strip()


def plain_setting_text(key: str, value: Any) -> str:
    """The same without formulas and not escaped, such as "PJ = 20 dBm", for a CSV file."""
    text = re.sub(r"(?<!\\)\$(.+?)\$", _without_markup, setting_text(key, value))
    return text.replace(r"\$", "$")


def _without_markup(formula: re.Match[str]) -> str:
    return re.sub(r"\\mathrm|[{}_]", "", formula[1]).replace("^2", "²")


def has_short_settings(key: str) -> bool:
    """Whether `setting_text` is short enough to stand beside a curve."""
    return key in _NAMES_AND_SYMBOLS or bool(_SELF_EXPLAINING.fullmatch(key))


def _is_null(value: Any) -> bool:
    return bool(pd.isna(value)) or value == "null"


def _unit(key: str) -> str:
    if key.startswith(_CUSTOM):
        return ""
    last_part = key.rpartition(".")[2]
    if last_part.isdigit() or last_part in _POSITIONS:  # a number picks a point or a coordinate
        return "m"
    return _UNIT_OF_SUFFIX.get(key.rpartition("_")[2], "")


def _plain_name(key: str) -> str:
    """The key in words. For example, `wardens.2.radius_m` gives "warden 2 radius"."""
    if key in _NAMES:
        return _NAMES[key]
    if key.startswith(_CUSTOM):
        return literal(key.removeprefix(_CUSTOM))
    stem, _, suffix = key.replace("min_rate_bps", "minimum_rate").rpartition("_")
    name = stem if suffix in _UNIT_OF_SUFFIX else key
    name = re.sub(r"^(flight|channel|covertness|solver)\.", "", name)  # these sections add nothing
    name = re.sub(r"s(?=\.\d)", "", name)  # one entry of a list is in the singular
    return re.sub(r"[._]", " ", name).replace("uav", "UAV")
