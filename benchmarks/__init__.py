"""Our solver beside two peers. Run `python -m benchmarks --help`."""
