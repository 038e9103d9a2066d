"""Run the benchmark from the top of the checkout. It prints the tables of docs/performance.md."""

import argparse
import os


def main() -> None:
    for library in ("OMP", "OPENBLAS"):  # one thread for every solver, set before NumPy loads
        os.environ[f"{library}_NUM_THREADS"] = "1"
    from benchmarks.commands import commands, jobs
    from benchmarks.quality import quality
    from benchmarks.solvers import certificate, options, scaling, speed

    parts = {p.__name__: p for p in (speed, scaling, options, certificate, quality, commands, jobs)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    names = parser.parse_args().parts or list(parts)
    if unknown := set(names) - set(parts):
        parser.error(f"no such part: {', '.join(unknown)}")
    for name in names:
        print(f"## {name}: {parts[name].__doc__}\n", flush=True)
        parts[name]()


if __name__ == "__main__":
    main()
