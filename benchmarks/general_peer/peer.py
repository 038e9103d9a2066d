"""The objective, which joins the paths, the powers and the users' rates."""

from typing import Any

import casadi as ca
import numpy as np

from benchmarks.answers import Answer, Guess
from benchmarks.formulas import Array
from benchmarks.general_peer.flight import Node, fleet
from benchmarks.general_peer.program import MARGIN, UNIT_M, Program
from benchmarks.general_peer.radio import Radio, eavesdropper_rate, jamming_powers, rates
from benchmarks.general_peer.wardens import covert_log_power
from covert_cli import Scenario

SCALE = 10  # the objective is scaled to this at the start, so that low rates converge too
DRIFT_PENALTY = 1e-7  # keeps a jammer on which nothing depends near the source
SHARP = 0.05  # the smoothing, in metres, with which a good plan is polished


class GeneralIpopt:
    """The model is built once, and solved from any guess."""

    def __init__(self, scenario: Scenario, max_iterations: int = 400) -> None:
        slots, count = scenario.flight.slots, len(scenario.users)
        self.scenario, self.program = scenario, (program := Program(max_iterations))
        (source, *jammers), energy_j = fleet(program, scenario)
        radio = Radio(scenario, program.softness, jammers, jamming_powers(program, scenario))
        users = [Node.known(scenario, user) for user in scenario.users]
        link_groups = [(source, users)]
        if scenario.channel.direction == "uplink":
            link_groups = [(user, [source]) for user in users]
        first_w, log_powers, links = program.guess_input("power_w", slots, len(link_groups)), [], []
        for number, (sender, receivers) in enumerate(link_groups):
            log_powers.append(covert_log_power(program, radio, sender, first_w[:, number]))
            leaked_nats = eavesdropper_rate(program, radio, sender, log_powers[-1])
            links += [rates(radio, sender, one, log_powers[-1], leaked_nats) for one in receivers]
        share = ca.MX.ones(slots, count)
        if scenario.channel.access == "tdma":
            share = program.variable(program.guess_input("share", slots, count), low=0)
            program.at_most(ca.sum2(share), 1 - MARGIN)
        smoothed, average_rates = (
            ca.sum1(share * ca.horzcat(*r)) / slots for r in zip(*links, strict=True)
        )
        for number, user in enumerate(scenario.users):
            if user.min_rate_bps_hz:
                program.at_most(SCALE * (1 + MARGIN - smoothed[number] / user.min_rate_bps_hz), 0)
        goal, claimed_value = self._objective(smoothed, average_rates, energy_j)
        outputs = {
            "paths": ca.vertcat(*(node.path for node in (source, *jammers))) * UNIT_M,
            "power_w": ca.exp(ca.horzcat(*log_powers)),
            "share": share,
            "jamming_w": ca.horzcat(*radio.jamming_w),
            "claimed_value": claimed_value,
            "average_rates": average_rates,
        }
        drift = sum(ca.sumsqr(source.path - jammer.path) for jammer in jammers)
        program.maximise(goal - DRIFT_PENALTY * drift / slots, outputs)

    def _objective(
        self, smoothed: ca.MX, average_rates: ca.MX, energy_j: ca.MX
    ) -> tuple[ca.MX, ca.MX]:
        """The scaled objective that IPOPT maximises, and the true objective value."""
        program, scenario = self.program, self.scenario
        weights = ca.DM([user.weight for user in scenario.users]).T
        if scenario.objective == "least-energy":
            return -SCALE * energy_j / program.constant(energy_j), energy_j
        if scenario.objective == "sum-rate":
            total = ca.sum2(weights * smoothed)
            return SCALE * total / program.constant(total), ca.sum2(weights * average_rates)
        unit = program.constant(ca.sum2(smoothed / weights) / len(scenario.users) / SCALE)
        worst = program.variable(ca.mmin(smoothed / weights) / unit)
        program.at_most(worst, smoothed / weights / unit)
        least = ca.mmin(average_rates / weights)
        if scenario.objective == "min-rate":
            return worst, least
        per_joule = least * scenario.flight.duration_s / energy_j
        return worst * program.constant(energy_j) / energy_j, per_joule

    def solve(self, guess: Guess, softness: float = 1.0) -> Answer:
        """Solve from a guess, with kinks smoothed over `softness` metres."""
        found = self.program.solve(self._start(guess, softness), softness)
        paths = found["paths"].reshape(-1, self.scenario.flight.slots, 3)
        rest = {name: found[name] for name in ("power_w", "share", "jamming_w", "violation")}
        return Answer(paths, claimed_value=found["claimed_value"].item(), **rest)

    def mean_rates(self, guess: Guess) -> Array:
        """Each user's average rate on the guess, without solving."""
        return self.program.read(self._start(guess, SHARP), SHARP)["average_rates"].ravel()

    def _start(self, guess: Guess, softness: float) -> Array:
        scenario, source = self.scenario, self.scenario.source
        usual: dict[str, Any] = {
            "power_w": source.mean_power_w or source.max_power_w,
            "share": 1 / len(scenario.users),
            "jamming_w": np.array([[j.mean_power_w or j.power_w for j in scenario.jammers]]),
        }
        values = usual | {name: value for name, value in vars(guess).items() if value is not None}
        values |= {f"path{number}": path / UNIT_M for number, path in enumerate(guess.paths)}
        inputs = self.program.inputs
        shaped = {name: np.broadcast_to(values[name], inputs[name].shape) for name in inputs}
        return self.program.start(shaped, softness)
