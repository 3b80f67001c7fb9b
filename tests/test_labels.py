"""Time order and alignment, for every kind of date label."""

import numpy as np
import pandas as pd
import pytest

from tailbook import (
    InputError,
    backtest,
    estimation_risk,
    expectiles,
    garch,
    insurance,
    model_risk,
    predictive,
    smoothing,
    var,
    volatility_premium,
)

DAYS = pd.bdate_range("2021-01-04", periods=80)
MONTHS = pd.date_range("2010-01-31", periods=80, freq="ME")
SECONDS = (DAYS - pd.Timestamp(0)) // pd.Timedelta(seconds=1)
LABELS = {
    "timestamps": DAYS,
    "zoned": DAYS.tz_localize("Europe/Berlin"),
    "periods": MONTHS.to_period("M"),
    "ISO text": DAYS.strftime("%Y-%m-%d"),
    "day-first text": DAYS.strftime("%d/%m/%Y"),
    "month-first text": DAYS.strftime("%m/%d/%Y"),
    "named months": MONTHS.strftime("%b %Y"),
    "date objects": pd.Index(DAYS.date),
    "Arrow timestamps": DAYS.astype("timestamp[us][pyarrow]"),
    "Arrow dates": pd.Index(DAYS.date, dtype="date32[pyarrow]"),
    "categories": pd.CategoricalIndex(DAYS.strftime("%Y-%m-%d")),
    "yyyymmdd": DAYS.strftime("%Y%m%d").astype(int),
    "yyyymmdd text": DAYS.strftime("%Y%m%d"),
    "yyyymm": MONTHS.strftime("%Y%m").astype(int),
    "yymmdd": DAYS.strftime("%y%m%d").astype(int),
    "ddmmyyyy text": DAYS.strftime("%d%m%Y"),
    "short year first": DAYS.strftime("%y/%m/%d"),
    "short year last": DAYS.strftime("%d-%m-%y"),
    "short years across 1969": pd.date_range("1965", periods=80, freq="ME").strftime("%b-%y"),
    "SAS": DAYS.strftime("%d%b%Y").str.upper(),
    "Chinese": pd.Index([f"{day.year}年{day.month}月{day.day}日" for day in DAYS]),
    "month and year": MONTHS.strftime("%m/%Y"),
    "weeks": pd.Index([f"{1990 + i // 52}-W{i % 52 + 1}" for i in range(80)]),
    "quarters": pd.Index([f"Q{i % 4 + 1} {1990 + i // 4}" for i in range(80)]),
    "Excel": pd.Index((DAYS - pd.Timestamp("1899-12-30")).days),
    "fractional years": pd.Index(1990 + np.arange(80) / 12),
    "bytes": pd.Index([day.encode() for day in DAYS.strftime("%Y-%m-%d")]),
    "Unix seconds": SECONDS,
    "years": pd.Index(range(1940, 2020), name="year"),
    "ticker and date": pd.MultiIndex.from_product([["A"], DAYS]),
}
VALUES = np.random.default_rng(0).normal(0, 0.01, 80)
every_label = pytest.mark.parametrize("index", LABELS.values(), ids=LABELS)
USERS = {
    "var": lambda r: var.forecast(r, "historical", 0.05, 40),
    "next day": lambda r: var.next_day(r, "historical", 0.05, 40),
    "garch": garch.fit,
    "rolling": lambda r: garch.rolling(r, 70, 0.05),
    "care": lambda r: expectiles.rolling_care(r, 0.05, 40),
    "hits": lambda r: backtest.hits(r, 0.01 + 0 * r),
    "timing": lambda r: backtest.independence(r < 0),
    "confidence set": lambda r: backtest.model_confidence_set(pd.DataFrame({"a": r, "b": r**2})),
    "insurance": lambda r: insurance.protect(r, 3),
    "variance": smoothing.local_variance,
    "panel": lambda r: estimation_risk.historical(r.to_frame("A"), 40),
    "comparison": lambda r: model_risk.compare(r, 2 * r**2),
    "evaluation": lambda r: predictive.evaluate(r, r / 2, r**2),
    "sharpe": lambda r: volatility_premium.compare_sharpe(r, r**2 - r, simulations=99),
}


@every_label
@pytest.mark.parametrize("use", USERS.values(), ids=USERS)
def test_newest_first_is_refused_and_oldest_first_is_not(index, use):
    returns = pd.Series(VALUES, index)
    use(returns)
    with pytest.raises(InputError, match="date order"):
        use(returns.iloc[::-1])


@every_label
def test_a_repeated_date_is_refused(index):
    with pytest.raises(InputError, match="more than once"):
        garch.fit(pd.Series(VALUES, index.take(np.r_[0:40, 39:79])))


@every_label
def test_each_forecast_meets_the_return_of_its_own_day(index):
    returns = pd.Series(VALUES, index)
    VaR = var.forecast(returns, "historical", 0.25, 40)["VaR"]
    expected = [VALUES[t] < np.quantile(VALUES[t - 40 : t], 0.25) for t in range(40, 80)]
    assert backtest.hits(returns, VaR).tolist() == expected
    assert backtest.hits(returns, VaR.iloc[:-5]).tolist() == expected[:-5]


@every_label
def test_the_next_row_has_one_label_in_var_and_garch(index):
    returns = pd.Series(VALUES, index)
    rolled = garch.rolling(returns, 78, 0.05, include_next=True)
    assert rolled.index[-1] == var.next_day(returns, "normal", 0.05, 78).index[0]


@pytest.mark.parametrize(
    ("index", "expected"),
    [
        (MONTHS, pd.Timestamp("2016-09-30")),
        (pd.date_range(end="2024-03-08", periods=80), pd.Timestamp("2024-03-09")),
        (pd.date_range(end="2024-03-08", periods=80, freq="W-FRI"), pd.Timestamp("2024-03-15")),
        (pd.bdate_range(end="2024-05-31", periods=80).strftime("%Y%m%d").astype(int), 20240603),
    ],
)
def test_the_next_row_keeps_the_rhythm(index, expected):
    rolled = garch.rolling(pd.Series(VALUES, index), 78, 0.05, include_next=True)
    assert rolled.index[-1] == expected


def test_row_numbers_say_nothing_of_time():
    """A newest-first file that has been sorted by date keeps its row numbers in reverse."""
    frame = var.forecast(pd.Series(VALUES, range(79, -1, -1)), "normal", 0.05, 40)
    assert np.array_equal(frame["VaR"], var.forecast(VALUES, "normal", 0.05, 40)["VaR"])


@pytest.mark.parametrize(
    "forecast",
    [lambda r: var.forecast(r, "historical", 0.25, 40), lambda r: garch.rolling(r, 70, 0.25)],
)
def test_positions_are_not_matched_with_rows_numbered_from_one(forecast):
    returns = pd.Series(VALUES, range(1, 81))
    by_position = forecast(returns.to_numpy())
    for VaR in (by_position["VaR"], pd.Series(by_position["VaR"].to_numpy(), by_position.index)):
        with pytest.raises(InputError, match="out of step"):
            backtest.hits(returns, VaR)
    with pytest.raises(InputError, match="out of step"):
        backtest.run(returns, by_position, 0.25)
    right = backtest.hits(returns, forecast(returns)["VaR"])
    assert backtest.hits(returns.to_numpy(), by_position["VaR"]).tolist() == right.tolist()


def test_rows_numbered_from_one_are_not_matched_with_positions():
    returns = pd.Series(VALUES, range(1, 81))
    VaR = var.forecast(returns, "historical", 0.25, 40)["VaR"].iloc[:-5]
    for counted in (VALUES, returns.reset_index(drop=True)):
        with pytest.raises(InputError, match="out of step"):
            backtest.hits(counted, VaR)


def test_parts_of_one_numbering_are_matched():
    from_one, from_zero = pd.Series(VALUES, range(1, 81)), pd.Series(VALUES)
    expected = [VALUES[t] < np.quantile(VALUES[t - 40 : t], 0.25) for t in range(40, 80)]
    VaR = var.forecast(from_one, "historical", 0.25, 40)["VaR"]
    assert backtest.hits(from_one, VaR.iloc[:-1]).tolist() == expected[:-1]
    VaR = var.forecast(VALUES[:70], "historical", 0.25, 40)["VaR"]
    assert backtest.hits(from_zero.iloc[40:], VaR).tolist() == expected[:30]


@pytest.mark.parametrize("kind", ["timestamps", "ISO text", "date objects", "yyyymmdd", "periods"])
def test_a_fit_is_not_carried_on_through_its_own_sample(kind):
    returns = pd.Series(VALUES, LABELS[kind])
    fit = garch.fit(returns.iloc[:60])
    assert len(fit.filter(returns.iloc[60:])) == 20
    with pytest.raises(InputError, match="only the returns after"):
        fit.filter(returns.iloc[59:])


@pytest.mark.parametrize("kind", ["ISO text", "date objects", "yyyymmdd"])
def test_multipliers_are_matched_by_date(kind):
    def value(index):
        multipliers = pd.Series(np.linspace(1, 9, 80), index)
        return insurance.protect(pd.Series(VALUES, index).iloc[10:], multipliers, reset="monthly")

    np.testing.assert_array_equal(value(LABELS[kind]), value(DAYS))
