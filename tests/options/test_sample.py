import numpy as np
import pandas as pd
import pytest

from tailbook import InputError, options

DAYS = pd.bdate_range("2031-03-03", "2031-03-14")
PRICES = pd.Series(100 + 3 * np.sin(np.arange(DAYS.size)), DAYS)


@pytest.fixture
def chain():
    """Exact prices for two expiries, with no spot. On its last day an option is its payoff."""
    levels = [DAYS, pd.to_datetime(["2031-03-14", "2031-06-20"]), ["call", "put"], range(94, 108)]
    names = ["date", "expiry", "kind", "strike"]
    table = pd.MultiIndex.from_product(levels, names=names).to_frame(index=False)
    years = np.maximum((table["expiry"] - table["date"]).dt.days / 365, 1e-9)
    spot = PRICES[table["date"]].to_numpy()
    price = options.black_scholes(table["kind"], spot, table["strike"], years, 0.4)
    return table.assign(price=price + 1e-4, volume=table["strike"])


def test_parity_recovers_the_prices_and_every_quote_is_counted(chain):
    sample = options.prepare_sample(chain.sample(frac=1, random_state=0), max_days=30)
    assert np.allclose(sample.prices, PRICES)
    assert sample.counts.to_dict() == {"read": 560, "too long": 280, "expired": 28, "kept": 252}
    assert np.allclose(sample.quotes["forward"], PRICES[sample.quotes["date"]])
    assert (sample.quotes["volume"] == sample.quotes["strike"]).all()


def test_a_dividend_that_the_contracts_make_up_for_changes_nothing(chain):
    shares = np.where(chain["date"] >= "2031-03-10", 1.03, 1.0)
    paid = chain.assign(strike=chain["strike"] / shares, price=chain["price"] / shares)
    sample = options.prepare_sample(paid.assign(shares=shares))
    assert np.allclose(sample.prices, PRICES)
    assert np.allclose(sample.quotes["strike"], options.prepare_sample(chain).quotes["strike"])
    with pytest.raises(InputError, match="shares"):
        options.prepare_sample(paid.assign(shares=shares), PRICES)


def test_closes_fill_in_for_a_missing_spot_only(chain):
    chain["spot"] = np.where(chain["date"] == DAYS[1], PRICES.iloc[1] + 0.1, np.nan)
    sample = options.prepare_sample(chain, PRICES.iloc[1:])
    assert sample.counts["no spot"] == 56
    gaps = sample.quotes.groupby("date")["spot"].first() - PRICES.iloc[1:]
    assert np.allclose(gaps, [0.1] + [0] * 8)


def test_a_sample_without_an_underlying_or_without_quotes_is_refused(chain):
    with pytest.raises(InputError, match="Pass the underlying's prices"):
        options.prepare_sample(chain.query("kind == 'put'"))
    with pytest.raises(InputError, match="No quote is left"):
        options.prepare_sample(chain, PRICES.shift(365, "D"))
