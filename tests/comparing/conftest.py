import pytest

from covert_cli.study import executor


@pytest.fixture
def inline(monkeypatch):
    """Ours are solved in this process. A method still has its own."""
    monkeypatch.setattr(
        executor, "open_executor", lambda _, __, kit, ___: executor.InlineExecutor(kit)
    )
