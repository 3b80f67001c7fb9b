import gzip
import io

import numpy as np
import pandas as pd
import pytest

from tailbook import InputError, data

QUOTES = """secid,date,exdate,cp_flag,strike_price,best_bid,best_offer,volume,open_interest,\
impl_volatility,delta,cusip,ss_flag,issuer
5,20060123,20060218,C,50000,2.1,2.25,10,200,0.31,0.52,01234510,0,"ACME, INC"
5,20060123,20060218,P,50000,1.9,2.05,0,150,-99.99,,01234510,E,"ACME, INC"
6,20060124,20060218,P,22500,0.4,0.55,3,70,0.44,-0.25,98765E10,0,OTHER
"""
STOCKS = """PERMNO,date,NCUSIP,DIVAMT,PRC,RET,CFACPR
10001,01/23/2006,1234510,,-50.25,C,2
10001,02/01/2006,1234510,0.25,51.5,0.0249,2
10001,02/02/2006,1234510,,51.5,-99.0,2
"""


@pytest.fixture
def read(tmp_path):
    def read(content, reader=data.read_optionmetrics, **options):
        path = tmp_path / "export"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return pd.concat(reader(path, **options))

    return read


def test_quotes_keep_their_units_and_lose_the_missing_codes(read):
    quotes = read(QUOTES, chunk_rows=2)
    assert quotes.index.tolist() == [2, 3, 4]
    assert quotes["cusip"].tolist() == ["01234510", "01234510", "98765E10"]
    assert quotes["ss_flag"].tolist() == [0, 1, 0]
    assert quotes.loc[4, ["strike_price", "exdate"]].tolist() == [22500, pd.Timestamp("2006-02-18")]
    np.testing.assert_array_equal(quotes["impl_volatility"], [0.31, np.nan, 0.44])


@pytest.mark.parametrize(
    "content",
    [
        STOCKS,
        gzip.compress(STOCKS.encode()),
        STOCKS.replace("\n", "\r\n").encode("utf-16"),
        "Daily stock file\n\n" + STOCKS.replace(",", ";").replace(".", ","),
        STOCKS.replace(",", ";").replace(".25", ",25").replace("51.5", "51,5"),
        STOCKS.replace("date", "DlyCalDt").replace("PRC", "DlyPrc"),
    ],
    ids=["plain", "gzip", "utf-16", "semicolons", "marks differ by column", "new names"],
)
def test_stocks_in_several_spellings(read, content):
    stocks = read(content, data.read_crsp, chunk_rows=1)
    assert stocks["date"].dt.strftime("%d %b").tolist() == ["23 Jan", "01 Feb", "02 Feb"]
    assert set(stocks["ncusip"]) == {"01234510"}
    assert stocks["prc"].tolist() == [-50.25, 51.5, 51.5]
    np.testing.assert_array_equal(stocks["ret"], [np.nan, 0.0249, np.nan])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (STOCKS, "'exdate', 'cp_flag', .* 'delta'"),
        (QUOTES.replace("cusip", "ticker"), "'permno' or 'cusip'"),
        (QUOTES.replace("0.55", "lots"), "'lots' on line 4"),
        (QUOTES.replace(",C,", ",X,"), "'X' on line 2"),
        (QUOTES.replace("20060124", ""), "empty on line 4"),
        (QUOTES.replace("22500", "22,500"), "Line 4 has more cells"),
        (QUOTES.partition("\n")[0], "no rows"),
        (gzip.compress(QUOTES.encode())[:-20], "damaged"),
        ("", "empty"),
    ],
    ids=range(9),
)
def test_faults_are_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("typed", [False, True])
@pytest.mark.parametrize(
    ("text", "reader"), [(QUOTES, data.read_optionmetrics), (STOCKS, data.read_crsp)]
)
def test_parquet_reads_like_the_same_text(read, text, reader, typed):
    frame = pd.read_csv(io.StringIO(text), dtype={"cusip": str})
    if typed:
        frame["date"] = pd.to_datetime(frame["date"].astype(str)).dt.date
        frame = frame.astype(dict.fromkeys(frame.select_dtypes(float), "float32"))
        frame = frame.set_index("date")
    content = frame.to_parquet()
    pd.testing.assert_frame_equal(
        read(content, reader, chunk_rows=2), read(text, reader, chunk_rows=2), check_like=True
    )
    with pytest.raises(InputError, match="damaged"):
        read(content[:-30], reader)


def test_infinity_is_no_price(read):
    with pytest.raises(InputError, match="'inf' on line 2"):
        read(STOCKS.replace("-50.25", "inf"), data.read_crsp)
