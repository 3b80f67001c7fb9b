import pytest

from tailbook.publish import Chapter, _chapter


@pytest.fixture
def records(monkeypatch):
    shown = []

    def keep(bundle, record=None, metadata=None):
        if record:
            shown.append(record | {"anchor": "here"})

    monkeypatch.setattr(_chapter, "_show", keep)
    return shown


@pytest.fixture
def chapter(records):
    chapter = Chapter("semiparametric_var")
    chapter.about("original", "Test data.")
    return chapter
