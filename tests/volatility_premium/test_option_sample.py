import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tailbook import InputError, data
from tailbook import volatility_premium as vp
from tailbook.volatility_premium._stocks import trailing_moments

SORT, TRADE, EXPIRY = pd.to_datetime(["2006-01-23", "2006-01-24", "2006-02-17"])


def stock():
    days = pd.bdate_range("2005-01-03", "2006-02-28")
    returns = np.resize([0.01, -0.01], len(days))
    columns = {"permno": 1, "prc": 50.0, "ret": returns, "cfacpr": 1.0, "divamt": np.nan}
    return pd.DataFrame({"date": days, **columns}, index=days)


def quotes(*changes):
    """A sound call on both days, then one more quote for each change."""
    sound = {"permno": 1, "date": SORT, "exdate": EXPIRY + pd.Timedelta(days=1), "cp_flag": "C"}
    sound |= {"strike_price": 50_000, "best_bid": 2.0, "best_offer": 2.05, "volume": 1, "cfadj": 1}
    sound |= {"open_interest": 1, "impl_volatility": 0.3, "delta": 0.5}
    traded = {"date": TRADE, "best_offer": 3.0}
    return pd.DataFrame([sound | change for change in ({}, traded, *changes)])


def test_calendar_around_good_friday_and_a_monday_holiday():
    days = pd.bdate_range("2008-02-01", "2008-04-10")
    calendar = vp.trading_calendar(days.drop(pd.to_datetime(["2008-02-18", "2008-03-21"])))
    assert calendar.astype(str).to_numpy().tolist() == [["2008-02-19", "2008-02-20", "2008-03-20"]]


def test_moments_match_scipy(prices):
    past = prices[3].pct_change().loc["2005-02-19":"2006-02-17"]
    expected = [past.std() * 252**0.5, stats.skew(past), stats.kurtosis(past, fisher=False)]
    moments = trailing_moments(prices).loc[pd.Timestamp("2006-02-20"), 3]
    assert moments.tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"date": SORT + pd.Timedelta(days=2)}, "Not a sorting"),
        ({"exdate": EXPIRY - pd.Timedelta(days=7)}, "Not the next monthly"),
        ({"permno": 2}, "Identifier"),
        ({"best_bid": np.nan}, "Strike, bid or ask"),
        ({"best_offer": 1.0}, "Ask below"),
        ({"best_bid": 0.0}, "Bid of zero"),
        ({"best_offer": 2.04}, "Spread below"),
        ({"best_bid": 3.0, "best_offer": 3.05}, "Spread below"),
        ({"best_offer": 51.0}, "Outside the arbitrage"),
        ({"strike_price": 45_000}, "Outside the arbitrage"),
        ({"cp_flag": "P", "strike_price": 55_000}, "Outside the arbitrage"),
        ({"cp_flag": "P", "best_bid": 51.0, "best_offer": 52.0}, "Outside the arbitrage"),
        ({"cfadj": 2}, "Adjusted"),
        ({"open_interest": 0}, "No open interest"),
        ({"strike_price": 80_000}, "Moneyness"),
        ({"impl_volatility": np.nan}, "No implied"),
        ({}, "Repeats"),
    ],
)
def test_each_filter_removes_its_own_quote(change, name):
    sample = vp.build_sample(quotes(change), stock())
    assert sample.filters["removed"].filter(regex=f"^{name}").tolist() == [1]
    assert sample.filters["left"].iloc[-1] == len(sample.select()) == 1


def test_each_day_keeps_its_own_volume():
    options = vp.build_sample(quotes().assign(volume=[3, 70]), stock()).options
    assert options[["volume", "trade_volume"]].iloc[0].tolist() == [3, 70]


def test_a_split_and_a_later_dividend_are_restated_for_the_old_share():
    records = stock()
    records.loc[:"2006-01-31", "cfacpr"] = 2.0
    records.loc["2006-02-01":, "prc"] = -28.0
    records.loc["2006-02-08", "divamt"] = 0.25
    sample = vp.build_sample(quotes(), records)
    assert sample.options[["final", "dividends", "ask"]].iloc[0].tolist() == [56, 0.5, 3]
    assert sample.select().empty
    from_retx = records.assign(retx=records["ret"]).drop(columns="divamt")
    from_retx.loc["2006-02-08", ["ret", "retx"]] = [0.25 / 28, 0.0]
    assert vp.build_sample(quotes(), from_retx).options["dividends"].item() == pytest.approx(0.5)


def test_the_large_sample_leaves_out_dividends_without_a_copy(sample):
    everything, wide = sample.options, sample.select(atm=False)
    assert 0 < len(wide) < len(everything)
    pd.testing.assert_frame_equal(wide, everything[~everything["ex_dividend"]])
    assert np.shares_memory(wide["final"].to_numpy(), everything["final"].to_numpy())


def test_at_the_money_is_the_nearest_strike_within_two_and_a_half_percent(sample):
    options = sample.options.assign(distance=(sample.options["moneyness"] - 1).abs())
    nearest = options.loc[options.groupby(["date", "stock", "kind"])["distance"].idxmin()]
    expected = nearest.index[nearest["distance"] <= 0.025]
    assert sorted(sample.select(dividends=True).index) == sorted(expected)


def test_a_delisted_stock_stays_in_the_sample():
    failing = stock().loc[:"2006-02-03"]
    failing.loc["2006-02-03", "prc"] = 5.0
    sample = vp.build_sample(quotes(), pd.concat([failing, stock().assign(permno=2)]))
    assert sample.options["final"].item() == 5
    assert "last price" in " ".join(sample.notes)


def test_missing_columns_and_unmatched_identifiers_are_named():
    assert "permno 77" in vp.build_sample(quotes({"permno": 77}), stock()).notes[0]
    with pytest.raises(InputError, match="permno 77"):
        vp.build_sample(quotes().assign(permno=77), stock())
    with pytest.raises(InputError, match="'exdate', 'delta'"):
        vp.build_sample(quotes().drop(columns=["exdate", "delta"]), stock())
    with pytest.raises(InputError, match="second trading day"):
        vp.build_sample(quotes().iloc[:1], stock())


def test_shuffled_files_read_in_chunks_give_the_same_sample(market, sample, tmp_path):
    for name in ("quotes", "stocks"):
        getattr(market, name).sample(frac=1, random_state=0).to_csv(tmp_path / name, index=False)
    read = vp.build_sample(
        data.read_optionmetrics(tmp_path / "quotes", chunk_rows=700),
        data.read_crsp(tmp_path / "stocks", chunk_rows=5000),
    )
    pd.testing.assert_frame_equal(read.options, sample.options)
    pd.testing.assert_frame_equal(read.filters, sample.filters)


@pytest.mark.parametrize(
    "method", ["log_difference", "difference", "cells", "leveraging", "quantization", "copula"]
)
def test_no_portfolio_uses_later_information(market, sample, method):
    day, rng = sample.options["date"].unique()[2], np.random.default_rng(0)
    later_quotes, later_stocks = market.quotes.copy(), market.stocks.copy()
    for frame, columns in (
        (later_quotes, ["best_bid", "best_offer", "impl_volatility", "delta"]),
        (later_stocks, ["prc", "ret"]),
    ):
        late = frame["date"] > day
        frame.loc[late, columns] *= rng.uniform(0.99, 1.01, (late.sum(), len(columns)))
    delisted = (later_stocks["date"] > day) & (later_stocks["permno"] % 5 == 0)
    changed = vp.build_sample(later_quotes, later_stocks[~delisted])

    def held(options):
        given = ["rv"] if "difference" in method else ["rv", "moneyness", "skew"]
        portfolios = vp.sort_options(options, method, given=given, groups=4, bins=2, tune=False)
        past = options.assign(portfolio=portfolios)[options["date"] <= day]
        return past.sort_values(["date", "stock", "kind", "strike"], ignore_index=True)

    before, after = held(sample.options), held(changed.options)
    known = ["date", "stock", "kind", "strike", "atm", "volume", "portfolio"]
    pd.testing.assert_frame_equal(before[known], after[known])
    assert before["portfolio"].nunique() == 4
    assert not before["final"].equals(after["final"])
