import os
import shutil

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads: tests run side by side
os.environ["COVERT_PROGRESS"] = "0"  # on a busy machine, its lines would reach the tests of output

import pytest
from helpers import QUICK, UNDER_WINE
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from covert_cli.cli.app import app
from covert_cli.run import executor

if UNDER_WINE:
    import _winapi

    # Wine lacks this call, and ends the process that makes it. `shutil` can copy without it.
    vars(_winapi).pop("CopyFile2", None)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def covert(tmp_path, monkeypatch):
    """Runs the command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(app, [str(word) for word in arguments])


@pytest.fixture
def inline(monkeypatch):
    """Our schemes are solved in this process, and not in workers. A method still has its own."""
    monkeypatch.setattr(
        executor, "open_executor", lambda _, __, context, ___: executor.InlineExecutor(context)
    )


@pytest.fixture(scope="session")
def _solved_once(tmp_path_factory):
    out = tmp_path_factory.mktemp("solved")
    result = CliRunner().invoke(app, ["solve", *QUICK, "--scheme", "all", "--out", str(out)])
    assert result.exit_code == 0, result.output
    return out


@pytest.fixture
def solved_folder(_solved_once, tmp_path):
    """A scenario's folder under results/, with all four schemes solved."""
    return next(shutil.copytree(_solved_once, tmp_path / "results").iterdir())
