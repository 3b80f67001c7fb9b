"""The pricing kernel study's rule for a verdict that rests on several markets."""

from pathlib import Path

import jupytext
import numpy as np
import pandas as pd
import pytest

from tailbook.publish import Verdict

STUDY = Path(__file__).parents[2] / "notebooks" / "pricing_kernel.py"


@pytest.mark.parametrize(
    ("shanghai", "elsewhere", "holds"),
    [(-5, -5, False), (5, 5, True), (-5, 0, None), (5, 0, None), (-9, 2, None), (0, 0, None)],
)
def test_a_verdict_must_stand_without_the_50etf(shanghai, elsewhere, holds):
    names = {"Verdict": Verdict, "real": True, "SHANGHAI": "50ETF"}
    (cell,) = (cell for cell in jupytext.read(STUDY).cells if "def on_kernel" in cell.source)
    exec(cell.source, names)
    noise = np.tile([-1.0, 1.0], 15)
    gaps = pd.concat({"50ETF": pd.Series(shanghai + noise), "Late": pd.Series(elsewhere + noise)})
    verdict = names["on_kernel"](Verdict.mean_above, {"only reading": (gaps,)})
    assert verdict.holds is holds
    assert ("Only with the 50ETF" in verdict.detail) == (shanghai != elsewhere)
