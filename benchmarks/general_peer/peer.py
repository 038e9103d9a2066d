"""The objective, which joins the flight, the power and the users' rates."""

import casadi as ca
import numpy as np

from benchmarks.answers import Answer
from benchmarks.formulas import Array
from benchmarks.general_peer.flight import paths
from benchmarks.general_peer.program import MARGIN, UNIT_M, Program
from benchmarks.general_peer.radio import user_rates
from benchmarks.general_peer.wardens import covert_log_power
from covert_cli import Scenario

MAX_ITERATIONS = 400
SCALE = 10  # what the start's rate counts as, so that low rates are solved as well as high ones
PULL = 1e-7  # towards the source, so that a jammer on which nothing depends does not drift away


class GeneralIpopt:
    """The model is built once, and solved from any start."""

    def __init__(self, scenario: Scenario) -> None:
        slots, users = scenario.flight.slots, len(scenario.users)
        self.program = program = Program(slots)
        source, jammer = paths(program, scenario)
        log_power = covert_log_power(program, scenario, source, jammer)
        share = ca.MX.ones(slots, users)
        if scenario.channel.access == "tdma":
            share = program.variable(share / users, low=0)
            program.at_most(ca.sum2(share), 1 - MARGIN)
        means, true_means = (
            ca.sum1(share * user_rates(scenario, source, jammer, log_power, smooth=smooth)) / slots
            for smooth in (True, False)
        )
        unit = program.constant(ca.sum2(means) / users / SCALE)
        worst = program.variable(ca.mmin(means) / unit)
        program.at_most(worst, means / unit)
        outputs = {
            "source": source * UNIT_M,
            "jammer": jammer * UNIT_M,
            "power_w": ca.exp(log_power),
            "share": share,
            "claim": ca.mmin(true_means),
        }
        drift = PULL * ca.sumsqr(source - jammer) / slots
        program.maximise(worst - drift, outputs, MAX_ITERATIONS)

    def solve(self, source: Array, jammer: Array) -> Answer:
        """From two paths over the ground."""
        found = self.program.solve(source, jammer)
        return Answer(
            **found | {"claim": found["claim"].item(), "power_w": np.ravel(found["power_w"])}
        )
