"""With the parameters held, a filtered factor may not move when later data is cut off."""

import numpy as np
import pandas as pd
import pytest

from tailbook import InputError, factors

MACRO = {"jobs": ("M", 0.8), "claims": ("W-SAT", -0.6)}
FEAR = {"vix": ("W-MON", 0.8), "return": ("W-MON", -0.7), "funds": ("M", 0.8)}
CUT = "2002-06-24"  # a Monday, six days before its month ends


@pytest.fixture(scope="module")
def world():
    macro, _ = factors.simulate(MACRO, flows=MACRO, periods=1400)
    business = factors.business_cycle(macro, flows=MACRO)
    seen, _ = factors.simulate(FEAR, flows="funds", step="W-MON", periods=195, persistence=0.4)
    fear = {name: values.dropna() for name, values in seen.items()}
    fear["return"] += 0.5 * business.factor.asof(seen.index)
    fear["funds"].index += pd.offsets.MonthEnd(0)
    return macro, business, fear


@pytest.mark.parametrize("own_lags", [False, True])
@pytest.mark.parametrize("cycle", ["filtered", "factor"])
def test_only_a_filtered_cycle_keeps_the_future_out(world, cycle, own_lags):
    macro, business, fear = world
    then = factors.business_cycle(macro.loc[:CUT], flows=MACRO, like=business)
    np.testing.assert_allclose(then.filtered, business.filtered[then.filtered.index], atol=1e-10)

    # The last figure of the economy is two days older than the cut, so carry the cycle forward.
    def fit(indicators, source, like=None):
        path = getattr(source, cycle).resample("W-SAT").last()
        options = {"flows": "funds", "own_lags": own_lags, "like": like}
        return factors.uncertainty(indicators, cycle=path, **options)

    full = fit(fear, business)
    early = fit({name: values.loc[:CUT] for name, values in fear.items()}, then, full)
    assert early.filtered.index[-1] == pd.Timestamp(CUT)
    moved = (early.filtered - full.filtered).abs().max()
    assert moved < 1e-10 if cycle == "filtered" else moved > 1e-3
    assert (early.factor - full.factor).abs().max() > 1e-3


def test_a_fit_like_itself_is_the_same(world):
    fear = world[2]
    fit = factors.uncertainty(fear, flows="funds")
    again = factors.uncertainty(fear, flows="funds", like=fit)
    pd.testing.assert_series_equal(again.factor, fit.factor)
    for options in ({"own_lags": True}, {"cycle": world[1].factor}, {"flows": ()}, {"like": 1}):
        with pytest.raises(InputError, match="same model"):
            factors.uncertainty(fear, **{"flows": "funds", "like": fit} | options)
