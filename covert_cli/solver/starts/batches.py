"""Operations on a batch of candidates: `Decisions`, whose arrays have the batch on axis 1."""

from collections.abc import Iterator, Sequence

import numpy as np

from covert_cli.arrays import Indices
from covert_cli.model.decisions import Decisions
from covert_cli.solver.problem import Problem
from covert_cli.solver.variables.iterate import Iterate


def batch_size(candidates: Decisions) -> int:
    return int(candidates.paths.shape[1])


def select(candidates: Decisions, chosen: Indices | slice) -> Decisions:
    """The chosen candidates. An index may repeat."""
    return Decisions(
        candidates.paths[:, chosen], candidates.power_w[:, chosen], candidates.variables[:, chosen]
    )


def repeat(candidates: Decisions, times: int) -> Decisions:
    """A new batch that holds the whole of this one several times over."""
    return select(candidates, np.tile(np.arange(batch_size(candidates)), times))


def join(batches: Sequence[Decisions]) -> Decisions:
    """The candidates of several batches, in one."""
    if len(batches) == 1:
        return batches[0]
    return Decisions(
        np.concatenate([batch.paths for batch in batches], axis=1),
        np.concatenate([batch.power_w for batch in batches], axis=1),
        np.concatenate([batch.variables for batch in batches], axis=1),
    )


def chunks(candidates: Decisions, size: int) -> Iterator[Decisions]:
    """The batch in pieces of at most `size` candidates."""
    for first in range(0, batch_size(candidates), size):
        yield select(candidates, slice(first, first + size))


def as_guess(problem: Problem, candidates: Decisions) -> Iterate:
    """A batch of one as a guess. Its slots must be the problem's."""
    power_w = candidates.power_w[:, 0]
    jamming_w = power_w[problem.network.senders :]
    variables = problem.variables.within(candidates.variables[:, 0])
    guess = problem.guess(candidates.paths[:, 0], jamming_w, variables)
    if problem.is_system:  # the source's power is then a choice, beside the other Powers
        guess.power_w[0] = power_w[0]
    return guess
