"""IPOPT from several starts: one search for each family of cases."""

from dataclasses import replace

import numpy as np

from benchmarks.answers import Answer, Guess, cached
from benchmarks.formulas import covert_power, min_rate
from benchmarks.general_peer.peer import SHARP, GeneralIpopt
from benchmarks.ipopt_peer import Ipopt
from benchmarks.judging import ranked
from benchmarks.missions import unobstructed
from benchmarks.starts import escorted, level, peer_starts, round_trips, uavs
from covert_cli import Plan, Scenario, solve

MIX_STARTS = 14
ROUNDS = ((5, MIX_STARTS), (0.8, 4), (SHARP, 2))  # the softness of corners, and how many solves
MIX_ITERATIONS = 150  # a start that needs more has nearly always stalled at its optimum


@cached
def twenty_starts(scenario: Scenario) -> list[Answer]:
    """The plain peer, on the paper's model. The first start is the straight lines."""
    peer, answers = Ipopt(scenario, max_iterations=300), []
    for start in peer_starts(scenario, 20):
        *paths, _ = peer.solve(*start.paths[..., :2])
        breach = max(
            np.hypot(*np.diff(path, axis=0).T).max() / uav.max_speed_mps / scenario.flight.slot_s
            for path, uav in zip(paths, uavs(scenario), strict=True)
        )
        claim = min_rate(scenario, paths[0], covert_power(scenario, *paths))
        answers.append(Answer(level(scenario, paths).paths, claim=claim, breach=breach - 1))
    return answers


@cached
def ten_starts(scenario: Scenario) -> list[Answer]:
    return list(map(GeneralIpopt(scenario).solve, peer_starts(scenario, 10)))


@cached
def from_the_free_plan(scenario: Scenario) -> list[Answer]:
    """From our plan without zones and separation, and then from two tours of its own."""
    free = Guess(guess_of(solve(unobstructed(scenario))).paths)
    return list(map(GeneralIpopt(scenario).solve, [free, *round_trips(scenario)]))


@cached
def mixed_starts(scenario: Scenario) -> list[Answer]:
    """Several starts with round corners, and then the best few again with ever sharper ones."""
    peer = GeneralIpopt(scenario, MIX_ITERATIONS)
    answers, guesses = [], mix_starts(scenario)
    for softness, count in ROUNDS:
        found = [peer.solve(guess, softness) for guess in guesses[:count]]
        answers, guesses = answers + found, ranked(scenario, found)
    return answers


def from_our_plan(plan: Plan) -> list[Answer]:
    peer = GeneralIpopt(plan.scenario, MIX_ITERATIONS)
    return [peer.solve(guess_of(plan), softness) for softness, _ in ROUNDS[1:]]


def mix_starts(scenario: Scenario) -> list[Guess]:
    """The lines, two tours, each user alone where one may be favoured, and random ones.

    Each is shaken, since a line or a hover is a saddle of the energy. One in three jams faintly.
    """
    random, (line, *others) = np.random.default_rng(0), peer_starts(scenario, MIX_STARTS)
    count = len(scenario.users)
    starts = [line, *round_trips(scenario)[: min(count, 2)]]
    if scenario.objective == "sum-rate" and count > 1:
        shares = 0.9 * np.eye(count) + 0.1 / count
        starts += [replace(escorted(scenario, [k]), share=shares[k]) for k in range(count)]
    faint_w = np.array([jammer.power_w for jammer in scenario.jammers]) / 100
    return [
        replace(
            start,
            paths=start.paths + random.normal(0, 1, start.paths.shape) * [1, 1, 0],
            jamming_w=faint_w if number % 3 == 2 else None,
        )
        for number, start in enumerate((starts + others)[:MIX_STARTS])
    ]


def guess_of(plan: Plan) -> Guess:
    source = np.column_stack([plan.source_path, plan.source_altitude_m])
    senders = None if plan.scenario.channel.direction == "uplink" else 1
    paths = np.array([source, *plan.jammer_paths])
    return Guess(paths, plan.user_power_w[:, :senders], plan.share, plan.jammer_power_w)
