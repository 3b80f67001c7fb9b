import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from tailbook import InputError, data
from tailbook import volatility_premium as vp


def daily_prices(weeks, volatilities, seed=0):
    days = pd.bdate_range(end="2031-01-03", periods=260).union(
        pd.bdate_range("2031-01-06", periods=5 * (weeks - 1))
    )
    step = np.asarray(volatilities) / np.sqrt(260)
    moves = np.random.default_rng(seed).normal(-(step**2) / 2, step, (days.size, step.size))
    return pd.DataFrame(100 * np.exp(moves.cumsum(axis=0)), days).add_prefix("S")


def tabulate(prices, implied=0.3):
    """Imitate the weekly tables, from 3 January 2031 on."""
    fridays, moves = prices.index[259::5], np.log(prices).diff()
    columns = {f"historical_{n}": moves.rolling(n).std() * np.sqrt(252) for n in (20, 50, 100)}
    panels = {name: panel.loc[fridays].round(2) for name, panel in columns.items()}
    panels["close"] = prices.loc[fridays]
    panels["implied"] = 0 * panels["close"] + implied
    table = pd.DataFrame({name: panel.stack() for name, panel in panels.items()})
    table = table.rename_axis(["date", "symbol"]).reset_index()
    return table.assign(kind="stock", quoted=table["date"])


def calls(table, *args):
    options = vp.weekly_sample(table, *args).options
    return options[options["kind"] == "call"].set_index("stock")


@pytest.fixture
def prices():
    return daily_prices(7, [0.3] * 8)


def test_options_are_sorted_on_one_week_and_priced_on_the_next(prices):
    table = tabulate(prices, implied=np.linspace(0.2, 0.8, 7)[:, None])
    options = vp.weekly_sample(table, quoted_spread=0.1).select().query("stock == 'S0'")
    spot, slope = prices.loc["2031-01-10", "S0"], norm.cdf(0.3 * np.sqrt(28 / 365) / 2)
    assert options["kind"].tolist() == ["call", "put"]
    assert options["iv"].tolist() == pytest.approx([0.2, 0.2])
    assert options["ask"].tolist() == pytest.approx([1.05 * spot * (2 * slope - 1)] * 2)
    assert options["hedge"].tolist() == pytest.approx([slope, slope - 1])
    assert options["final"].tolist() == pytest.approx([prices.loc["2031-02-07", "S0"]] * 2)


@pytest.mark.parametrize("seed", range(5))
def test_months_never_overlap_whichever_tables_are_missing(seed):
    table = tabulate(daily_prices(60, [0.3]))
    gone = np.random.default_rng(seed).choice(table["date"], 12, replace=False)
    months = calls(table[~table["date"].isin(gone)])
    assert len(months) > 6
    assert (months["trade"] - months["date"]).dt.days.eq(7).all()
    assert (months["expiry"] - months["trade"]).dt.days.isin([28, 35]).all()
    assert not (months["trade"] < months["expiry"].shift()).any()


def test_each_rule_counts_what_it_drops_and_later_events_drop_nothing(prices):
    table = tabulate(prices)  # Rows 0 to 7 are the sorting day, and 8 to 15 the trading day.
    table.loc[[0, 12], "quoted"] = pd.Timestamp("2030-12-01")
    table.loc[1, "close"], table.loc[2, "historical_100"], table.loc[3, "implied"] = 4.99, 0, 2.2
    table.loc[table["symbol"] == "S7", "kind"] = "future"
    table = table[(table["symbol"] != "S5") | (table["date"] <= "2031-01-24")]
    filters, options = vp.weekly_sample(table).filters, calls(table)
    assert filters.to_numpy().T.tolist() == [[0, 1, 1, 1, 1], [7, 6, 5, 4, 3]]
    assert options["bid"].isna().to_dict() == {"S4": True, "S5": False, "S6": False}
    assert options["left"].tolist() == [False, True, False]
    assert options.loc["S5", "final"] == prices.loc["2031-01-24", "S5"]


@pytest.mark.parametrize("factor", [0.1, 0.5, 2 / 3, 5])
@pytest.mark.parametrize("late", [False, True])
def test_a_split_is_taken_out_and_a_real_move_of_the_same_size_stays(prices, factor, late):
    jumped = prices.copy()
    jumped.loc["2031-01-22":] *= factor
    real, split = tabulate(jumped), tabulate(prices)
    split["close"] = real["close"]
    if late:
        split[split["date"] == "2031-01-24"] = real
    assert calls(real)["final"].equals(calls(real)["listed"])
    week = prices.loc["2031-01-24"] / prices.loc["2031-01-17"]
    np.testing.assert_allclose(calls(split)["final"], prices.loc["2031-02-07"] / week)
    np.testing.assert_allclose(calls(split)["listed"], jumped.loc["2031-02-07"])


def test_no_real_move_is_taken_for_a_split_even_in_wild_stocks():
    table = tabulate(daily_prices(30, [1.7] * 200))
    options = calls(table.assign(close=1e6 * table["close"]))
    assert len(options) > 1000
    assert options["final"].equals(options["listed"])


def test_three_windows_make_up_the_year_that_daily_closes_give():
    prices = daily_prices(55, [0.2] * 20)
    prices *= np.exp(0.3 * (prices.index >= "2031-04-01"))[:, None]  # only a year remembers this
    table = tabulate(prices)
    joined, daily = calls(table).dropna(subset="rv_year"), calls(table, prices.iloc[:, :10])
    assert daily.index.nunique() == 10
    last = daily["date"].max()
    joined, daily = (o[o["date"] == last].loc[["S0", "S1", "S2"]] for o in (joined, daily))
    np.testing.assert_allclose(joined["rv_year"], daily["rv"], rtol=0.15)
    assert (joined["rv"] < 0.7 * daily["rv"]).all()


def test_a_passing_error_in_iv_pays_only_if_it_also_sets_the_price():
    rng = np.random.default_rng(1)
    true = rng.uniform(0.2, 0.4, 300)
    table = tabulate(daily_prices(90, true), true * rng.lognormal(0, 0.2, (90, 300)))
    options = vp.weekly_sample(table).options

    def t_value(sorted_on):
        deciles = vp.sort_options(sorted_on, "log_difference")
        return vp.performance(vp.portfolio_returns(options, deciles).loc["put"])["t"].iloc[-1]

    assert abs(t_value(options)) < 2.5
    assert t_value(options.assign(iv=options["trade_iv"])) > 10


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.drop(columns="quoted"), "lacks the column"),
        (lambda t: t.assign(kind="index"), "no row whose kind"),
        (lambda t: t.assign(date="soon"), "must hold dates"),
        (lambda t: pd.concat([t, t]), "twice"),
        (lambda t: t.assign(implied=30), "percentages"),
        (lambda t: t.head(24), "two weeks in a row"),
        (lambda t: t.assign(close=1.0), "No stock passes"),
    ],
)
def test_bad_tables_are_refused(prices, spoil, message):
    with pytest.raises(InputError, match=message):
        vp.weekly_sample(spoil(tabulate(prices)))


def test_real_splits_and_the_joined_year_agree_with_adjusted_daily_closes(mirror, monkeypatch):
    monkeypatch.setenv("TAILBOOK_MIRROR", str(mirror))
    adjusted, table = data.load("stocks381"), data.load("weekly_volatilities")
    table = table[table["symbol"].isin(adjusted.columns)]
    both = calls(table).merge(calls(table, adjusted), on=["date", "stock"], suffixes=("", "_true"))
    split = np.log(both["listed"] / both["final_true"]).abs() > 0.3
    found = ~np.isclose(both["listed"], both["final"]) & both["spot"].notna()
    assert split.sum() >= 10
    assert not (found & ~split).any()
    assert found[split].mean() > 0.8
    assert both["rv_year"].corr(both["rv_true"]) > 0.95
