"""From a reader's file to the risk. The files in ``cases`` hold made-up Black-Scholes prices."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from tailbook import InputError, data, options

CASES = Path(__file__).parent / "cases"


def lognormal(spot=100.0, volatility=0.25, days=30, rate=0.0, alpha=0.05):
    """The VaR and ES of a long position, in closed form."""
    deviation, forward = volatility * (days / 365) ** 0.5, spot * np.exp(rate * days / 365)
    z = norm.ppf(alpha)
    quantile = forward * np.exp(z * deviation - deviation**2 / 2)
    return [spot - quantile, spot - forward * norm.cdf(z - deviation) / alpha]


def risk_of(quotes, **settings):
    return options.implied_risk(quotes, 0.05, **settings)[["VaR", "ES"]].to_numpy().tolist()


def calibrated_var(quotes):
    fit = options.calibrate(quotes, paths=20_000)
    assert fit.converged
    spot, forward, steps = fit.quotes[["spot", "forward", "horizon"]].iloc[0]
    return spot - np.quantile(fit.dynamics.simulate(int(steps), mean=forward), 0.05)


@pytest.mark.parametrize(
    ("name", "settings", "spot"),
    [
        ("deltaneutral_two_roots.csv", {}, 100),
        ("deltaneutral_two_roots.csv", {"underlying": "XYZW"}, 100),
        ("deribit_in_coin.csv", {}, 60_000),
        ("futures_front_spot.csv", {}, 100),
        ("option-chain-ED-NIFTY-19-Apr-2024.csv", {"date": "2024-03-20"}, 100),
        ("optionsdx.csv", {}, 100),
        ("thetadata_two_assets.csv", {"underlying": "AAA"}, 100),
        ("thetadata_v2_strike_x1000.csv", {}, 100),
        ("wide_callbid.csv", {}, 100),
    ],
)
def test_an_export_gives_the_risk_of_its_law(name, settings, spot):
    quotes = data.read_options(CASES / name, **settings)
    assert risk_of(quotes) == [pytest.approx(lognormal(spot), rel=1e-3)]
    assert calibrated_var(quotes) == pytest.approx(lognormal(spot)[0], rel=0.02)


@pytest.mark.parametrize("name", ["root", "symbol", "ticker", "secid", "Basiswert"])
def test_two_underlyings_need_a_choice_under_any_name(tmp_path, name):
    path = tmp_path / "two.csv"
    path.write_text((CASES / "thetadata_two_assets.csv").read_text().replace("root", name))
    with pytest.raises(InputError, match=r"'AAA', 'BBB'.*--underlying"):
        data.read_options(path)
    # BBB's 5% quantile lies just below its lowest strike, so only a model reaches it.
    second = data.read_options(path, underlying="BBB")
    assert lognormal(110, 0.6)[0] == pytest.approx(28.33, abs=0.005)
    assert calibrated_var(second) == pytest.approx(28.33, rel=0.02)
    found = options.implied_risk(second, [0.05, 0.1])
    assert found["note"].tolist() == ["the strikes do not reach alpha", ""]
    assert found["VaR"].iloc[1] == pytest.approx(lognormal(110, 0.6, alpha=0.1)[0], rel=1e-3)


@pytest.mark.parametrize("rule", ["interpolate", "nearest"])
@pytest.mark.parametrize("method", ["model_free", "black_scholes"])
def test_stub_quotes_leave_a_gap_and_spare_the_rest(method, rule):
    quotes = data.read_options(CASES / "stub_quotes.csv")
    assert options.clean_chain(quotes).counts["stub"] == 24
    found = options.implied_risk(quotes, [0.01, 0.05, 0.2], method, rule=rule)
    assert found["VaR"].isna().tolist() == found["note"].ne("").tolist() == [True, True, False]
    truth = lognormal(volatility=0.3, days=365, alpha=0.2)
    assert found[["VaR", "ES"]].iloc[2].tolist() == pytest.approx(truth, rel=0.03)


def test_a_spot_of_another_contract_is_noted_by_every_estimator():
    quotes = data.read_options(CASES / "futures_front_spot.csv")
    assert "from the forward" in options.implied_risk(quotes, 0.05)["note"].item()
    assert "from the forward" in options.calibrate(quotes, paths=1000).note
    assert "from the forward" in options.clean_chain(quotes).notes[0]


def test_the_prices_give_the_spot_and_their_plain_close_is_taken(tmp_path):
    days = pd.bdate_range("2024-03-01", "2024-04-30", name="Date")
    pd.DataFrame({"Close": 100.0, "Adj Close": 90.0}, days).to_csv(tmp_path / "prices.csv")
    market = data.read_option_market(CASES / "optionmetrics_otm_only.csv", tmp_path / "prices.csv")
    assert risk_of(market.quotes, rate="column") == [pytest.approx(lognormal(), rel=1e-3)] * 2
    assert any("the spot is the close" in note for note in market.notes)


def test_the_files_rate_holds_unless_another_is_given():
    path, truth = CASES / "own_rate_column.csv", lognormal(days=365, rate=0.14)
    assert truth[0] == pytest.approx(26.10, abs=0.01)
    quotes = data.read_option_market(path).quotes
    assert risk_of(quotes, rate="column") == [pytest.approx(truth, rel=1e-3)]
    assert "rate='column'" in options.implied_risk(quotes, 0.05)["note"].item()
    assert set(data.read_option_market(path, rate=0.03).quotes["rate"]) == {0.03}


def test_a_rate_in_percent_needs_its_sign(tmp_path):
    text, path = (CASES / "own_rate_column.csv").read_text(), tmp_path / "quotes.csv"
    path.write_text(text.replace(",0.14\n", ",14%\n"))
    assert data.read_option_market(path).quotes["rate"].tolist() == pytest.approx([0.14] * 14)
    path.write_text(text.replace(",0.14\n", ",14\n"))
    with pytest.raises(InputError, match="percentages"):
        data.read_option_market(path)


@pytest.mark.parametrize(
    "header",
    [
        "call_bid,call_ask,put_bid,put_ask",
        "Bid Call,Ask Call,Bid Put,Ask Put",
        "bid.c,ask.c,bid.p,ask.p",
        "CE Bid Price,CE Ask Price,PE Bid Price,PE Ask Price",
        "Calls Bid,Calls Offer,Puts Bid,Puts Offer",
        "Bid,Ask,Bid,Ask",
        "bid_x,ask_x,bid_y,ask_y",
    ],
)
@pytest.mark.parametrize("puts_first", [False, True])
def test_calls_and_puts_side_by_side_under_any_usual_names(tmp_path, header, puts_first):
    table = pd.read_csv(CASES / "wide_callbid.csv")
    table.columns = [*table.columns[:3], *header.split(",")]
    order = [0, 1, 5, 6, 2, 3, 4] if puts_first else list(range(7))
    table.iloc[:, order].to_csv(tmp_path / "wide.csv", index=False)
    quotes = data.read_options(tmp_path / "wide.csv")
    assert risk_of(quotes) == [pytest.approx(lognormal(), rel=1e-3)]


@pytest.mark.parametrize("factor", [1e-3, 1e-2, 100, 1000])
@pytest.mark.parametrize("columns", [["strike"], ["bid", "ask", "price"], ["spot"]])
def test_one_part_in_another_unit_is_converted_or_refused(tmp_path, columns, factor):
    quotes = data.read_options(CASES / "optionsdx.csv")
    quotes[columns] *= factor
    with pytest.raises(InputError, match="unit"):
        options.implied_risk(quotes, 0.05)
    quotes.to_csv(tmp_path / "quotes.csv", index=False)
    if columns == ["strike"] and factor > 1:
        found = risk_of(data.read_options(tmp_path / "quotes.csv"))
        assert found == [pytest.approx(lognormal(), rel=1e-3)]
    else:
        with pytest.raises(InputError, match="unit"):
            data.read_options(tmp_path / "quotes.csv")


def test_two_spellings_of_a_name_are_one_underlying(tmp_path):
    text = (CASES / "thetadata_v2_strike_x1000.csv").read_text()
    text = text.replace("XYZ", "nestle\u0301", 3).replace("XYZ", "Nestlé")
    (tmp_path / "quotes.csv").write_text(text, encoding="utf-8")
    quotes = data.read_options(tmp_path / "quotes.csv")
    assert risk_of(quotes) == [pytest.approx(lognormal(), rel=1e-3)]


def test_a_bid_without_its_ask_is_named(tmp_path):
    table = pd.read_csv(CASES / "wide_callbid.csv").drop(columns="PutAsk")
    table.to_csv(tmp_path / "quotes.csv", index=False)
    with pytest.raises(InputError, match="'PutBid' is only one side"):
        data.read_options(tmp_path / "quotes.csv")
