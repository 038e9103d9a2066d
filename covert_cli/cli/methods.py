"""`--method`, `--repair` and `--resume`, for `solve` and `sweep`."""

from covert_cli.cli import interrupts
from covert_cli.cli.options import Study
from covert_cli.cli.scenarios import show_doubts
from covert_cli.run.methods.method import Methods


def read_methods(study: Study) -> Methods:
    """The methods, whose files are not yet run."""
    interrupts.resume_with("--resume" if study.methods else "")
    if not (study.methods or study.repair or study.resume):
        return Methods()
    from covert_cli.run.methods import reading

    methods = Methods(reading.read_methods(study.methods or []), study.repair, study.resume)
    show_doubts(reading.without_effect(methods, "--{}"))
    return methods
