"""Algorithm 1 of Lei et al.: successive convex approximation (SCA) from one feasible start.

    take a feasible start
    repeat
        solve the convex approximation round the current iterate
        move to its solution
    until the objective gains less than the tolerance

`LocalSolve.advance` is the body of that loop. It adds two safeguards to the paper's. Every solution
is projected and evaluated exactly, so each iterate is valid whatever the cone solver's accuracy.
And a line search keeps the objective from ever falling.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from covert_cli.objectives import OBJECTIVES
from covert_cli.plan import Status
from covert_cli.solver.cone.backends import BackendError
from covert_cli.solver.problem import Problem
from covert_cli.solver.sca import step
from covert_cli.solver.sca.subproblem import Memory, Proposal
from covert_cli.solver.variables.iterate import Iterate

# The step sizes of the line search. An exact evaluation costs about a tenth of a convex step.
_SHORTER_SIZES = (0.6, 0.3, 0.1, 0.02)
_LONGER_SIZES = (1.7, 3.0, 6.0)
_SIZE_AFTER_OVERSHOOT = 0.7  # about where the objective peaks if a full step gains only a little
# These judge a step by its true gain over the gain that the undamped model predicted.
_POOR_RATIO, _GOOD_RATIO, _EXACT_RATIO = 0.25, 0.6, 0.85
_SURPRISING_RATIO = 1.15  # above this the model is too curved, and a longer step may gain more
_DAMPING_FALL, _DAMPING_RISE = 3.0, 4.0
_LEAST_DAMPING = 1e-4  # keeps a step unique where the objective is flat
_MOST_MISSING_CURVATURE = 1.0  # a wild step overstates it, and more would stall the next step
_TRUSTED_DAMPING = 0.01  # below this, one gain is a fair guide to the next
_NEGLIGIBLE = 0.1  # of the tolerance: a gain so small proves convergence by itself
_SLOWEST_CONVERGENCE = 0.98  # the highest ratio of successive gains that is assumed
_OPTIMISM = 4.0  # a solve is assumed to gain at most this many times its latest gains
_MOST_CORRECTIONS = 2  # of one step; after that, a shorter step is the cheaper way to stay feasible
_SOLVER_NOISE = 2e-3  # the highest relative loss that a cone solver's inaccuracy can explain


@dataclass(eq=False)
class LocalSolve:
    """The SCA from one start. Every iterate is valid, and none is worse than the one before."""

    problem: Problem
    iterates: list[Iterate]
    elapsed_s: list[float]  # when each iterate was found
    clock: Callable[[], float]
    origin: str = ""  # where the start came from, in a few words
    memory: Memory = field(default_factory=Memory)
    gains: list[float] = field(default_factory=list)  # the true or, if higher, the predicted ones
    status: Status | None = None  # None while it runs
    message: str = ""

    def advance(self) -> None:
        """Do one iteration of Algorithm 1, and set `status` if it was the last."""
        current = self.best
        try:
            proposal = self._solve_convex_approximation()
        except BackendError as error:
            self._fail(error)
            return
        proposal, full_step = self._correct(proposal)
        following, size = self._search_line(proposal, full_step)

        gain = following.score - current.score
        self.iterates.append(following)
        self.elapsed_s.append(self.clock())
        self.gains.append(max(gain, proposal.predicted_gain))
        self.memory = replace(proposal.memory, damping=_next_damping(proposal, gain, size))

        if max(self.gains[-1], self.still_to_gain()) <= self.tolerance:
            self.status, self.message = "converged", self._why_converged()
        else:
            self.stop_at_limit()

    @property
    def best(self) -> Iterate:
        return self.iterates[-1]

    @property
    def tolerance(self) -> float:
        return self.problem.tolerance(self.best)

    @property
    def is_trusted(self) -> bool:
        """Whether the steps gain what is predicted, and so are hardly damped."""
        return self.memory.damping < _TRUSTED_DAMPING

    def stop_at_limit(self) -> None:
        """Stop if `solver.max_iterations` is reached."""
        limit = self.problem.scenario.solver.max_iterations
        if len(self.iterates) > limit:
            self.status = "iteration_limit"
            self.message = f"still gaining at iteration {limit}; raise solver.max_iterations"

    def may_reach(self, score: float) -> bool:
        """Whether the latest gains leave any hope of reaching that score."""
        latest = self.gains[-1:] if self.is_trusted else self.gains[-2:]
        return not latest or self.best.score + _OPTIMISM * max(latest) >= score

    def still_to_gain(self) -> float:
        """The sum of all later gains, if they shrink geometrically as the last two did."""
        if self.gains[-1] <= _NEGLIGIBLE * self.tolerance:
            return 0.0
        if len(self.gains) < 2:
            return math.inf  # one small gain may come from a damped step, or from a saddle point
        ratio = min(self.gains[-1] / max(self.gains[-2], 1e-300), _SLOWEST_CONVERGENCE)
        return self.gains[-1] * ratio / (1 - ratio)

    def _solve_convex_approximation(self) -> Proposal:
        """The step from the best iterate.

        A step can always stay where it is. So one that predicts a loss was solved inaccurately,
        and is solved again at full accuracy.
        """
        problem, at = self.problem, self.best
        if not at.score:  # every gradient is 0
            return Proposal(problem, at, self.memory)
        propose = step.propose
        if problem.scenario.solver.formulation == "sdp":
            from covert_cli.solver.sca.sdp import propose
        try:
            proposal = propose(problem, at, self.memory)
            if proposal.predicted_gain >= -self.tolerance:
                return proposal
        except BackendError:
            pass
        proposal = propose(problem, at, self.memory, precise=True)
        if proposal.predicted_gain < -_SOLVER_NOISE * at.score:
            raise BackendError("it returned a worse point than the one that it started from")
        return proposal

    def _evaluate(self, proposal: Proposal, size: float) -> Iterate:
        return self.problem.evaluate(self.problem.project(proposal.at(size)))

    def _correct(self, proposal: Proposal) -> tuple[Proposal, Iterate]:
        """A proposal whose full step keeps the linearised constraints truly, and that full step.

        This is a second-order correction: the step is solved again with each row tightened by its
        error. It serves the minimum rates and the constraints of a `System`.
        """
        problem = self.problem
        if problem.has_slot_constraints and not problem.qos_problem:
            # Most of their error shows already in the guess, which saves a search of the discs.
            proposal, guess = self._repeat_correction(proposal, self._within_peaks)
            if self._linearisation_violation(guess):  # no correction is left to try
                return proposal, problem.evaluate(guess)
        return self._repeat_correction(proposal, problem.evaluate)

    def _repeat_correction(
        self, proposal: Proposal, evaluate: Callable[[Iterate], Iterate]
    ) -> tuple[Proposal, Iterate]:
        """Correct the proposal for as long as that lowers the violation that `evaluate` shows."""
        full_step = evaluate(self.problem.project(proposal.at(1.0)))
        violation = self._linearisation_violation(full_step)
        for _ in range(_MOST_CORRECTIONS):
            if not (violation and proposal.corrected):
                break
            try:
                corrected = proposal.corrected(full_step)
            except BackendError:  # no step makes up for so large an error
                break
            trial = evaluate(self.problem.project(corrected.at(1.0)))
            trial_violation = self._linearisation_violation(trial)
            if trial_violation >= violation:
                break
            # The first prediction and multipliers stay, because they belong to the true rows.
            proposal = corrected._replace(
                predicted_gain=proposal.predicted_gain, memory=proposal.memory
            )
            full_step, violation = trial, trial_violation
        return proposal, full_step

    def _within_peaks(self, guess: Iterate) -> Iterate:
        return guess.updated(power_w=guess.power_w.clip(max=self.problem.powers.peaks_w))

    def _linearisation_violation(self, at: Iterate) -> float:
        return self.problem.shortfall(at) + self.problem.model.violation(at)

    def _search_line(self, proposal: Proposal, full_step: Iterate) -> tuple[Iterate, float]:
        """The best valid iterate along the proposal, and its step size; 0 if none is better."""
        current = self.best
        if not _is_better(full_step, current):
            for size in _SHORTER_SIZES:
                trial = self._evaluate(proposal, size)
                if _is_better(trial, current):
                    return trial, size
            return current, 0.0

        gain, predicted = full_step.score - current.score, proposal.undamped_gain
        sizes: tuple[float, ...] = ()
        if max(gain, predicted) < _NEGLIGIBLE * self.tolerance:
            return full_step, 1.0
        if gain > _SURPRISING_RATIO * predicted:
            sizes = _LONGER_SIZES
        elif gain < _GOOD_RATIO * predicted:
            sizes = (_SIZE_AFTER_OVERSHOOT,)
        best, best_size = full_step, 1.0
        for size in sizes:
            trial = self._evaluate(proposal, size)
            if not _is_better(trial, best):
                break
            best, best_size = trial, size
        return best, best_size

    def _why_converged(self) -> str:
        problem, best = self.problem, self.best
        words = OBJECTIVES[problem.scenario.objective]
        what = words.label if problem.objective.counts_energy else "rate"
        if not self.tolerance:
            return f"no step improves the {what}" if best.score else "no step raises the rate"
        threshold = self.tolerance / best.score * problem.value(best)
        change = "gains" if words.sign > 0 else "falls by"
        return f"the {what} {change} less than {threshold:.3g} {words.unit}"

    def _fail(self, error: BackendError) -> None:
        self.status = "failed"
        self.message = (
            f"{self.problem.scenario.solver.backend} failed in iteration {len(self.iterates)} "
            f"({error}); this is the best valid plan so far; try the other solver.backend"
        )


def _is_better(trial: Iterate, other: Iterate) -> bool:
    return trial.violation == 0 and trial.score > other.score


def _next_damping(proposal: Proposal, gain: float, size: float) -> float:
    """The damping for the next step, as in the Levenberg–Marquardt method.

    It falls after a step that gained about what was predicted. After any other step, it moves
    towards the curvature that the model missed.
    """
    damping, predicted = proposal.memory.damping, proposal.undamped_gain
    if size >= 1 and gain > _GOOD_RATIO * predicted:
        fall = _DAMPING_FALL**2 if gain > _EXACT_RATIO * predicted else _DAMPING_FALL
        return max(damping / fall, _LEAST_DAMPING)
    missing_curvature = max(predicted - gain, 0) / proposal.damping_cost / 2
    if size >= _SIZE_AFTER_OVERSHOOT and gain > _POOR_RATIO * predicted:
        return damping / 2 + missing_curvature
    rise = _DAMPING_RISE if size else _DAMPING_RISE**2
    return max(damping * rise, min(missing_curvature, _MOST_MISSING_CURVATURE))
