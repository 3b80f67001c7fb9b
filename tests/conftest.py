import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")

# Read once, before any test changes the environment.
_FOLDERS = {name: os.environ.get(name) for name in ("TAILBOOK_MIRROR", "TAILBOOK_LAYOUTS")}


def _folder(variable, content):
    value = _FOLDERS[variable]
    if not value or not Path(value).is_dir():
        pytest.skip(f"set {variable} to a folder with {content}")
    return Path(value).resolve()


@pytest.fixture(scope="session")
def mirror():
    return _folder("TAILBOOK_MIRROR", "copies of the public data files")


@pytest.fixture(scope="session")
def layouts():
    return _folder("TAILBOOK_LAYOUTS", "real vendor exports in prices/ and options/")


@pytest.fixture(autouse=True)
def _own_cache(tmp_path_factory, monkeypatch):
    """Keep every test away from the user's cache, and from any cluster that they have set."""
    monkeypatch.setenv("TAILBOOK_CACHE", str(tmp_path_factory.getbasetemp() / "cache"))
    monkeypatch.delenv("TAILBOOK_SCHEDULER", raising=False)


@pytest.fixture(scope="session")
def sp500_returns():
    """Daily log returns of arch's S&P 500 sample, 1999 to 2018. Do not change them in place."""
    import numpy as np
    from arch.data import sp500

    return np.log(sp500.load()["Adj Close"]).diff().dropna()
