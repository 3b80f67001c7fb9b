import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.stats import norm
from sklearn.metrics import mean_pinball_loss

from tailbook import InputError, options

LEVELS = [0.05, 0.15]


def market(start="2001-01-05", seed=0, size=120):
    """A correct VaR with gaps that favour volatile weeks, and a rival that is a third too wide."""
    rng, dates = np.random.default_rng(seed), pd.date_range(start, periods=size, freq="7D")
    rows = [(day, day + pd.Timedelta(days=7), level) for day in dates for level in LEVELS]
    index = pd.MultiIndex.from_tuples(rows, names=["date", "expiry", "alpha"])
    scale = np.exp(rng.normal(0.5, 0.4, size)).repeat(2)
    true = pd.Series(scale * norm.isf(LEVELS * size), index)
    profit = scale * rng.normal(size=size).repeat(2)
    result = true.mask(true * rng.uniform(0.7, 1.3, 2 * size) > 3).to_frame("VaR")
    hit = (result["VaR"] < -profit).astype(float).where(result["VaR"].notna())
    rival = (true * 4 / 3).to_frame("VaR").assign(spot=100.0)
    return result.assign(spot=100.0, profit=profit, hit=hit), rival


def compare(**markets):
    return options.compare_markets(*({m: pair[i] for m, pair in markets.items()} for i in (0, 1)))


def test_one_market_agrees_with_other_libraries():
    result, rival = market()
    found = compare(one=(result, rival))
    row, counted = found.summary.loc["All"], options.count_hits(result)
    assert row[counted.index].tolist() == pytest.approx(counted.tolist())
    known = result.xs(0.05, level="alpha").dropna()
    pinball = 100 * mean_pinball_loss(known["profit"], -known["VaR"], alpha=0.05)
    assert found.losses["implied"].xs(0.05, level="alpha").mean() == pytest.approx(pinball)
    gaps = result["VaR"].isna().groupby("date").mean()
    fit = sm.OLS(np.log(rival["VaR"]).groupby("date").mean(), sm.add_constant(gaps))
    fit = fit.fit(cov_type="HAC", cov_kwds={"maxlags": 3, "use_correction": False})
    assert row["selection"] == pytest.approx(fit.params.iloc[1])
    assert row["selection_error"] == pytest.approx(fit.bse.iloc[1])


def test_a_market_that_repeats_another_adds_no_evidence_but_other_years_do():
    alone = compare(one=market()).summary.loc["All"]
    twice = compare(one=market(), two=market("2001-01-07")).summary.loc["All"]
    later = compare(one=market(), two=market("2011-01-07")).summary.loc["All"]
    assert twice["error"] == pytest.approx(2 * alone["error"])
    assert later["error"] == pytest.approx(2**0.5 * alone["error"])
    same = ["shared", "gain", "gain_error", "selection", "selection_error"]
    assert twice[same].tolist() == pytest.approx(alone[same].tolist())
    assert later["shared"] == 2 * alone["shared"]


def test_a_market_without_estimates_has_no_score_and_bad_input_is_refused():
    result, rival = market(size=12)
    row = compare(one=(result.assign(VaR=np.nan, hit=np.nan), rival)).summary.loc["All"]
    assert row[["gaps", "promised", "shared", "shared_most"]].tolist() == [1, 0, 0, 0]
    assert row[["selection", "gain"]].isna().all()
    with pytest.raises(InputError, match="same markets"):
        options.compare_markets({"one": result}, {"two": rival})
    with pytest.raises(InputError, match="outcomes"):
        compare(one=(rival, rival))
