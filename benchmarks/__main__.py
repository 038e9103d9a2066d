"""The benchmark. Run it from the top of the checkout: it prints the performance page's tables."""

import argparse
import os

from benchmarks.choice import Choice, seeds


def main() -> None:
    for library in ("OMP", "OPENBLAS"):  # one thread for every solver, set before NumPy loads
        os.environ[f"{library}_NUM_THREADS"] = "1"
    from benchmarks.commands import commands, startup, study
    from benchmarks.comparing import comparing, jobs
    from benchmarks.quality import known, missions, mixes, physics, quality
    from benchmarks.timings import (
        certificate,
        fading,
        fleets,
        gaps,
        layouts,
        objectives,
        options,
        paper,
        scaling,
        search,
        speed,
        uplink,
    )

    groups = {
        "times": (
            *(speed, layouts, search, startup, scaling),
            *(options, fleets, uplink, objectives, fading),
            *(certificate, commands, jobs, comparing, study),
        ),
        "rates": (known, quality, missions, physics, mixes),
    }
    parts = {part.__name__: (part,) for part in (*groups["times"], paper, gaps, *groups["rates"])}
    listed = [f"  {name:12} {part.__doc__}" for name, (part,) in parts.items()]
    listed += [f"  {name:12} {' '.join(p.__name__ for p in ps)}" for name, ps in groups.items()]
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog="\n".join(["parts:", *listed]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        argument_default=argparse.SUPPRESS,
    )
    add = parser.add_argument
    add("parts", nargs="*", default=list(parts), help="by default all")
    add("--seeds", type=seeds, help="for parts with seeded cases, such as 3,100..119")
    add("--only", action="append", metavar="WORD", help="only the cases that have it in their name")
    add("--each", action="store_true", help="list the rates of every case, not only of the misses")
    add("--repeats", type=count, metavar="N", help="runs behind each median time")
    add("--jobs", type=count, metavar="N", help="processes for the `rates` parts; by default 2")
    chosen = vars(parser.parse_args())
    names, named = chosen.pop("parts"), parts | groups
    if unknown := set(names) - set(named):
        parser.error(f"no such part: {', '.join(unknown)}")
    for part in (part for name in names for part in named[name]):
        print(f"## {part.__name__}: {part.__doc__}\n", flush=True)
        part(Choice(**chosen))


def count(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


if __name__ == "__main__":
    main()
