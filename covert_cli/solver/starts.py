"""From any guess to a valid first iterate."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from covert_cli.solver.iterate import Iterate
from covert_cli.solver.mission import Mission
from covert_cli.solver.paths import Fixed
from covert_cli.solver.subproblem import BackendError, Subproblem

_MOST_REPAIRS = 30


class Starter:
    """Finds valid flights for one mission."""

    def __init__(self, mission: Mission) -> None:
        self.mission = mission

    @cached_property
    def _restorer(self) -> Subproblem:
        return Subproblem(self.mission, restoring=True)

    def valid(self, guess: Iterate) -> Iterate | None:
        """A valid flight near the guess, if one is found."""
        mission = self.mission
        at = mission.settle(guess)
        if at.violation == 0:
            return at
        if isinstance(mission.source, Fixed) and isinstance(mission.jammer, Fixed):
            return None
        for rule in mission.constraints:
            if (rule.margin(at) < 0).any():
                at = mission.evaluate(rule.suggest(at, mission.free_paths()), reschedule=False)
        settled = mission.settle(at)
        return settled if settled.violation == 0 else self.restore(at)

    def restore(self, at: Iterate) -> Iterate | None:
        """SCA on the violation: from a flight that need not even be flyable, to a valid one."""
        worst = np.inf
        for _ in range(_MOST_REPAIRS):
            try:
                at = self.mission.settle(self._restorer.solve(at))
            except BackendError:
                return None
            if at.violation == 0:
                return at
            if at.violation > 0.97 * worst:
                return None
            worst = at.violation
        return None

    def last_resorts(self) -> Iterator[Iterate]:
        """Guesses for when the usual ones fail: bows, and flying early or late, by each UAV."""
        straight = self.mission.straight()
        hump = np.sin(np.linspace(0, np.pi, self.mission.slots))[:, None]
        for size in (0.08, 0.3):
            for heading in ((0, 1), (0, -1), (1, 0), (-1, 0)):
                bows = {
                    uav: kind.first + sign * size * kind.step_m * len(hump) * hump * heading
                    for sign, (uav, kind) in zip(
                        (1, -1), self.mission.free_paths().items(), strict=False
                    )
                }
                if "jammer" not in bows:
                    away = 30 * size * self.mission.unit_m * np.array(heading)
                    bows["jammer"] = straight.jammer - away
                yield straight.with_paths(bows)
