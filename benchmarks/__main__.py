"""The benchmark. Run it from the top of the checkout: it prints the performance page's tables."""

import argparse
import os
import time
from collections.abc import Callable
from importlib import import_module

from benchmarks.choice import Choice, seeds

# Each group's parts, by module. A part is a function of that name, which takes a `Choice`.
GROUPS = {
    "times": {
        "timings": (
            "speed layouts search scaling options fleets uplink objectives fading certificate"
        ),
        "heavy": "heavy",
        "systems": "system_speed system_scaling",
        "commands": "startup commands study",
        "comparing": "jobs comparing",
        "baselines": "baselines",
        "learning": "evaluator",
    },
    "rates": {
        "quality": "known quality missions physics mixes",
        "systems": "system_quality",
        "ablation": "ablation",
    },
    "others": {"timings": "paper gaps", "learning": "agents"},
}


def main() -> None:
    for library in ("OMP", "OPENBLAS"):  # one thread for every solver, set before NumPy loads
        os.environ[f"{library}_NUM_THREADS"] = "1"
    groups = {group: load_parts(group) for group in GROUPS}
    parts = {name: part for members in groups.values() for name, part in members.items()}

    listing = []
    for group, members in groups.items():
        listing.append(f"the parts of `{group}`:")
        listing += [f"  {name:15} {_summary(part)}" for name, part in members.items()]
    parser = _parser("\n".join(listing))
    flags = vars(parser.parse_args())
    chosen = {}
    for name in flags.pop("parts", groups):
        if name not in groups and name not in parts:
            parser.error(f"there is no part {name}; --help lists them")
        chosen |= groups[name] if name in groups else {name: parts[name]}

    for name, part in chosen.items():
        print(f"## {name}: {_summary(part)}\n", flush=True)
        began = time.perf_counter()
        part(Choice(**flags))
        print(f"({name} took {time.perf_counter() - began:.0f} s)\n", flush=True)


def load_parts(group: str) -> dict[str, Callable[[Choice], None]]:
    """A group's parts, by name."""
    return {
        name: getattr(import_module(f"benchmarks.{module}"), name)
        for module, names in GROUPS[group].items()
        for name in names.split()
    }


def _summary(part: Callable[[Choice], None]) -> str:
    return part.__doc__.splitlines()[0]


def _parser(epilog: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog=epilog,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        argument_default=argparse.SUPPRESS,
    )
    add = parser.add_argument
    add("parts", nargs="*", help="parts or groups; by default all")
    add("--seeds", type=seeds, help="for parts with seeded cases, such as 3,100..119")
    add("--only", action="append", metavar="WORD", help="only the cases that have it in their name")
    add("--each", action="store_true", help="list the rates of every case, not only of the misses")
    add("--repeats", type=count, metavar="N", help="runs behind each median time")
    add("--jobs", type=count, metavar="N", help="processes for the `rates` parts; by default 2")
    return parser


def count(text: str) -> int:
    """Parse a positive whole number."""
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


if __name__ == "__main__":
    main()
