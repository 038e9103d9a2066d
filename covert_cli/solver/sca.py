"""The loop of the paper's Algorithm 1: approximate, solve, settle, and keep what is better."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from covert_cli.plan import Status
from covert_cli.solver.iterate import Iterate
from covert_cli.solver.mission import Mission
from covert_cli.solver.subproblem import BackendError, Subproblem

_LEAST_CAUTION = 1 / 64
_SHORTER_STRIDES = (0.9, 0.5, 0.25, 0.1, 0.02)
_LONGER_STRIDES = (1.5, 2.5, 4.0, 8.0)
_NOISE = 2e-3  # a relative loss of rate that a cone solver's inaccuracy cannot explain


@dataclass(eq=False)
class Ascent:
    """The climb from one start. Every iterate on its trail is valid, and no worse than the last."""

    subproblem: Subproblem
    trail: list[Iterate]
    elapsed_s: list[float]
    clock: Callable[[], float]
    status: Status | None = None  # None while it runs
    message: str = ""
    caution: float = 1.0
    gains: list[float] = field(default_factory=list)

    @property
    def mission(self) -> Mission:
        return self.subproblem.mission

    @property
    def best(self) -> Iterate:
        return self.trail[-1]

    @property
    def tolerance(self) -> float:
        """In bit/s/Hz."""
        return self.mission.scenario.solver.tolerance * min(self.best.rate, 1.0)

    def advance(self) -> None:
        """One iteration."""
        before = self.best
        try:
            after = self._next(before)
        except BackendError as error:
            backend = self.mission.scenario.solver.backend
            self.status = "failed"
            self.message = (
                f"{backend} failed in iteration {len(self.trail)} ({error}); this is the best "
                "valid plan so far; try the other solver.backend"
            )
            return
        self.trail.append(after)
        self.elapsed_s.append(self.clock())
        self.gains.append(after.rate - before.rate)
        if max(self.gains[-1], self.still_to_gain()) < self.tolerance:
            self.status = "converged"
            self.message = f"the rate gains less than {self.tolerance:.3g} bit/s/Hz"
        else:
            self.stop_at_limit()

    def stop_at_limit(self) -> None:
        """Stop if the iterations are used up."""
        limit = self.mission.scenario.solver.max_iterations
        if len(self.trail) > limit:
            self.status = "iteration_limit"
            self.message = f"still gaining at iteration {limit}; raise solver.max_iterations"

    def still_to_gain(self) -> float:
        """The sum of all later gains, if they keep shrinking as the last two did."""
        if self.gains[-1] < self.tolerance / 50:
            return 0.0
        small = max(self.tolerance, self.mission.scenario.solver.tolerance * self.best.rate)
        if len(self.gains) < 2 or self.gains[-2] > small:
            return math.inf  # one small gain may be a poor step, or a saddle
        ratio = min(self.gains[-1] / max(self.gains[-2], 1e-300), 0.98)
        return self.gains[-1] * ratio / (1 - ratio)

    def _next(self, at: Iterate) -> Iterate:
        """A bold step where that gains well, and otherwise the step that is sure to."""
        if self.caution < 1:
            try:
                bold, stride = self._search_line(
                    at, self.subproblem.solve(at, caution=self.caution)
                )
            except BackendError:
                bold, stride = at, 0.0
            self._adapt(stride)
            # A small gain shows convergence only if the step did not hope for much more.
            modest = stride and self.subproblem.hoped_gain < 2 * self.tolerance
            if bold.rate - at.rate >= self.tolerance or modest:
                return bold
            return self._safe_step(bold)[0]
        after, stride = self._safe_step(at)
        self._adapt(stride)
        return after

    def _safe_step(self, at: Iterate) -> tuple[Iterate, float]:
        for precise in (False, True):
            try:
                guess = self.subproblem.solve(at, precise=precise)
            except BackendError:
                if precise:
                    raise
                continue
            after, stride = self._search_line(at, guess)
            if stride:
                return after, stride
            loss = at.rate - self.mission.settle(guess).rate
            if loss <= (_NOISE * at.rate if precise else self.tolerance):
                return at, 0.0
        raise BackendError(f"it returned a worse point, by {loss:.3g} bit/s/Hz")

    def _search_line(self, at: Iterate, guess: Iterate) -> tuple[Iterate, float]:
        """The best valid flight found on the line from `at` through `guess`, and its stride."""
        best, taken = at, 0.0

        def improves(stride: float) -> bool:
            nonlocal best, taken
            trial = self.mission.settle(at.towards(guess, stride), reschedule=False)
            if better := trial.violation == 0 and trial.rate > best.rate:
                best, taken = trial, stride
            return better

        if improves(1.0):
            all(map(improves, _LONGER_STRIDES))
        else:
            any(map(improves, _SHORTER_STRIDES))
        if self.mission.tdma:
            best = max(best, self.mission.evaluate(best), key=lambda flight: flight.rate)
        return best, taken

    def _adapt(self, stride: float) -> None:
        if self.mission.scenario.solver.formulation == "socp":
            change = 1 / (2 * stride) if stride >= 1 else 4
            self.caution = min(max(self.caution * change, _LEAST_CAUTION), 1.0)
