import pytest


@pytest.fixture
def write(tmp_path):
    """Return a function that saves text or bytes as a file and gives its path."""

    def write(content, name="table.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture(autouse=True)
def _no_presets(monkeypatch):
    monkeypatch.delenv("TAILBOOK_READING", raising=False)
