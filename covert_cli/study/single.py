"""One scenario: reuse each scheme's stored run, or solve and store it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from covert_cli.errors import InfeasibleError, Mistake, NoStartError
from covert_cli.model.feasibility import obstacles
from covert_cli.plan import Record, planless_record
from covert_cli.scenario.schema import Scenario


def refuse_impossible(scenario: Scenario, schemes: Sequence[str]) -> None:
    """Raise `InfeasibleError` unless at least one of the schemes may be possible."""
    found = {scheme: obstacles(scenario, scheme) for scheme in schemes}
    if not all(found.values()):
        return
    mistakes: list[Mistake] = []
    for mistake in (mistake for listed in found.values() for mistake in listed):
        under = [scheme for scheme in schemes if mistake in found[scheme]]
        only = f" (under {', '.join(under)})" if len(under) < len(schemes) else ""
        mistakes.append(replace(mistake, cause=mistake.cause + only))
    raise InfeasibleError(mistakes)


def known_record(scenario: Scenario, scheme: str, folder: Path, *, force: bool) -> Record | None:
    """The record of a run that needs no solving: it is stored, or it is impossible."""
    from covert_cli.store.runs import finished_record, save_scenario

    if not force and (record := finished_record(folder)):
        save_scenario(folder.parent, scenario)
        return located(record, folder, cached=True)
    if mistakes := obstacles(scenario, scheme):
        message = "; ".join(map(str, mistakes))
        return located(planless_record(scenario, scheme, "infeasible", message), None)
    return None


def located(record: Record, folder: Path | None, *, cached: bool = False) -> Record:
    """A summary record with its run's folder."""
    return record | {"path": folder and str(folder), "cached": cached}


def run_scheme(
    scenario: Scenario,
    scheme: str,
    folder: Path,
    *,
    force: bool = False,
    certify: bool = False,
    progress: Callable[[int, float], None] | None = None,
) -> Record:
    """The record of one run, which is in `folder` afterwards if it has a plan."""
    record = known_record(scenario, scheme, folder, force=force)
    if record and not (certify and record["cached"] and record["upper_bound_bps_hz"] is None):
        return record
    # Imported only now: refusals and stored runs answer without loading CVXPY.
    from covert_cli.solver.planning import certified, solve
    from covert_cli.store.runs import load_run, save_run, stored_provenance

    try:
        plan = load_run(folder) if record else solve(scenario, scheme, progress=progress)
    except NoStartError as error:
        return located(planless_record(scenario, scheme, "failed", str(error)), None)
    provenance = stored_provenance(folder) if record else None
    if not record:
        save_run(folder, plan)  # now, so that Ctrl-C during the proof does not lose it
    if certify:
        plan = certified(plan)
        save_run(folder, plan, provenance)
    return located(plan.summary(), folder, cached=bool(record))
