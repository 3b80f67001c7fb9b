"""A process that compiles the code gets the same bits as one that loads it from the cache."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.site

PROGRAM = """
import numpy as np
from tailbook import garch
returns = np.random.default_rng(0).standard_t(5, 300) / 100
for model in ("gjr", "egarch"):
    print(garch.fit(returns, model, "skewt", (1, 1)).params.tolist())
"""


def test_compiled_and_cached_code_agree(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-c", PROGRAM]
    compiled = subprocess.check_output(command, env=environment)
    assert list(tmp_path.rglob("*.nbc"))
    assert subprocess.check_output(command, env=environment) == compiled
