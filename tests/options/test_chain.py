import numpy as np
import pandas as pd
import pytest

from tailbook import InputError, options

FORWARD = 100 * np.exp(0.03 * 0.2)


def test_each_fault_is_dropped_with_its_reason(flat_chain):
    put = flat_chain.query("kind == 'put' and strike == 110")
    faults = {
        "incomplete": put.assign(strike=np.nan),
        "expired": put.assign(expiry=put["date"]),
        "crossed": put.assign(strike=110.1, bid=12.0, ask=11.0),
        "zero": put.assign(strike=20.0, bid=0.0, ask=0.05),
        "duplicate": put.assign(bid=5.0, ask=25.0),
        "below lower bound": put.assign(strike=200.0, bid=50.0, ask=51.0),
        "above upper bound": put.assign(strike=30.0, bid=31.0, ask=32.0),
    }
    clean = options.clean_chain(pd.concat([*faults.values(), flat_chain]), rate=0.05)
    assert clean.dropped["reason"].tolist() == list(faults)
    assert clean.quotes["price"].tolist() == flat_chain["price"].tolist()
    assert clean.counts.tolist() == [len(flat_chain), *[1] * 7, 0]


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize("factor", [0.5, 1.5])
def test_butterfly_filter_drops_the_culprit_and_not_its_neighbours(flat_chain, kind, factor):
    wrong = (flat_chain["kind"] == kind) & (flat_chain["strike"] == 100)
    flat_chain.loc[wrong, ["bid", "ask"]] *= factor
    dropped = options.clean_chain(flat_chain, rate=0.05, butterflies=True).dropped
    assert dropped[["kind", "strike", "reason"]].to_numpy().tolist() == [[kind, 100, "butterfly"]]


def test_parity_recovers_forward_and_rate_despite_a_stale_quote(flat_chain):
    flat_chain.loc[flat_chain.eval("kind == 'call' and strike == 101"), ["bid", "ask"]] += 1
    found = options.parity_forwards(flat_chain.drop(columns="spot")).iloc[0]
    assert (found["forward"], found["rate"]) == pytest.approx((FORWARD, 0.05))


def test_without_pairs_the_forward_comes_from_the_spot(flat_chain):
    puts = flat_chain.query("kind == 'put'").assign(dividend_yield=0.02, rate=0.05)
    assert options.parity_forwards(puts)["forward"].isna().all()
    forwards = options.clean_chain(puts, rate="column").quotes["forward"]
    assert forwards.to_numpy() == pytest.approx(FORWARD)


def test_select_expiries_gives_periods_that_do_not_overlap(market):
    dates = market.prices.loc["2013-01":"2013-03"].index[::3]
    chain = market.quotes(dates, [10, 29], exact=True)
    periods = options.select_expiries(chain, 30, within=2)[["date", "expiry"]].drop_duplicates()
    assert len(periods) == 4
    assert (periods["expiry"].shift() - periods["date"]).max().days <= 2
    panel = options.select_expiries(chain, 12, within=20, overlap=True)
    assert panel["date"].nunique() == len(dates)
    assert ((panel["expiry"] - panel["date"]).dt.days == 10).all()
    assert options.select_expiries(chain, 200).empty


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda c: c.drop(columns="strike"), "lacks the column.*strike"),
        (lambda c: c.drop(columns=["price", "ask"]), "price .or bid and ask"),
        (lambda c: c.iloc[:0], "no quotes"),
        (lambda c: c.assign(kind="P"), "'call' or 'put'"),
        (lambda c: c.assign(date=20240102), "must hold dates"),
        (lambda c: c.assign(bid="n/a"), "bid must hold numbers"),
        (lambda c: c.assign(underlying=c["kind"]), "several underlyings"),
        (lambda c: c.to_numpy(), "must be a DataFrame"),
    ],
)
def test_a_malformed_chain_is_explained(flat_chain, change, message):
    with pytest.raises(InputError, match=message):
        options.clean_chain(change(flat_chain))


@pytest.mark.parametrize("rate", [5.0, "column", "libor", np.nan, None])
def test_a_bad_rate_is_refused(flat_chain, rate):
    with pytest.raises(InputError, match="rate"):
        options.clean_chain(flat_chain, rate=rate)
