"""Seeded mixes of options, in three families: fleets, the uplink and the objectives.

Seeds from 0 are for tuning, and those from 1000 for the report. Our solver has no part in drawing
them.
"""

import warnings
from contextlib import suppress
from itertools import combinations
from typing import Any

import numpy as np

from benchmarks.answers import Guess
from benchmarks.peer_starts import HIGH, LOW, peer_starts, round_trips
from covert_cli import Scenario, ScenarioError, ScenarioWarning, load_scenario

FAMILIES = {"fleet": 40, "uplink": 30, "objectives": 40}  # and how many mixes each set has
OBJECTIVES = ("min-rate", "sum-rate", "energy-efficiency", "least-energy")  # by seed, in turn
REPORTED = 1000
OTHER_OPTION_PROBABILITY = 0.12  # of each option that is not the family's subject

Keys = dict[str, Any]


def mix(family: str, seed: int) -> Scenario:
    """One scenario of a family. CasADi is needed to draw its minimum rates."""
    return loaded(mix_keys(family, seed))


def mix_keys(family: str, seed: int) -> Keys:
    """The overrides of Table I that make that scenario."""
    draw = Draw(np.random.default_rng([seed, list(FAMILIES).index(family)]))
    {"fleet": _fleet, "uplink": _uplink, "objectives": _objectives}[family](draw, seed)
    return draw.keys | {"name": f"{family}{seed}"}


def loaded(keys: Keys) -> Scenario:
    """The scenario with these overrides, loaded without warnings."""
    with warnings.catch_warnings():  # some of the keys have no effect beside others
        warnings.simplefilter("ignore", ScenarioWarning)
        return load_scenario(None, keys)


class Draw:
    """Draws a scenario's keys at random. One scenario in three has a weak channel."""

    def __init__(self, random: np.random.Generator, slots: tuple[int, int] = (20, 25)) -> None:
        self.random = random
        count, slot_s = self.count(*slots), self.count(3, 6)
        self.flown_s, self.scale = (count - 1) * slot_s, random.uniform(0.6, 1.5)
        self.snr_db = self.between(68, 88) if self.chance(0.35) else self.between(88, 125)
        self.keys: Keys = {"flight.duration_s": count * slot_s, "flight.slot_s": slot_s}
        self.noise_dbm = self.keys["channel.noise_dbm"] = self.between(-120, -90)
        self.keys["channel.reference_gain_db"] = round(self.snr_db + self.noise_dbm - 30, 1)

    def chance(self, probability: float) -> bool:
        """True with this probability."""
        return self.random.random() < probability

    def between(self, low: float, high: float) -> float:
        """A uniform draw, rounded to four digits."""
        return float(f"{self.random.uniform(low, high):.4g}")

    def log_uniform(self, low: float, high: float) -> float:
        """A log-uniform draw, rounded to three digits."""
        return float(f"{np.exp(self.random.uniform(np.log(low), np.log(high))):.3g}")

    def count(self, low: int, high: int) -> int:
        return int(self.random.integers(low, high + 1))

    def pick(self, *choices: Any) -> Any:
        return choices[self.random.integers(len(choices))]

    def position(self, near: Any = None, within_m: float = 0) -> list[float]:
        """A point in the area, and within `within_m` of `near` if that is given."""
        while True:
            position = (self.scale * self.random.uniform(LOW, HIGH)).round()
            if near is None or np.hypot(*(position - near)) < within_m:
                return position.tolist()

    def some(self, probability: float, options: Keys) -> Keys:
        """Each of the options with this probability."""
        return {key: value for key, value in options.items() if self.chance(probability)}

    def offer(self, probability: float, keys: Keys) -> None:
        """Add these keys with this probability, unless they conflict with earlier keys."""
        if self.chance(probability):
            with suppress(ScenarioError):
                loaded(self.keys | keys)
                self.keys |= keys

    def receiver(self, probability: float, top_m: float, speed_mps: float) -> Keys:
        """A receiver, which may have a track, a height or a noise of its own."""
        keys: Keys = {"position": self.position()}
        if self.chance(probability):
            track, step_s = [[0, *keys["position"]]], self.flown_s / (legs := self.count(1, 3))
            for leg in range(1, legs + 1):
                track.append([leg * step_s, *self.position(track[-1][1:], speed_mps * step_s)])
            keys = {"track": track}
        own = {"altitude_m": self.between(1, top_m)}
        return keys | self.some(
            probability, own | {"noise_dbm": self.noise_dbm + self.between(-10, 25)}
        )

    def adversaries(self, count: int, probability: float) -> list[Keys]:
        """Wardens or eavesdroppers, with their uncertainty radii."""
        top_m = self.pick(10, 60)
        radii = [self.pick(0, self.between(5, 30), self.between(10, 60)) for _ in range(count)]
        return [self.receiver(probability, top_m, 8) | {"radius_m": radius} for radius in radii]

    def flight(self, speed_mps: float, altitude_m: float) -> Keys:
        """The keys of one UAV's flight."""
        start = self.position()
        keys = {"start": start, "end": self.position(start, 0.7 * speed_mps * self.flown_s)}
        keys |= {"max_speed_mps": speed_mps, "altitude_m": altitude_m}
        options = {
            "altitude_range_m": [self.between(30, altitude_m), self.between(altitude_m, 200)],
            "max_accel_mps2": self.between(0.5, 3),
            "ends": self.pick("free-end", "free", "loop"),
            "max_energy_j": round(self.flown_s * self.between(150, 190)),
        }
        return keys | self.some(OTHER_OPTION_PROBABILITY, options)

    def mast(self) -> Keys:
        """The keys of a node at a fixed position."""
        return {"position": self.position(), "altitude_m": self.pick(0, self.between(5, 30))}

    def nodes(self, jammers: int, stationary: float, carried: float, probability: float) -> None:
        """The source, the jammers and the users. The last three arguments are probabilities."""
        source = self.flight(self.between(14, 30), self.between(80, 130))
        self.keys["source"] = self.mast() if self.chance(stationary * 0.7) else source
        self.keys["source"]["max_power_w"] = self.pick(0.2, 0.2, self.log_uniform(1e-4, 0.1))
        self.keys["jammers"] = []
        for _ in range(jammers):
            jammer = self.flight(self.between(7, 20), self.between(50, 90))
            if self.chance(carried):
                jammer, carried = {"carried": True}, 0
            elif self.chance(stationary):
                jammer = self.mast()
            self.keys["jammers"].append(jammer | {"power_w": self.log_uniform(0.02, 0.3)})
        self.keys["users"] = [self.receiver(probability, 10, 4) for _ in range(self.count(1, 5))]

    def residue(self) -> Keys:
        """Imperfect cancellation, which leaves the jamming up to 30 dB above the noise."""
        carried = any(jammer.get("carried") for jammer in self.keys["jammers"])
        loss_db = 10 if carried and "channel.direction" in self.keys else 55
        cancelled_db = max(round(self.snr_db - loss_db - self.between(0, 30)), 0)
        return {"channel.jamming_cancellation_db": cancelled_db}

    def control(self, probability: float) -> None:
        """Power control or an average power budget, most often for the first jammer."""
        for number, jammer in enumerate(self.keys["jammers"]):
            budget = {
                "mean_power_w": float(f"{jammer['power_w'] * self.log_uniform(0.05, 0.6):.3g}")
            }
            if self.chance(probability if number == 0 else probability / 2):
                jammer |= self.pick({"power_control": True}, budget)

    def other_options(self, *, sampled: bool = True) -> None:
        """Options of the channel, the wardens and the flight, which every family may have.

        Without `sampled`, it leaves out those that IPOPT only approximates, since a minimum rate
        drawn under them could be infeasible.
        """
        exponent = self.between(2.1, 2.8)
        gain_db = round(self.keys["channel.reference_gain_db"] + 22 * (exponent - 2), 1)
        array = {"covertness.receiver": self.pick("array", "pooled"), "covertness.antennas": 4}
        options = [
            {"channel.path_loss_exponent": exponent, "channel.reference_gain_db": gain_db},
            {"channel.environment": self.pick("suburban", "urban", "dense-urban")},
            {"channel.decoding_error": self.pick(1e-2, 1e-5)} if self.snr_db > 85 else {},
            {"covertness.detector": self.pick("noise-uncertainty", *["random-jamming"] * 2)},
            {"covertness.between_slots": True} if sampled else {},
            {"covertness.horizon": "flight"} if sampled else {},
            array | {"covertness.null_depth_db": self.between(10, 30)},
            {"covertness.epsilon": self.pick(0.01, 0.1, 0.2)},
            {
                "source.mean_power_w": self.keys["source"]["max_power_w"]
                * self.log_uniform(0.003, 0.3)
            },
        ]
        for number in self.random.permutation(len(options)):
            self.offer(OTHER_OPTION_PROBABILITY, options[number])
        self._obstacles()

    def _obstacles(self) -> None:
        """No-fly zones and a separation that leave every UAV's end points feasible."""
        uavs = [uav for uav in (self.keys["source"], *self.keys["jammers"]) if "start" in uav]
        ends = np.array([[[*u[end], u["altitude_m"]] for end in ("start", "end")] for u in uavs])
        if not uavs:
            return
        zones = []
        for centre in (self.position() for _ in range(self.count(1, 3))):
            room_m = np.linalg.norm(ends[..., :2] - centre, axis=-1).min()
            zones.append({"center": centre, "radius_m": round(min(0.7 * room_m, 100))})
        self.offer(0.2, {"flight.no_fly_zones": zones})
        if gaps := [np.linalg.norm(a - b, axis=1).min() for a, b in combinations(ends, 2)]:
            apart_m = round(min(0.8 * min(gaps), self.between(50, 200)))
            self.offer(0.3, {"flight.min_separation_m": apart_m})


def _fleet(draw: Draw, _: int) -> None:
    """Up to four jammers, which may fly, stand or be carried."""
    draw.nodes(draw.pick(1, 2, 2, 2, 3, 3, 4), stationary=0.25, carried=0.1, probability=0.25)
    draw.keys["wardens"] = draw.adversaries(draw.count(2, 5), 0.25)
    draw.offer(0.4, {"channel.access": "tdma"})
    draw.offer(0.5, {"channel.ground_path_loss_exponent": draw.between(2.3, 3.5)})
    draw.offer(0.15, draw.residue())
    draw.other_options()


def _uplink(draw: Draw, seed: int) -> None:
    """By seed: the uplink, the uplink with controlled jamming, and the downlink with it."""
    draw.nodes(draw.pick(1, 1, 2, 3), stationary=0.15, carried=0.25, probability=0.12)
    draw.keys["wardens"] = draw.adversaries(draw.count(1, 4), 0.12)
    if seed % 3 < 2:
        draw.keys |= {"channel.direction": "uplink", "channel.access": "tdma"}
    draw.offer(0.5, {"channel.access": "tdma"})
    draw.offer(0.6, {"channel.ground_path_loss_exponent": draw.between(2.3, 3.5)})
    draw.control(seed % 3 > 0)
    draw.offer(1 if "power_control" in draw.keys["jammers"][0] else 0.4, draw.residue())
    draw.other_options()


def _objectives(draw: Draw, seed: int) -> None:
    """By seed one of the four objectives, with weights, eavesdroppers and minimum rates."""
    objective = OBJECTIVES[seed % len(OBJECTIVES)]
    draw.nodes(draw.pick(1, 1, 1, 2), stationary=0.12, carried=0.08, probability=0.1)
    if "start" not in draw.keys["source"] and "energy" in objective:
        draw.keys["source"] = draw.flight(20, 100) | {"max_power_w": 0.2}
    secret = draw.chance(0.7 if objective == "min-rate" else 0.4)
    draw.keys["objective"] = objective
    draw.keys["eavesdroppers"] = draw.adversaries(secret * draw.count(1, 3), 0.1)
    draw.keys["wardens"] = draw.adversaries(draw.count(0, 2) if secret else draw.count(1, 4), 0.1)
    if draw.chance(0.5):
        for user in draw.keys["users"]:
            user["weight"] = draw.log_uniform(0.5, 2)
    draw.offer(0.7 if objective == "sum-rate" else 0.4, {"channel.access": "tdma"})
    draw.offer(0.2, {"channel.direction": "uplink", "channel.access": "tdma"})
    draw.offer(0.3, {"channel.ground_path_loss_exponent": draw.between(2.3, 3.5)})
    draw.control(0.2)
    draw.offer(0.3, draw.residue())
    required = objective == "least-energy" or draw.chance(0.4 if secret else 0.65)
    draw.other_options(sampled=not required)
    if required:
        _add_min_rates(draw)


def _add_min_rates(draw: Draw) -> None:
    """Require of some users nearly the rates that they get on the best of a few tours."""
    from benchmarks.general_peer.peer import GeneralIpopt

    scenario, users = loaded(draw.keys), draw.keys["users"]
    required = draw.random.permutation(len(users))[: draw.count(1, len(users))]
    share = draw.random.dirichlet(np.full(len(users), 3))
    tours = [*round_trips(scenario), *peer_starts(scenario, 6)]
    peer = GeneralIpopt(scenario)
    given = [peer.mean_rates(Guess(tour.paths, share=share))[required] for tour in tours]
    for number, rate in zip(required, max(given, key=lambda r: np.prod(r + 1e-9)), strict=True):
        users[number]["min_rate_bps_hz"] = float(f"{rate * draw.between(0.93, 1):.3g}")
