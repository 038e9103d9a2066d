"""One scenario: reuse each scheme's stored run, or solve and store it."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from covert_cli.errors import InfeasibleError, Mistake, NoStartError, StoreError
from covert_cli.plan import Record, planless_record
from covert_cli.run.worker import Kit, Notify, Outcome, solve_point
from covert_cli.scenario.schema import Scenario
from covert_cli.schemes import judged_as
from covert_cli.store.layout import PhysicsKey

if TYPE_CHECKING:
    from covert_cli.model.physics import Physics


def refuse_impossible(scenario: Scenario, schemes: Sequence[str]) -> None:
    """Raise `InfeasibleError` unless at least one of the schemes may be possible."""
    from covert_cli.solver.feasibility import obstacles

    found = {scheme: obstacles(scenario, judged_as(scheme)) for scheme in schemes}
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
    from covert_cli.store.runs import check_replaceable, finished_record, save_scenario

    if not force and (record := finished_record(folder)) and record["scheme"] == scheme:
        save_scenario(folder.parent, scenario)
        return located(record, folder, cached=True)
    from covert_cli.solver.feasibility import obstacles

    check_replaceable(folder)
    if mistakes := obstacles(scenario, judged_as(scheme)):
        message = "; ".join(map(str, mistakes))
        return located(planless_record(scenario, scheme, "infeasible", message), None)
    return None


def outdated(runs: Iterable[Path], physics: "type[Physics] | None") -> list[Path]:
    """The stored runs whose own rates and DEPs the user's class no longer gives.

    Its digest sees a grid, and an edit may lie between the points.
    """
    if physics is None:
        return []
    from covert_cli.audit.report import reproduces
    from covert_cli.store.runs import finished_record, load_run

    stale = []
    for run in filter(finished_record, runs):
        with suppress(StoreError):  # what cannot be read cannot be shown to be current
            if reproduces(load_run(run), physics):
                continue
        stale.append(run)
    return stale


def located(record: Record, folder: Path | None, *, cached: bool = False) -> Record:
    """A summary record with its run's folder."""
    return record | {"path": folder and str(folder), "cached": cached}


def is_complete(record: Record | None, *, certify: bool) -> bool:
    """Whether a known record is all that was asked for, so that nothing need be written."""
    if record is None:
        return False
    return not (certify and record["cached"] and record["upper_bound_bps_hz"] is None)


def run_scheme(
    scenario: Scenario,
    scheme: str,
    folder: Path,
    *,
    force: bool = False,
    certify: bool = False,
    progress: Callable[[int, float], None] | None = None,
    physics: "type[Physics] | None" = None,
    identity: PhysicsKey | None = None,
) -> Record:
    """The record of one run, which is in `folder` afterwards if it has a plan.

    `identity` is that of `physics`, as it went into the folder's name.
    """
    record = known_record(scenario, scheme, folder, force=force)
    if record and is_complete(record, certify=certify):
        return record
    # Imported only now: refusals and stored runs answer without loading the solver.
    from covert_cli.solver.planning import certified, solve
    from covert_cli.store.runs import load_run, save_run, stored_provenance

    if record:
        plan = load_run(folder)
    else:
        try:
            plan = solve(scenario, scheme, progress=progress, physics=physics)
        except NoStartError as error:
            return located(planless_record(scenario, scheme, "failed", str(error)), None)
        except InfeasibleError as error:
            message = "; ".join(map(str, error.mistakes))
            return located(planless_record(scenario, scheme, "infeasible", message), None)
        if identity:
            plan = replace(plan, physics=identity[0], physics_hash=identity[1])
        plan = save_run(folder, plan)  # now, so that Ctrl-C during the proof does not lose it
    if certify and (proven := certified(plan, physics)).upper_bound_bps_hz is not None:
        plan = save_run(folder, proven, stored_provenance(folder))
    return located(plan.summary(), folder, cached=bool(record))


def run_method(
    scenario: Scenario,
    label: str,
    folder: Path,
    kit: Kit,
    identity: PhysicsKey | None,
    warn: Notify,
    *,
    stale: bool = False,
) -> Record:
    """As `run_scheme`, for one of the kit's methods. `stale` is whether its run is `outdated`."""
    from covert_cli.run.methods import storing

    method = kit.methods.by_label[label]
    code = None if stale else storing.kept_code(kit.methods, label, folder)
    if code and (edited := storing.edited_since(method, code)):
        warn(edited)
    if record := known_record(scenario, label, folder, force=code is None):
        return record
    outcome = solve_point(scenario, label, kit)
    for warning in outcome.warning_texts:
        warn(warning)
    if (not outcome.plan or storing.was_scored(folder)) and (kept := storing.set_aside(folder)):
        warn(f"{label}: the earlier plan with this label no longer counts, and is in {kept}")
    return stored(scenario, label, folder, outcome, identity, storing.facts_of(method))


def stored(
    scenario: Scenario,
    scheme: str,
    folder: Path,
    outcome: Outcome,
    identity: PhysicsKey | None,
    facts: dict[str, Any],
) -> Record:
    """The outcome's record. Its plan is saved in `folder`, with `facts` in its provenance."""
    from covert_cli.store.runs import save_run

    if (plan := outcome.plan) is None:
        record = planless_record(scenario, scheme, outcome.status, outcome.reason)
        return located(record | outcome.details, None)
    if identity:  # as it went into the folder's name
        plan = replace(plan, physics=identity[0], physics_hash=identity[1])
    return located(save_run(folder, plan, outcome.provenance | facts).summary(), folder)
