"""The global search: multistart on coarse slots, refinement, and the restricted problems.

SCA finds a local optimum, so it is run from several starts (`starts/multistart.py`). The result is
then compared with the restrictions of the problem that a user could solve too, such as `fixed-s`.
A problem never ends below one of its restrictions.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from covert_cli.arrays import TINY
from covert_cli.errors import NoStartError
from covert_cli.model.fleet import fleet
from covert_cli.model.objectives import QosFeasibility
from covert_cli.scenario.schemes import SCHEMES
from covert_cli.solver.certificate.bound import proves_below
from covert_cli.solver.feasibility import obstacles
from covert_cli.solver.problem import Problem
from covert_cli.solver.qos import min_rate_error, ruled_out
from covert_cli.solver.sca.loop import LocalSolve
from covert_cli.solver.starts.multistart import OTHER_VARIABLES, Multistart, SolveMonitor
from covert_cli.solver.starts.refinement import coarser_slots, refine
from covert_cli.solver.starts.restoration import meet_min_rates, valid_start
from covert_cli.solver.starts.slot_search import other_variables


def search(problem: Problem, monitor: SolveMonitor) -> LocalSolve:
    """The best local solve that is found. If there is no feasible one, the error says why."""
    found = best_or_nearest(problem, monitor)
    if found is None:
        raise NoStartError(
            "no start was found that keeps every constraint, though one may exist; raise "
            "solver.starts, give waypoints that keep them, or loosen a constraint"
        )
    if isinstance(found.problem.objective, QosFeasibility):
        raise min_rate_error(problem.network, problem.scheme, found.best)
    return found


def best_or_nearest(problem: Problem, monitor: SolveMonitor) -> LocalSolve | None:
    """The best local solve or, if none meets the minimum rates, the one that comes nearest."""
    searches = _Searches(monitor)
    return searches.best(problem) or searches.nearest(problem)


class _Searches:
    """Searches a problem and its restrictions, each of them only once."""

    def __init__(self, monitor: SolveMonitor) -> None:
        self.monitor = monitor
        self._results: dict[object, LocalSolve | None] = {}

    def best(self, problem: Problem) -> LocalSolve | None:
        """The best feasible local solve, if one is found."""
        key = problem.scheme, problem.freedom
        if key not in self._results:
            self._results[key] = self._search(problem)
        return self._results[key]

    def nearest(self, problem: Problem) -> LocalSolve | None:
        """The local solve with the highest min(rate / minimum rate), if there are minimum rates."""
        if problem.qos_problem is None:
            return None
        return self._qos_searches.best(problem.qos_problem)

    @cached_property
    def _qos_searches(self) -> "_Searches":
        """These report no progress, because their scores are not the user's objective."""
        return _Searches(SolveMonitor())

    def _search(self, problem: Problem) -> LocalSolve | None:
        """Search the problem, and continue from the plan of any restriction that is better."""
        found = _coarse_to_fine(problem, self.monitor) or self._from_qos_search(problem)
        for restricted, origin in _restrictions(problem):
            if found and _provably_better(found, restricted):
                continue
            other = self.best(restricted)
            if other and (found is None or other.best.score > found.best.score):
                found = self.monitor.converge(self.monitor.begin(problem, other.best, origin))
        return found

    def _from_qos_search(self, problem: Problem) -> LocalSolve | None:
        """If no start met the minimum rates, start from the result of a search for them alone."""
        nearest = self.nearest(problem)
        start = meet_min_rates(problem, nearest.best) if nearest else None
        if start is None:
            return None
        return self.monitor.converge(self.monitor.begin(problem, start, "the minimum rates alone"))


def _coarse_to_fine(problem: Problem, monitor: SolveMonitor) -> LocalSolve | None:
    """Run the multistart. A long flight runs it on fewer slots, and then refines the winner."""
    slots = coarser_slots(problem.slots)
    if problem.movable and slots:
        coarse = _coarse_to_fine(problem.coarsened(slots), monitor)
        fine = refine(coarse, problem) if coarse else None
        if fine and fine.best.score:
            return _with_best_variables(monitor.converge(fine), monitor)
    return Multistart(problem, monitor).best()


def _with_best_variables(refined: LocalSolve, monitor: SolveMonitor) -> LocalSolve:
    """Search a System's variables again: interpolation across a jump gives poor local optima."""
    problem, best = refined.problem, refined
    if problem.scenario.solver.starts == 1:
        return refined
    for guess in other_variables(refined):
        start = valid_start(problem, guess)
        if start and start.score > best.best.score + best.tolerance:
            best = monitor.converge(monitor.begin(problem, start, OTHER_VARIABLES))
    return best


def _restrictions(problem: Problem) -> Iterator[tuple[Problem, str]]:
    """The problems whose plans are all feasible for this one, each with a name for messages.

    They are the problem with its jammers at full power, and the schemes with some paths fixed.
    """
    if full_power := problem.at_full_power():
        yield full_power, "the plan at full power"
    if problem.scheme != "proposed" or problem.scenario.solver.starts == 1:
        return
    for scheme in ("fixed-j", "fixed-s"):
        nodes = zip(fleet(problem.scenario, scheme), problem.paths, strict=True)
        fixed = [(node.keys, path) for node, path in nodes if node.flies and node.motion == "fixed"]
        differs = any(path.movable or uav.waypoints for uav, path in fixed)
        # A fixed path runs from start to end, so it is no loop unless those are the same point.
        feasible = all(uav.ends != "loop" or uav.start == uav.end for uav, _ in fixed)
        if (
            differs
            and feasible
            and not obstacles(problem.scenario, scheme, type(problem.network.physics))
        ):
            yield problem.on(problem.network, scheme), f"{scheme}'s plan"


def _provably_better(found: LocalSolve, restricted: Problem) -> bool:
    """Whether a quick upper bound shows that the restricted problem has no better plan."""
    problem, best = found.problem, found.best
    network, scheme = restricted.network, restricted.scheme
    if not best.score or problem.scheme not in SCHEMES or problem.is_system:
        return False
    if isinstance(problem.objective, QosFeasibility):
        # A score above 1 meets every minimum rate, and nothing more is wanted of this problem.
        return best.score > 1 or ruled_out(network, scheme, best.paths, best.score)
    if ruled_out(network, scheme, best.paths):
        return True
    multipliers = found.memory.dual_weights
    if multipliers is None:
        weights = np.ones(len(best.average_rates))
    else:
        weights = (multipliers + TINY) / (multipliers + TINY).sum()
    return proves_below(network, scheme, best.paths, problem.value(best), weights)
