"""One made-up chain in each vendor's layout."""

import pandas as pd
import pytest

from tailbook import InputError, data

QUOTES = [("call", 1200.0, 60.5, 61.5), ("call", 1252.5, 20.5, 21.0)]
QUOTES += [("put", 1200.0, 0.0, 0.5), ("put", 1252.5, 14.5, 15.0)]


def lines(header, row):
    rows = (
        row.format(kind=k, c=k[0].upper(), k=s, m=int(1000 * s), b=b, a=a) for k, s, b, a in QUOTES
    )
    return "\n".join([header, *rows]) + "\n"


TIDY = lines(
    "date,expiry,kind,strike,bid,ask,spot", "2021-03-04,2021-04-16,{kind},{k},{b},{a},1255.5"
)
OPTIONMETRICS = "date,exdate,cp_flag,strike_price,best_bid,best_offer"
LAYOUTS = {
    "tidy": TIDY,
    "tidy, European": "Chain\n\n"
    + TIDY.upper().replace(",", " ; ").replace(".", ",")
    + "The end\n",
    "tidy, an expiry settles the date": TIDY.replace("2021-03-04", "03/04/2021").replace(
        "2021-04-16", "04/16/2021"
    ),
    "tidy, twice": TIDY + TIDY,
    "optionmetrics": lines(OPTIONMETRICS, "20210304,20210416,{c},{m},{b},{a}"),
    "optionmetrics, already divided": lines(OPTIONMETRICS, "04MAR2021,16APR2021,{c},{k},{b},{a}"),
    "datashop": lines(
        "underlying_symbol,quote_date,root,expiration,strike,option_type,close,bid_1545,ask_1545,"
        "underlying_bid_1545,underlying_ask_1545,bid_eod,ask_eod,underlying_bid_eod,underlying_ask_eod",
        "^XYZ,2021-03-04,XYZ,2021-04-16,{k:.3f},{c},0.00,1.00,2.00,9,9,{b},{a},1255.00,1256.00",
    ),
    "yfinance": lines(
        "contractSymbol,lastTradeDate,strike,lastPrice,bid,ask,option_type,expiration",
        "XYZ210416{c}{m:08d},2021-03-04 20:15:00+00:00,{k},7.7,{b},{a},{kind},2021-04-16",
    ).replace("03-04", "02-26", 1),
    "yfinance, symbols only": lines(
        ",contractSymbol,lastTradeDate,strike,bid,ask",
        "0,XYZ210416{c}{m:08d},2021-03-04,{k},{b},{a}",
    ),
    "old quote table": (
        "XYZ (MADE-UP INDEX),1255.50,+7.24,\nMar 04 2021 @ 14:03 ET,\n"
        "Calls,Last Sale,Net,Bid,Ask,Vol,Open Int,Puts,Last Sale,Net,Bid,Ask,Vol,Open Int,\n"
        "21 Apr 1200.00 (XYZ2116D1200-E),0.0,pc,60.5,61.5,0,0,"
        "21 Apr 1200.00 (XYZ2116P1200-E),0.0,0.0,0.0,0.5,1,2,\n"
        "21 Apr 1252.50 (XYZ2116D1252.5-E),0.0,0.0,20.5,21.0,0,0,"
        "21 Apr 1252.50 (XYZ2116P1252.5-E),0.0,0.0,14.5,15.0,3,4,\n"
    ),
    "new quote table": (
        '\nMade-up Index,Last: 1255.5,Change:  -1.5\n"Date: March 4, 2021 at 8:47 PM EST",Bid: 1\n'
        "Expiration Date,Calls,Last Sale,Bid,Ask,Strike,Puts,Last Sale,Bid,Ask\n"
        "Fri Apr 16 2021,XYZ210416C01200000,0,60.5,61.5,1200.00,XYZ210416P01200000,0,0,0.5\n"
        "Fri Apr 16 2021,XYZ210416C01252500,0,20.5,21,1252.50,XYZ210416P01252500,0,14.5,15\n"
    ),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout(write, layout, encoding):
    chain = data.read_options(write(LAYOUTS[layout], encoding=encoding))
    assert list(chain)[:8] == ["date", "expiry", "kind", "strike", "bid", "ask", "price", "spot"]
    assert list(chain[["kind", "strike", "bid", "ask"]].itertuples(index=False)) == QUOTES
    assert chain["price"].tolist() == [61.0, 20.75, 0.25, 14.75]
    assert set(chain["date"]) == {pd.Timestamp("2021-03-04")}
    assert set(chain["expiry"]) == {pd.Timestamp("2021-04-16")}
    has_spot = not layout.startswith(("optionmetrics", "yfinance"))
    assert set(chain["spot"].fillna(0)) == {1255.5 * has_spot}


def test_whole_strikes_that_were_already_divided_stay(write):
    text = LAYOUTS["optionmetrics, already divided"].replace("1252.5", "1250")
    assert set(data.read_options(write(text))["strike"]) == {1200, 1250}


def test_what_was_read_can_be_saved_and_read_again(write, tmp_path):
    chain = data.read_options(write(LAYOUTS["datashop"]))
    chain.to_excel(tmp_path / "chain.xlsx")
    for path in (write(chain.to_csv()), tmp_path / "chain.xlsx"):
        pd.testing.assert_frame_equal(data.read_options(path), chain)


def test_prices_alone_stand_for_bid_and_ask(write):
    text = lines("expiry,type,strike,price", "2021-04-16,{c},{k},{a}")
    with pytest.raises(InputError, match=r"which day.*--date"):
        data.read_options(write(text))
    spot = pd.Series([1.0, 1255.5], pd.to_datetime(["2021-03-03", "2021-03-04"]))
    chain = data.read_options(write(text), date="2021-03-04", spot=spot)
    assert chain.loc[0, ["bid", "ask", "price", "spot"]].tolist() == [61.5, 61.5, 61.5, 1255.5]


def test_odd_quotes_are_kept_and_counted(write):
    odd = (
        "2021-03-04,2021-04-16,put,1300,9.5,8.5,1255.5\n2021-03-04,2021-03-01,put,1300,1,2,1255.5\n"
    )
    chain = data.read_options(write(TIDY + odd + "2021-03-04,2021-04-16,put,1400,,,1255.5\n"))
    notes = " ".join(chain.attrs["notes"])
    assert len(chain) == 6
    for count in ("1 with a zero bid", "1 with the bid above", "1 on or after", "no quote: 1"):
        assert count in notes


def test_conflicting_duplicates_need_a_rule_but_two_roots_do_not(write):
    path = write(TIDY + "2021-03-04,2021-04-16,call,1200,70.5,71.5,1255.5\n")
    with pytest.raises(InputError, match=r"Lines 2 and 6.*--duplicates"):
        data.read_options(path)
    assert data.read_options(path, duplicates="last").loc[0, "bid"] == 70.5
    weekly = LAYOUTS["datashop"].replace(",XYZ,", ",XYZW,").replace("60.5", "60.0")
    assert len(data.read_options(write(LAYOUTS["datashop"] + weekly))) == 8


def test_several_underlyings_need_a_choice(write):
    other = LAYOUTS["datashop"].replace("XYZ", "ABC").replace("60.5", "1.5")
    path = write(LAYOUTS["datashop"] + other)
    with pytest.raises(InputError, match=r"several underlyings.*--underlying"):
        data.read_options(path)
    assert data.read_options(path, underlying="abc")["bid"].tolist() == [1.5, 20.5, 0, 14.5]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TIDY.replace("strike", "level"), "lacks.*'strike'"),
        (TIDY.replace("ask", "x"), "bid and ask, or price"),
        (TIDY.replace("call", "cal", 1), "'cal' on line 2"),
        (TIDY.replace("2021-04-16", "2021-04"), "full dates"),
        (TIDY.replace("2021-03-04", "03/04/2021"), "--dayfirst"),
        (TIDY.replace("1255.5", "1.25"), "times the spot"),
        (LAYOUTS["old quote table"].replace("XYZ2116D1200", "?"), "Line 4"),
        (LAYOUTS["new quote table"].replace("March 4", "Today"), "--date"),
    ],
)
def test_refusal(write, text, message):
    with pytest.raises(InputError, match=message):
        data.read_options(write(text))


def test_real_exports_keep_every_quote_and_respect_the_bounds_of_prices(layouts):
    for path in (layouts / "options").glob("*.csv"):
        chain, count = data.read_options(path), len(path.read_text().strip().splitlines())
        assert len(chain) == (2 * (count - 3) if "quote-table" in path.name else count - 1)
        puts, calls = (chain[chain["kind"] == kind] for kind in ("put", "call"))
        assert (puts["bid"] < puts["strike"]).all()
        assert calls["strike"].corr(calls["price"]) < -0.5
        assert 500 < chain["strike"].median() < 10_000


@pytest.mark.parametrize("name", ["isin", "company", "index_name"])
def test_underlyings_at_one_level_are_told_apart_by_their_names(write, name):
    header = f"date,expiry,kind,strike,bid,ask,{name}\n"
    rows = (
        f"2024-03-20,2024-04-19,put,{strike + step},{strike / 50},{strike / 49},{owner}\n"
        for owner, step in (("AAA", 0), ("BBB", 1))
        for strike in (90, 95, 100)
    )
    path = write(header + "".join(rows))
    with pytest.raises(InputError, match="several underlyings"):
        data.read_options(path)
    assert data.read_options(path, underlying="BBB")["strike"].tolist() == [91, 96, 101]


def test_two_near_spots_on_one_day_are_noted(write):
    rows = "2024-03-20,2024-04-19,put,95,1.0,1.1,100\n2024-03-20,2024-04-19,put,96,0.6,0.7,104\n"
    chain = data.read_options(write(f"date,expiry,kind,strike,bid,ask,spot\n{rows}"))
    assert "1 with a spot over 2% above another" in " ".join(chain.attrs["notes"])
