"""The search for the best plan: coarse slots first, several starts, and the simpler missions."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from covert_cli.arrays import TINY
from covert_cli.errors import NoStartError
from covert_cli.model.fleet import fleet
from covert_cli.model.objectives import QosFeasibility
from covert_cli.schemes import SCHEMES
from covert_cli.solver.certificate.bound import proves_below
from covert_cli.solver.feasibility import obstacles
from covert_cli.solver.problem import Problem
from covert_cli.solver.qos import ruled_out, unmet
from covert_cli.solver.sca.loop import LocalSolve
from covert_cli.solver.slopes.loads import Freedom
from covert_cli.solver.starts.multistart import Multistart, SolveMonitor
from covert_cli.solver.starts.refinement import coarser_slots, refined
from covert_cli.solver.starts.restoration import meet_min_rates


def search(problem: Problem, monitor: SolveMonitor) -> LocalSolve:
    """The best local solve found."""
    if (found := best_or_nearest(problem, monitor)) is None:
        raise NoStartError(
            "no start was found that keeps every constraint, though one may exist; raise "
            "solver.starts, give waypoints that keep them, or loosen a constraint"
        )
    if isinstance(found.problem.objective, QosFeasibility):
        raise unmet(problem.network, problem.scheme, found.best)
    return found


def best_or_nearest(problem: Problem, monitor: SolveMonitor) -> LocalSolve | None:
    """The same; or, where none has the least rates, the solve that came nearest to them."""
    searched = _Search(monitor)
    return searched.best(problem) or searched.nearest(problem)


class _Search:
    """A mission never ends below a simpler one that it contains, as a user would solve that."""

    def __init__(self, monitor: SolveMonitor) -> None:
        self.monitor = monitor
        self._known: dict[tuple[str, Freedom], LocalSolve | None] = {}

    def best(self, problem: Problem) -> LocalSolve | None:
        key = problem.scheme, problem.freedom
        if key not in self._known:
            self._known[key] = self._best(problem)
        return self._known[key]

    def nearest(self, problem: Problem) -> LocalSolve | None:
        """A whole search for the least rates alone."""
        return self._aside.best(problem.qos_problem) if problem.qos_problem else None

    @cached_property
    def _aside(self) -> "_Search":
        return _Search(
            SolveMonitor()
        )  # its scores are not the objective's, so they show no progress

    def _best(self, problem: Problem) -> LocalSolve | None:
        found = _from_coarse(problem, self.monitor) or self._from_nearest(problem)
        for simpler, origin in _simpler(problem):
            if found and _beats(found, simpler):
                continue
            other = self.best(simpler)  # its own whole search: a shorter one can end lower
            if other and (found is None or other.best.score > found.best.score):
                found = self.monitor.converge(self.monitor.begin(problem, other.best, origin))
        return found

    def _from_nearest(self, problem: Problem) -> LocalSolve | None:
        """For where no start had the least rates."""
        if not (
            (nearest := self.nearest(problem)) and (start := meet_min_rates(problem, nearest.best))
        ):
            return None
        return self.monitor.converge(self.monitor.begin(problem, start, "the least rates alone"))


def _from_coarse(problem: Problem, monitor: SolveMonitor) -> LocalSolve | None:
    """Long flights choose their start, and do most of their climbing, on fewer slots."""
    if problem.movable and (slots := coarser_slots(problem.slots)):
        coarse = _from_coarse(problem.coarsened(slots), monitor)
        if (fine := refined(coarse, problem) if coarse else None) and fine.best.score:
            return monitor.converge(fine)
    return Multistart(problem, monitor).best()


def _simpler(problem: Problem) -> Iterator[tuple[Problem, str]]:
    """The missions that this one contains: at full power, and with some paths fixed."""
    if steady := problem.at_full_power():
        yield steady, "the plan at full power"
    if problem.scheme != "proposed" or problem.scenario.solver.starts == 1:
        return
    for scheme in ("fixed-j", "fixed-s"):
        pairs = zip(fleet(problem.scenario, scheme), problem.paths, strict=True)
        fixed = [(each.keys, kind) for each, kind in pairs if each.flies and each.motion == "fixed"]
        same = not any(kind.movable or keys.waypoints for keys, kind in fixed)
        contained = all(keys.ends != "loop" or keys.start == keys.end for keys, _ in fixed)
        if contained and not same and not obstacles(problem.scenario, scheme):
            yield problem.on(problem.network, scheme), f"{scheme}'s plan"


def _beats(found: LocalSolve, simpler: Problem) -> bool:
    """Whether a quick bound shows that no plan of that scheme is better."""
    problem, at, users = found.problem, found.best, found.memory.users
    if not (at.score and problem.scheme in SCHEMES):
        return False
    if isinstance(
        problem.objective, QosFeasibility
    ):  # to have the least rates is all that it is for
        return at.score > 1 or ruled_out(simpler.network, simpler.scheme, at.paths, at.score)
    if ruled_out(simpler.network, simpler.scheme, at.paths):
        return True
    weights = (
        np.ones(len(at.average_rates)) if users is None else (users + TINY) / (users + TINY).sum()
    )
    return proves_below(simpler.network, simpler.scheme, at.paths, problem.value(at), weights)
