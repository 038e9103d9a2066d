"""The loop of the paper's Algorithm 1: approximate, solve, project, and keep what is better."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from covert_cli.objectives import OBJECTIVES
from covert_cli.plan import Status
from covert_cli.solver.cone.backends import BackendError
from covert_cli.solver.problem import Problem
from covert_cli.solver.sca import step
from covert_cli.solver.sca.subproblem import Memory, Proposal
from covert_cli.solver.variables.iterate import Iterate

# An exact evaluation costs a tenth of a step, so other step sizes are worth trying.
_SHORTER = (0.6, 0.3, 0.1, 0.02)
_LONGER = (1.7, 3.0, 6.0)
_OVERSHOT = 0.7  # about where the rate peaks along a full step that gains, but not well
# The true gain over the undamped model's: above _GOOD the damping falls, and below _POOR it rises.
_GOOD, _POOR, _FALL, _RISE = 0.6, 0.25, 3.0, 4.0
_EXACT = 0.85  # and above this it falls twice over
_SURPRISE = 1.15  # above this the model is too curved, and a longer step may gain more
_LEAST_DAMPING = 1e-4  # keeps a step unique where the rate is flat
_MOST_LACKED = 1.0  # a wild step overstates what the model lacked, and more would stall the next
_NEGLIGIBLE = 0.1  # of the tolerance: a predicted gain that needs no further proof
_SLOWEST = 0.98  # the highest ratio of successive gains that is assumed
_HOPE = 4.0  # a start can still gain this many times its last gains, by a generous guess
_TRUSTED = 0.01  # the damping below which one gain tells of the next
_CORRECTIONS = 2  # of one step; after that a shorter one is the cheaper way to keep a least rate
_NOISE = 2e-3  # a relative loss of rate that a cone solver's inaccuracy cannot explain


@dataclass(eq=False)
class LocalSolve:
    """The ascent from one start. Each iterate on its trail is valid, and none falls back."""

    problem: Problem
    iterates: list[Iterate]
    elapsed_s: list[float]
    clock: Callable[[], float]
    origin: str = ""  # where its start came from, in a few words
    memory: Memory = field(default_factory=Memory)
    gains: list[float] = field(default_factory=list)  # each the true or the predicted, if higher
    status: Status | None = None  # None while it runs
    message: str = ""

    @property
    def best(self) -> Iterate:
        return self.iterates[-1]

    @property
    def tolerance(self) -> float:
        return self.problem.tolerance(self.best)

    @property
    def is_trusted(self) -> bool:
        """Whether its steps do as predicted, and so are hardly damped."""
        return self.memory.damping < _TRUSTED

    def advance(self) -> None:
        """One iteration."""
        before = self.best
        try:
            proposal = self._propose()
        except BackendError as error:
            return self._fail(error)
        proposal, whole = self._corrected(proposal)
        after, size = self._search_line(proposal, whole)
        gain, predicted = after.score - before.score, proposal.predicted_gain
        self.memory = replace(proposal.memory, damping=_next_damping(proposal, gain, size))
        self.iterates.append(after)
        self.elapsed_s.append(self.clock())
        self.gains.append(max(gain, predicted))
        if max(self.gains[-1], self.still_to_gain()) <= self.tolerance:
            self.status = "converged"
            self.message = self._gains_little()
        else:
            self.stop_at_limit()

    def stop_at_limit(self) -> None:
        """Stop if the iterations are used up."""
        limit = self.problem.scenario.solver.max_iterations
        if len(self.iterates) > limit:
            self.status = "iteration_limit"
            self.message = f"still gaining at iteration {limit}; raise solver.max_iterations"

    def may_reach(self, bar: float) -> bool:
        """Whether its gains leave it any hope of that score."""
        recent = self.gains[-1:] if self.is_trusted else self.gains[-2:]
        return not recent or self.best.score + _HOPE * max(recent) >= bar

    def still_to_gain(self) -> float:
        """The sum of all later gains, if they keep shrinking as the last two did."""
        if self.gains[-1] <= _NEGLIGIBLE * self.tolerance:
            return 0.0
        if len(self.gains) < 2:
            return math.inf  # one small gain may be a damped step, or a saddle
        ratio = min(self.gains[-1] / max(self.gains[-2], 1e-300), _SLOWEST)
        return self.gains[-1] * ratio / (1 - ratio)

    def _gains_little(self) -> str:
        objective, best = self.problem.objective, self.best
        words = OBJECTIVES[self.problem.scenario.objective]
        what = words.label if objective.counts_energy else "rate"
        if not self.tolerance:
            return f"no step improves the {what}" if best.score else "no step raises the rate"
        step = self.tolerance / best.score * self.problem.value(best)
        change = "gains" if words.sign > 0 else "falls by"
        return f"the {what} {change} less than {step:.3g} {words.unit}"

    def _propose(self) -> Proposal:
        """No move at all is always open to a step, so one that predicts a loss is inaccurate."""
        if not self.best.score:  # nothing pulls
            return Proposal(self.best, np.zeros(3), np.ones(1), 0, 1, self.memory)
        propose = step.propose
        if self.problem.scenario.solver.formulation == "sdp":
            from covert_cli.solver.sca.sdp import propose
        try:
            proposal = propose(self.problem, self.best, self.memory)
            if proposal.predicted_gain >= -self.tolerance:
                return proposal
        except BackendError:
            pass
        proposal = propose(self.problem, self.best, self.memory, precise=True)
        if (loss := -proposal.predicted_gain) > _NOISE * self.best.score:
            raise BackendError(f"it returned a worse point, by {loss / self.best.score:.2%}")
        return proposal

    def _tried(self, proposal: Proposal, size: float) -> Iterate:
        return self.problem.evaluate(self.problem.project(proposal.at(size)))

    def _corrected(self, proposal: Proposal) -> tuple[Proposal, Iterate]:
        """A proposal whose whole step keeps the least rates, if one is found, and that step."""
        whole = self._tried(proposal, 1.0)
        for _ in range(_CORRECTIONS):
            if not (proposal.corrected and self.problem.shortfall(whole)):
                break
            try:
                other = proposal.corrected(whole)
            except BackendError:  # no step makes up for so much
                break
            trial = self._tried(other, 1.0)
            if self.problem.shortfall(trial) >= self.problem.shortfall(whole):
                break
            # The first solve's prediction and multipliers stay: they are those of the true rows.
            proposal = other._replace(
                predicted_gain=proposal.predicted_gain, memory=proposal.memory
            )
            whole = trial
        return proposal, whole

    def _search_line(self, proposal: Proposal, whole: Iterate) -> tuple[Iterate, float]:
        """The best valid flight along the proposal, and its step size; 0 if none is better."""
        best, taken = self.best, 0.0

        def improves(size: float) -> bool:
            nonlocal best, taken
            trial = whole if size == 1 else self._tried(proposal, size)
            if better := trial.violation == 0 and trial.score > best.score:
                best, taken = trial, size
            return better

        modelled = proposal.modelled_gain
        if not improves(1.0):
            any(map(improves, _SHORTER))
        elif best.score - self.best.score > _SURPRISE * modelled:
            all(map(improves, _LONGER))
        elif best.score - self.best.score < _GOOD * modelled:
            improves(_OVERSHOT)
        return best, taken

    def _fail(self, error: BackendError) -> None:
        self.status = "failed"
        self.message = (
            f"{self.problem.scenario.solver.backend} failed in iteration {len(self.iterates)} "
            f"({error}); this is the best valid plan so far; try the other solver.backend"
        )


def _next_damping(proposal: Proposal, gain: float, size: float) -> float:
    """Less after a step that did as predicted; after a poor one, towards what the model lacked."""
    damping, predicted = proposal.memory.damping, proposal.modelled_gain
    if size >= 1 and gain > _GOOD * predicted:
        return max(damping / _FALL ** (2 if gain > _EXACT * predicted else 1), _LEAST_DAMPING)
    lacked = max(predicted - gain, 0) / proposal.damping_cost / 2
    if size >= _OVERSHOT and gain > _POOR * predicted:
        return damping / 2 + lacked
    return max(damping * (_RISE if size else _RISE**2), min(lacked, _MOST_LACKED))
