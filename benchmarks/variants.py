"""The options that the benchmark measures, each as the keys that turn it on."""

import zlib

from benchmarks.layouts import changed, layout
from benchmarks.references import REFERENCES
from covert_cli import Scenario

Keys = dict[str, object]


def _both(key: str, value: object) -> Keys:
    return {f"source.{key}": value, f"jammer.{key}": value}


_HEIGHTS, _ACCELERATION = _both("altitude_range_m", [50, 150]), _both("max_accel_mps2", 2)
_POOLED = {"covertness.receiver": "pooled", "covertness.null_depth_db": 30}
_BETWEEN, _FLIGHT = {"covertness.between_slots": True}, {"covertness.horizon": "flight"}
_SIX = {"covertness.antennas": 6, "covertness.bound": "exact"}

TDMA: Keys = {"channel.access": "tdma"}

MISSION: dict[str, Keys] = {  # these are placed for Table I
    "exact bound, six antennas": _SIX,
    "joint worst case": {"covertness.worst_case": "joint"},
    "one no-fly zone": {"flight.no_fly_zones": [{"center": [300, 270], "radius_m": 80}]},
    "two no-fly zones, on both straight lines": {
        "flight.no_fly_zones": [
            {"center": [600, 100], "radius_m": 60},
            {"center": [200, 0], "radius_m": 40},
        ]
    },
    "separation of 300 m, J's ends moved to make it bind": {
        "flight.min_separation_m": 300,
        "jammer.start": [0, -200],
        "jammer.end": [600, -200],
    },
    "mean power, 3 mW": {"source.mean_power_w": 0.003},
    "source energy, 13 kJ": {"source.max_energy_j": 13000},
    "jammer energy, 12.5 kJ": {"jammer.max_energy_j": 12500},
    "TDMA": TDMA,
}

PHYSICS: dict[str, Keys] = {
    "path-loss exponent 2.8": {"channel.path_loss_exponent": 2.8},
    **{
        name: {"channel.environment": name}
        for name in ("suburban", "urban", "dense-urban", "high-rise")
    },
    "residual jamming": {"channel.jamming_cancellation_db": 30},
    "short blocks": {"channel.decoding_error": 1e-5},
    "noise uncertainty": {"covertness.detector": "noise-uncertainty"},
    "random jamming": {"covertness.detector": "random-jamming"},
    "heights": _HEIGHTS,
    "heights, urban": _HEIGHTS | {"channel.environment": "urban"},
    "acceleration": _ACCELERATION,
    "acceleration and energy": _ACCELERATION | {"source.max_energy_j": 13000},
    "heights and acceleration": _HEIGHTS | _ACCELERATION,
    "free end of S": {"source.ends": "free-end"},
    "free ends of J": {"jammer.ends": "free"},
    "free ends of both": _both("ends", "free"),
    "loops": _both("ends", "loop"),
    "between slots": _BETWEEN,
    "whole flight, exact": _FLIGHT,
    "whole flight, Pinsker": _FLIGHT | {"covertness.bound": "pinsker"},
    "array of six": _SIX | {"covertness.receiver": "array", "covertness.null_depth_db": 30},
    "pooled": _POOLED,
    "pooled, unlimited null": {"covertness.receiver": "pooled"},
    "all wardens together": _POOLED | _BETWEEN | _FLIGHT,
}

_KNOWN = {name: one.keys for kind in REFERENCES.values() for name, one in kind.items()}
UPLINK = {name: _KNOWN[name] for name in REFERENCES["uplink"] if "full power" not in name}
OBJECTIVES = {name: _KNOWN[name] for name in REFERENCES["objectives"]}
OBJECTIVES["minimum rates"] = {"users.2.min_rate_bps_hz": 16.4}
FADING = {name: _KNOWN[name] for name in REFERENCES["fading"]}


def variant(option: str, seed: int) -> Scenario:
    """One option of PHYSICS on a random layout. Two seeds in three keep Table I's channel."""
    radio = {"channel.reference_gain_db": -30, "channel.noise_dbm": -120} if seed % 3 < 2 else {}
    return changed(layout(zlib.crc32(option.encode()) + seed), radio | PHYSICS[option])
