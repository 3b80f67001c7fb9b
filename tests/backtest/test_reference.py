"""Agreement with R, and with the tables of Legnazzi (2018)."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

from tailbook import backtest

REFERENCE = pd.read_csv(Path(__file__).with_name("reference.csv"), comment="#")


def forecast_of(returns, method, alpha):
    windows = sliding_window_view(returns.to_numpy()[:-1], 250)[-1500:]
    mean, sigma = windows.mean(axis=1), windows.std(axis=1, ddof=1)
    if method == "hs":
        quantile = np.quantile(windows, alpha, axis=1)
        var, es = -quantile, -windows.mean(axis=1, where=windows <= quantile[:, None])
    else:
        if method == "ewma":
            variance = (returns**2).ewm(alpha=0.06, adjust=False).mean()
            mean, sigma = 0, np.sqrt(variance.to_numpy()[-1501:-1])
        z = stats.norm.ppf(alpha)
        var, es = -mean - sigma * z, -mean + sigma * stats.norm.pdf(z) / alpha
    return pd.DataFrame({"VaR": var, "ES": es, "sigma": sigma}, index=returns.index[-1500:])


@pytest.mark.parametrize("r", list(REFERENCE.itertuples()), ids=lambda r: f"{r.method}-{r.alpha}")
def test_agrees_with_r(sp500_returns, r):
    forecast = forecast_of(sp500_returns, r.method, r.alpha)
    table = backtest.run(sp500_returns, forecast, r.alpha)
    assert table.attrs == {"days": 1500, "hits": r.exceedances, "gaps": 0}
    for test, expected in {
        "kupiec": (r.uc_stat, r.uc_p),
        "conditional_coverage": (r.cc_stat, r.cc_p),
        "duration": (r.dur_stat, r.dur_p),
        "dynamic_quantile": (r.dq_stat, r.dq_p),
    }.items():
        ours = table.loc[test, ["statistic", "pvalue"]].tolist()
        assert ours == pytest.approx(expected, rel=1e-7, abs=1e-12), test
    assert table.pvalue["conditional_calibration"] == pytest.approx(r.calib_one_sided_p, rel=1e-6)

    data = (sp500_returns, forecast["VaR"], forecast["ES"])
    two_sided = backtest.conditional_calibration(*data, r.alpha, two_sided=True)
    assert two_sided.pvalue == pytest.approx(r.calib_two_sided_p, rel=1e-6)
    shape = backtest.duration(backtest.hits(*data[:2])).details["shape"]
    assert shape == pytest.approx(r.dur_b, abs=1e-4)
    simple = backtest.mcneil_frey(*data)
    assert simple.details["normal_pvalue"] == pytest.approx(r.estest_p, rel=1e-6)
    # Two bootstraps of 10,000 draws: three standard errors of their difference are at most 0.021.
    assert simple.pvalue == pytest.approx(r.er_simple_p, abs=0.021)
    assert table.pvalue["mcneil_frey"] == pytest.approx(r.er_standardised_p, abs=0.021)


@pytest.mark.parametrize(
    ("test", "statistic", "pvalue"),
    [
        ("binomial", -1.4236, 2 * 0.077281),
        ("kupiec", 2.4559, 0.1171),
        ("first_failure", 3.5780, 0.0585),
        ("independence", 0.2091, 0.6474),
        ("conditional_coverage", 2.6651, 0.2638),
        ("time_between_failures", 6.7574, 0.1493),
        ("mixed_kupiec", 2.4559 + 6.7574, stats.chi2.sf(2.4559 + 6.7574, 5)),
    ],
)
def test_matches_legnazzi_tables_23_and_24(test, statistic, pvalue):
    returns = np.zeros(158)
    returns[np.cumsum([83, 3, 33, 37]) - 1] = -2
    row = backtest.run(returns, np.ones(158), 0.05, tests=[test]).iloc[0]
    assert [row.statistic, row.pvalue] == pytest.approx([statistic, pvalue], abs=1e-4)


def test_traffic_light_matches_legnazzi_table_26():
    result = backtest.traffic_light(np.arange(107) < 10, 0.15)
    assert [result.statistic, result.pvalue] == pytest.approx([0.0603, 0.9686], abs=5e-5)
