"""A swept key and its values, in a figure's words."""

import re
from collections.abc import Iterable
from typing import Any

import pandas as pd
import yaml

from covert_cli.report.figures.drawing import style

_NAMES = {  # key: its words, and its symbol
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
    "flight.duration_s": ("Flight period", "$T$"),
    "radius": ("Uncertainty radius", "$r$"),
    "layout.radius_m": ("Uncertainty radius", "$r$"),
}
_WORDS = {
    "layout.users": "number of users",
    "layout.wardens": "number of wardens",
    "layout.eavesdroppers": "number of eavesdroppers",
    "channel.ground_path_loss_exponent": "ground path-loss exponent",
    "source.max_accel_mps2": "source acceleration limit",
    "jammer.max_accel_mps2": "jammer acceleration limit",
    "covertness.between_slots": "covert between slots",
}
_UNITS = {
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
_NULLS = {  # what null means
    "covertness.null_depth_db": "unlimited",
    "channel.jamming_cancellation_db": "perfect",
    "channel.decoding_error": "Shannon",
    "layout.users": "listed",
    "layout.wardens": "listed",
    "layout.eavesdroppers": "listed",
    "channel.ground_path_loss_exponent": "as in the air",
}
_SPEAK_FOR_THEMSELVES = re.compile(
    r"objective|(?!physics)\w+\.(bound|environment|detector|access|direction|formulation|backend)"
)
_LISTS = ("jammers", "users", "wardens", "eavesdroppers", "flight.no_fly_zones")
_OWN = "physics."  # what follows is the user's own name, and is shown as it is written


def is_null(value: Any) -> bool:
    return bool(pd.isna(value)) or value == "null"


def _unit(key: str) -> str:
    last = key.rpartition(".")[2]
    if key.startswith(_OWN):
        return ""
    if last.isdigit() or last in ("start", "end", "position", "center", "area"):
        return "m"  # a point, or one of its coordinates
    return _UNITS.get(key.rpartition("_")[2], "")


def _words(key: str) -> str:
    """`wardens.2.radius_m` as "warden 2 radius"."""
    if key.startswith(_OWN):
        return key.removeprefix(_OWN)
    stem, _, unit = key.replace("min_rate_bps", "least_rate").rpartition("_")
    plain = re.sub(r"^(flight|channel|covertness|solver)\.", "", stem if unit in _UNITS else key)
    return _WORDS.get(key) or re.sub(r"[._]", " ", re.sub(r"s(?=\.\d)", "", plain))


def value_text(key: str, value: Any) -> str:
    if is_null(value) and key != "scheme":
        return _NULLS.get(key, "none")
    if isinstance(value, str):
        return style.literal(value, 28)
    return str(value).lower() if pd.api.types.is_bool(value) else f"{value:.10g}".replace("-", "−")


def axis_label(key: str) -> str:
    unit = f" ({_unit(key)})" if _unit(key) else ""
    name = _words(key) if key.startswith(_OWN) else _words(key).capitalize()
    return " ".join(_NAMES.get(key, (name,))) + unit


def is_brief(key: str) -> bool:
    """Whether `setting` is short enough to stand beside a curve."""
    return key in _NAMES or bool(_SPEAK_FOR_THEMSELVES.fullmatch(key))


def setting(key: str, value: Any) -> str:
    """Such as "$P_J$ = 20 dBm"."""
    if _SPEAK_FOR_THEMSELVES.fullmatch(key):
        return value_text(key, value)
    name, unit = _NAMES[key][1] if key in _NAMES else _words(key), _unit(key)
    if is_null(value) or (isinstance(value, str) and not unit):
        return f"{name}: {value_text(key, value)}"
    return f"{name} = {value_text(key, value)} {unit}".strip()


def counted(key: str, values: Iterable[Any]) -> tuple[str, dict[Any, Any]]:
    """The key and the values to show. Lists that all differ in length are shown by that."""
    own = {value: value for value in values}
    counts = {value: _count(value) for value in own} if key in _LISTS else {}
    if len({*counts.values()} - {None}) == len(own) > 1:
        return f"number_of_{key.rpartition('.')[2]}", counts
    return key, own


def _count(text: Any) -> int | None:
    """The entries of a list, but for jammers that are off."""
    try:
        entries = yaml.safe_load(str(text))
    except yaml.YAMLError:
        return None
    if not isinstance(entries, list):
        return None
    return sum(not isinstance(entry, dict) or entry.get("power_w") != 0 for entry in entries)
