import pytest

from covert_cli import load_scenario


@pytest.fixture
def read(tmp_path):
    def read(content):
        file = tmp_path / "study.yaml"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_scenario(file)

    return read
