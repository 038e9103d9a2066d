"""Turns the flags that `solve` and `sweep` share into a `Request`."""

from collections.abc import Mapping, Sequence

from covert_cli import plugins
from covert_cli.cli import interrupts
from covert_cli.cli.options import RunOptions
from covert_cli.cli.terminal import show_warnings
from covert_cli.run.request import Request, select_labels
from covert_cli.scenario.baselines import Baseline


def read_request(
    options: RunOptions,
    schemes: Sequence[str] | None,
    baselines: Mapping[str, Baseline],
    default: str,
) -> Request:
    """Read the methods' files, and run the file of the physics. Warnings are shown.

    `schemes` are the texts of `--scheme`. Without any, the `default` and every baseline run.
    """
    interrupts.resume_with("--resume" if options.methods else "")
    methods = {}
    if options.methods:
        from covert_cli.run.methods.reading import methods_from_flags

        methods = methods_from_flags(options.methods)
    request = Request(
        labels=select_labels(schemes or [default, *baselines], baselines, methods),
        baselines=baselines,
        methods=methods,
        physics=None if options.physics is None else plugins.load(options.physics),
        force=options.force,
        resume=options.resume,
        repair=options.repair,
        keep_violations=options.keep_violations,
    )
    show_warnings(request.unused_options(as_flags=True))
    return request
