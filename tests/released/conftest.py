from pathlib import Path

import pytest

RECORDS = sorted(Path(__file__).parent.glob("*.json"))
assert RECORDS, "the records of the releases are missing"


@pytest.fixture(scope="module", params=RECORDS, ids=lambda file: file.stem)
def record(request):
    """The file that describes a release. It is named after the release's commit."""
    return request.param
