"""IPOPT from several starts, with one search for each family of cases."""

from dataclasses import replace

import numpy as np

from benchmarks.answers import Answer, Guess, cached
from benchmarks.formulas import covert_power, min_rate
from benchmarks.general_peer.peer import SHARP, GeneralIpopt
from benchmarks.ipopt_peer import Ipopt
from benchmarks.judging import ranked
from benchmarks.missions import unobstructed
from benchmarks.peer_starts import at_altitude, peer_starts, round_trips, tour_with_jammers, uavs
from covert_cli import Plan, Scenario, solve

MIX_STARTS = 14
ROUNDS = ((5, MIX_STARTS), (0.8, 4), (SHARP, 2))  # the smoothing in metres, and the solves
MIX_ITERATIONS = 150  # a start that needs more iterations has nearly always stalled at its optimum


@cached
def twenty_starts(scenario: Scenario) -> list[Answer]:
    """The peer of the paper's model from 20 starts, of which the first is the straight lines."""
    peer, answers = Ipopt(scenario, max_iterations=300), []
    for start in peer_starts(scenario, 20):
        *paths, _ = peer.solve(*start.paths[..., :2])
        violation = max(
            np.hypot(*np.diff(path, axis=0).T).max() / uav.max_speed_mps / scenario.flight.slot_s
            for path, uav in zip(paths, uavs(scenario), strict=True)
        )
        claimed_value = min_rate(scenario, paths[0], covert_power(scenario, *paths))
        answers.append(
            Answer(
                at_altitude(scenario, paths).paths,
                claimed_value=claimed_value,
                violation=violation - 1,
            )
        )
    return answers


@cached
def ten_starts(scenario: Scenario) -> list[Answer]:
    """The general peer from 10 starts."""
    return list(map(GeneralIpopt(scenario).solve, peer_starts(scenario, 10)))


@cached
def from_the_free_plan(scenario: Scenario) -> list[Answer]:
    """The general peer from our plan without zones and separation, and from two tours."""
    free = Guess(guess_of(solve(unobstructed(scenario))).paths)
    return list(map(GeneralIpopt(scenario).solve, [free, *round_trips(scenario)]))


@cached
def mixed_starts(scenario: Scenario) -> list[Answer]:
    """Several starts on a smoothed model, and then the best few again with less smoothing."""
    peer = GeneralIpopt(scenario, MIX_ITERATIONS)
    answers, guesses = [], mix_starts(scenario)
    for softness, count in ROUNDS:
        found = [peer.solve(guess, softness) for guess in guesses[:count]]
        answers, guesses = answers + found, ranked(scenario, found)
    return answers


def from_our_plan(plan: Plan) -> list[Answer]:
    """The general peer started at our plan, which shows whether that is a local optimum."""
    peer = GeneralIpopt(plan.scenario, MIX_ITERATIONS)
    return [peer.solve(guess_of(plan), softness) for softness, _ in ROUNDS[1:]]


def mix_starts(scenario: Scenario) -> list[Guess]:
    """The straight lines, two tours, each user alone under `sum-rate`, and random tours.

    Each start is perturbed, since a straight line or a hover is a saddle point of the energy. One
    start in three has weak jamming.
    """
    random, (line, *others) = np.random.default_rng(0), peer_starts(scenario, MIX_STARTS)
    count = len(scenario.users)
    starts = [line, *round_trips(scenario)[: min(count, 2)]]
    if scenario.objective == "sum-rate" and count > 1:
        shares = 0.9 * np.eye(count) + 0.1 / count
        starts += [replace(tour_with_jammers(scenario, [k]), share=shares[k]) for k in range(count)]
    weak_w = np.array([jammer.power_w for jammer in scenario.jammers]) / 100
    perturbed = []
    for number, start in enumerate((starts + others)[:MIX_STARTS]):
        paths = start.paths + random.normal(0, 1, start.paths.shape) * [1, 1, 0]
        jamming_w = weak_w if number % 3 == 2 else None
        perturbed.append(replace(start, paths=paths, jamming_w=jamming_w))
    return perturbed


def guess_of(plan: Plan) -> Guess:
    """One of our plans as a start for the peer."""
    source = np.column_stack([plan.source_path, plan.source_altitude_m])
    senders = None if plan.scenario.channel.direction == "uplink" else 1
    paths = np.array([source, *plan.jammer_paths])
    return Guess(paths, plan.user_power_w[:, :senders], plan.share, plan.jammer_power_w)
