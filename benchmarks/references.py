"""Known objective values of `proposed` on Table I with other keys, which the tests check.

Each is the best value that an independent model found in IPOPT from ten or more starts, and each
plan was checked by separate code. They are local optima.
"""

from typing import Any, NamedTuple


class Reference(NamedTuple):
    keys: dict[str, Any]
    value: float

    @property
    def allowed(self) -> float:
        """The fraction of the value by which a plan may be worse."""
        return 0.003 if self.value >= 1 else 0.02


def _users(key: str, *values: float) -> dict[str, Any]:
    return {f"users.{number}.{key}": value for number, value in enumerate(values, 1)}


_TDMA, _GROUND = {"channel.access": "tdma"}, {"channel.ground_path_loss_exponent": 3}
_UPLINK, _SUM = _TDMA | {"channel.direction": "uplink"}, _TDMA | {"objective": "sum-rate"}
_RESIDUE = {"channel.jamming_cancellation_db": 30, "source.max_power_w": 0.0001}
_CONTROL, _CARRIED = {"jammer.power_control": True}, {"jammer.carried": True}
_EVE = {"eavesdroppers": [{"position": [300, 200], "radius_m": 20}]}
_MAST = {"position": [300, 60], "altitude_m": 10}
_RAYLEIGH, _RICIAN = {"channel.fading": "rayleigh"}, {"channel.fading": "rician"}
_SIGHT = {"channel.environment": "urban", "channel.line_of_sight": "random"}

REFERENCES = {
    "fleet": {
        "two jammers": Reference({"jammers": [{}, {"start": [0, 200], "end": [600, 200]}]}, 17.352),
        "a second jammer on a mast": Reference({"jammers": [{}, _MAST]}, 17.901),
        "the jammer on a mast": Reference({"jammer": _MAST}, 16.096),
        "a carried jammer": Reference(_CARRIED, 14.86),
        "the source on a mast": Reference(
            _GROUND | {"source.position": [300, 250], "source.altitude_m": 10}, 13.761
        ),
        "a flying warden": Reference(
            {"wardens": [{"track": [[0, 600, 0], [98, 0, 100]], "altitude_m": 50, "radius_m": 10}]},
            18.157,
        ),
        "noisy wardens": Reference({f"wardens.{n}.noise_dbm": -50 for n in (1, 2, 3)}, 18.687),
    },
    "uplink": {
        "uplink": Reference(_UPLINK, 5.8415),
        "uplink, ground links": Reference(_UPLINK | _GROUND, 7.922),
        "uplink, full duplex": Reference(
            _UPLINK | _GROUND | _CARRIED | _CONTROL | {"channel.jamming_cancellation_db": 80},
            4.6513,
        ),
        "a jammer's budget": Reference({"jammer.mean_power_w": 0.02}, 13.934),
        "power control": Reference(_RESIDUE | _CONTROL, 6.0214),
        "the same at full power": Reference(_RESIDUE, 2.6597),
    },
    "objectives": {
        "sum-rate": Reference(_SUM, 18.226),
        "weights": Reference(_TDMA | _users("weight", 2), 4.5449),
        "sum-rate, minimum rates": Reference(_SUM | _users("min_rate_bps_hz", 12, 0, 4), 18.112),
        "energy-efficiency": Reference({"objective": "energy-efficiency"}, 0.065396),
        "least-energy": Reference(
            {"objective": "least-energy"} | _users("min_rate_bps_hz", 16.23, 16.23, 16.23), 25654
        ),
        "an eavesdropper": Reference(_EVE, 16.172),
        "an eavesdropper, no warden": Reference(_EVE | {"wardens": []}, 20.72),
        "secrecy on a budget": Reference(
            _EVE
            | _TDMA
            | {"wardens": [], "channel.jamming_cancellation_db": 0, "jammer.mean_power_w": 0.03},
            0.79554,
        ),
    },
    "fading": {
        "Rayleigh": Reference(_RAYLEIGH, 13.39),
        "Rician": Reference(_RICIAN, 15.815),
        "Rayleigh, random jamming": Reference(
            _RAYLEIGH | {"covertness.detector": "random-jamming"}, 14.355
        ),
        "random LoS": Reference(_SIGHT, 9.4213),
        "random LoS, suburban": Reference(_SIGHT | {"channel.environment": "suburban"}, 13.226),
        "random LoS and Rician": Reference(_SIGHT | _RICIAN, 9.1054),
    },
}
