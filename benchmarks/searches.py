"""IPOPT from several starts: one search for each family of cases."""

import numpy as np

from benchmarks.answers import Answer, cached
from benchmarks.formulas import covert_power, min_rate
from benchmarks.general_peer.peer import GeneralIpopt
from benchmarks.ipopt_peer import Ipopt
from benchmarks.missions import unobstructed
from benchmarks.starts import peer_starts, round_trips
from covert_cli import Scenario, solve


@cached
def twenty_starts(scenario: Scenario) -> list[Answer]:
    """The plain peer, on the paper's model. The first start is the straight lines."""
    peer, answers = Ipopt(scenario, max_iterations=300), []
    for start in peer_starts(scenario, 20):
        source, jammer, _ = peer.solve(*start)
        paths, breach = [], 0.0
        for path, uav in ((source, scenario.source), (jammer, scenario.jammer)):
            paths.append(np.column_stack([path, np.full(len(path), uav.altitude_m)]))
            longest = np.hypot(*np.diff(path, axis=0).T).max()
            breach = max(breach, longest / (uav.max_speed_mps * scenario.flight.slot_s) - 1)
        claim = min_rate(scenario, source, covert_power(scenario, source, jammer))
        answers.append(Answer(*paths, claim, breach))
    return answers


@cached
def ten_starts(scenario: Scenario) -> list[Answer]:
    peer = GeneralIpopt(scenario)
    return [peer.solve(*start) for start in peer_starts(scenario, 10)]


@cached
def from_the_free_plan(scenario: Scenario) -> list[Answer]:
    """From our plan without zones and separation, and then from two tours of its own."""
    free = solve(unobstructed(scenario))
    peer, starts = GeneralIpopt(scenario), [[free.source_path, free.jammer_path]]
    return [peer.solve(*start) for start in starts + round_trips(scenario)]
