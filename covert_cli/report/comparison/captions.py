"""The sentences that a reader must see beside a comparison.

They say which layouts a mean is taken over, which plans violate constraints, and which were
repaired. Figures, tables and the terminal all use the same sentences.
"""

from collections.abc import Collection, Iterable, Sequence

from covert_cli.plan import plain_names
from covert_cli.report.comparison.intervals import CONFIDENCE
from covert_cli.report.comparison.means import LayoutSeed, SweepPoint, schemes_at
from covert_cli.report.comparison.naming import Naming
from covert_cli.scenario.text import joined_with_and


def caption(points: Sequence[SweepPoint], naming: Naming, baselines: Collection[str] = ()) -> str:
    """Every sentence that applies to these points. `baselines` has the baselines' labels."""
    sentences = []
    if any(len(point.layouts) > 1 for point in points):
        sentences += describe_means(points, naming, baselines)
    sentences += describe_violations(points, naming)
    sentences += describe_repairs(points, naming)
    return " ".join(sentences)


def mark(points: Iterable[SweepPoint], scheme: str) -> str:
    """What follows the scheme's name if any of its plans is violating or was repaired."""
    words = set()
    for point in points:
        if scheme in point.violations:
            words.add("violating")
        if scheme in point.repaired:
            words.add("repaired")
    return f" ({', '.join(sorted(words))})" if words else ""


def describe_duplicates(duplicates: dict[str, str]) -> list[str]:
    """`duplicates` maps each scheme that is not drawn to the one that has the same plans."""
    sentences = []
    for drawn in dict.fromkeys(duplicates.values()):
        hidden = [name for name, twin in duplicates.items() if twin == drawn]
        verb = "gives" if len(hidden) == 1 else "give"
        sentences.append(f"{joined_with_and(hidden)} {verb} the same plan as {drawn}.")
    return sentences


def describe_violations(
    points: Sequence[SweepPoint], naming: Naming, schemes: Sequence[str] = ()
) -> list[str]:
    """A sentence for each scheme, or each of these, that says what it violates and how often."""
    sentences = []
    for scheme in schemes or schemes_at(points, naming):
        runs_by_constraint: dict[str, list[tuple[int, LayoutSeed]]] = {}
        for index, point in enumerate(points):
            for layout, constraints in point.violations.get(scheme, {}).items():
                for constraint in plain_names(constraints):
                    runs_by_constraint.setdefault(constraint, []).append((index, layout))
        constraints_by_extent: dict[str, list[str]] = {}
        for constraint, runs in runs_by_constraint.items():
            extent = _how_often(runs, points, scheme)
            constraints_by_extent.setdefault(extent, []).append(f"“{constraint}”")
        if constraints_by_extent:
            parts = [
                joined_with_and(names) + extent for extent, names in constraints_by_extent.items()
            ]
            sentences.append(f"{naming.name(scheme)} violates {'; '.join(parts)}.")
    return sentences


def _how_often(
    runs: Sequence[tuple[int, LayoutSeed]], points: Sequence[SweepPoint], scheme: str
) -> str:
    """Such as " in 8 of 10 layouts". Each of the `runs` is a point's index and a layout."""
    tried = [point.statuses[scheme].keys() for point in points if scheme in point.statuses]
    all_layouts = set().union(*tried)
    if len(all_layouts) > 1:
        layouts = {layout for _, layout in runs}
        words = f" in {len(layouts)} of {len(all_layouts)} layouts"
        if len(runs) < len(layouts) * len(tried):
            words += f" ({len(runs)} of its {sum(map(len, tried))} runs)"
        return words
    if len(tried) > 1:
        return f" at {len(runs)} of {len(tried)} points"
    return ""


def describe_repairs(points: Sequence[SweepPoint], naming: Naming) -> list[str]:
    """A repaired plan is partly our work and not the method's, so a reader must be told."""
    counts = []
    for scheme in schemes_at(points, naming):
        if count := sum(len(point.repaired.get(scheme, ())) for point in points):
            counts.append(f"{count} of {naming.name(scheme)}")
    if not counts:
        return []
    return [f"Plans that violated a constraint and were repaired: {', '.join(counts)}."]


def describe_means(
    points: Sequence[SweepPoint], naming: Naming, baselines: Collection[str] = ()
) -> list[str]:
    """Which layouts the means are taken over, and why any are left out."""
    layouts = len(set().union(*(point.layouts for point in points)))
    counts = [len(point.shared) for point in points if point.shared]
    if not counts:
        sentences = [f"None of the {layouts} layouts has a plan under every scheme."]
    else:
        if min(counts) == layouts:
            over = f"{layouts} layouts"
        elif min(counts) == max(counts):
            over = f"{min(counts)} of {layouts} layouts"
        else:
            over = f"{min(counts)} to {max(counts)} of {layouts} layouts"
        if len(schemes_at(points, naming)) > 1:
            over += ", the same for each scheme"
        sentences = [f"Mean and {CONFIDENCE:.0%} confidence interval over {over}."]
    missing = _runs_without_plan(points, naming, baselines) + _runs_not_made(points, naming)
    if missing:
        sentences.append(f"Layouts with no plan: {'; '.join(missing)}.")
    return sentences


def _runs_without_plan(
    points: Sequence[SweepPoint], naming: Naming, baselines: Collection[str]
) -> list[str]:
    """A phrase for each reason, such as "2 failed under Ours at some points"."""
    by_reason: dict[str, list[tuple[str, LayoutSeed]]] = {
        "impossible": [],
        "invalid": [],
        "failed": [],
    }
    for point in points:
        for scheme, statuses in point.statuses.items():
            for layout in statuses.keys() - point.values.get(scheme, {}).keys():
                by_reason[point.why_no_plan(scheme, layout, baselines)].append((scheme, layout))
    phrases = []
    for reason, runs in by_reason.items():
        if not runs:
            continue
        layouts = len({layout for _, layout in runs})
        schemes = naming.ordered(scheme for scheme, _ in runs)
        phrase = f"{layouts} {reason}"
        if len(schemes) < len(schemes_at(points, naming)):
            phrase += f" under {', '.join(map(naming.name, schemes))}"
        if len(points) > 1 and len(runs) < layouts * len(schemes) * len(points):
            phrase += " at some points"
        phrases.append(phrase)
    return phrases


def _runs_not_made(points: Sequence[SweepPoint], naming: Naming) -> list[str]:
    """A phrase for the layouts that were run under only some of the schemes, if there are any."""
    most_missing, schemes = 0, []
    for point in points:
        for scheme, statuses in point.statuses.items():
            if missing := len(point.layouts) - len(statuses):
                most_missing = max(most_missing, missing)
                schemes.append(scheme)
    if not schemes:
        return []
    names = ", ".join(map(naming.name, naming.ordered(schemes)))
    return [f"up to {most_missing} not run under {names}"]
