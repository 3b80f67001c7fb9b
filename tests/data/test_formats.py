"""Parquet files, workbooks with stray formatting, and dates written as bare digits."""

import tracemalloc
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.styles import PatternFill

from tailbook import InputError, data
from tailbook.data import _files

DAYS = pd.bdate_range("2021-01-04", periods=4, name="Date")
WIDE = pd.DataFrame({"AAA": [1.234, 1.241, 1.229, 1.25], "LOW": [20.1, None, 21.5, 22.0]}, DAYS)
LONG = WIDE.stack().dropna().rename_axis(["date", "ticker"]).rename("close")
FRAMES = {
    "dates in the index": WIDE,
    "an index without a name": WIDE.rename_axis(None),
    "dates in a column": WIDE.reset_index(),
    "date objects": WIDE.set_axis(DAYS.date),
    "a time zone": WIDE.tz_localize("Asia/Tokyo"),
    "nanoseconds": WIDE.set_axis(DAYS.as_unit("ns").asi8).rename_axis("timestamp"),
    "single precision": WIDE.astype("float32"),
    "nullable": WIDE.convert_dtypes(),
    "decimals": WIDE.map(lambda price: Decimal(str(price)), na_action="ignore"),
    "long": LONG.to_frame(),
    "categories and lists": LONG.reset_index().astype({"ticker": "category"}).assign(x=[[1]] * 7),
    "yfinance": pd.concat({"Close": WIDE, "Open": 2 * WIDE, "Volume": WIDE * 0 + 900}, axis=1),
}


@pytest.mark.parametrize("form", FRAMES)
def test_parquet(tmp_path, form):
    FRAMES[form].to_parquet(tmp_path / "p")
    prices = data.read_prices(tmp_path / "p")
    assert (list(prices), list(prices.index)) == (list(WIDE), list(DAYS))
    np.testing.assert_array_equal(prices, WIDE)


def test_parquet_loses_no_row_to_the_rules_for_titles_and_totals(tmp_path):
    firms = pd.DataFrame({"firm": ["Name", "Acme", "Total"], "2020": [None, 1.5, 2.5]})
    firms.to_parquet(tmp_path / "p")
    pd.testing.assert_frame_equal(data.read_table(tmp_path / "p"), firms)


def test_parquet_that_is_cut_short_empty_or_too_large(tmp_path, write, monkeypatch):
    with pytest.raises(InputError, match="damaged or encrypted Parquet"):
        data.read_prices(write(WIDE.to_parquet()[:-30]))
    with pytest.raises(InputError, match="no rows"):
        data.read_prices(write(WIDE.iloc[:0].to_parquet()))
    monkeypatch.setattr(_files, "MAX_BYTES", 100_000)
    with pytest.raises(InputError, match="limit"):
        data.read_table(write(pd.DataFrame({"x": np.zeros(50_000)}).to_parquet()))


def test_text_that_starts_like_parquet(write):
    assert data.read_table(write("PAR1,PAR2\n1.5,2.5\n3.5,4.5\n"))["PAR1"].tolist() == [1.5, 3.5]


@pytest.mark.parametrize(
    ("places", "value"),
    [
        (["XFD1"], None),
        (["XFD1048576"], None),
        ([f"XFD{line}" for line in range(1, 301)], None),
        (["XFD1048576"], " "),
        (["XFD7"], "a note"),
    ],
    ids=["far", "corner", "a column", "a space", "a note"],
)
def test_stray_cells_cost_no_memory(tmp_path, places, value):
    book = openpyxl.Workbook()
    book.active.append(["Date", "Close"])
    for n, day in enumerate(pd.bdate_range("2020", periods=300)):
        book.active.append([day.date(), 100.5 + n % 7])

    def read():
        book.save(tmp_path / "p.xlsx")
        tracemalloc.start()
        try:
            return data.read_prices(tmp_path / "p.xlsx"), tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    clean, usual = read()
    for place in places:
        book.active[place] = value
        book.active[place].fill = PatternFill("solid", fgColor="FFFF00")
    prices, peak = read()
    assert prices.equals(clean)
    assert peak < usual + 2e6  # a full grid takes 40 MB for its pointers alone


@pytest.mark.parametrize("header", ["time,close\n", "stamp,close\n", ""])
@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
@pytest.mark.parametrize("start", ["1885-02-16", "1965-01-04", "1969-12-29", "1976-03-01", "2021"])
def test_unix_times_of_any_sign_and_unit(write, header, unit, start):
    days = pd.bdate_range(start, periods=400)[::40]
    stamps = (days + pd.Timedelta("14h30min")).as_unit(unit).asi8
    prices = data.read_prices(write(header + "".join(f"{stamp},10.5\n" for stamp in stamps)))
    assert list(prices.index) == list(days)


@pytest.mark.parametrize(
    "stamps",
    [
        ["1609718400", "1609804800000", "1609891200000000"],
        ["1609718400.0", "1609804800.25", "1609891200.5"],
        ["1.6097184e+18", "1.6098048e+18", "1.6098912e+18"],
        ["202101041600", "202101051600", "202101061600"],
        ["20210104160000", "20210105160000", "20210106160000"],
    ],
)
def test_other_stamps(write, stamps):
    prices = data.read_prices(write("time,close\n" + "".join(f"{s},10.5\n" for s in stamps)))
    assert list(prices.index) == list(DAYS[:3])


def test_unix_times_that_a_spreadsheet_has_rounded_are_refused(write):
    with pytest.raises(InputError, match="not a date"):
        data.read_prices(write("time,close\n1.60972E+12,1.5\n1.6098E+12,1.6\n1.60989E+12,1.7\n"))


@pytest.mark.parametrize("codes", ["%y%m%d", "%d%m%y", "%m%d%y"])
@pytest.mark.parametrize(("start", "count"), [("2021-01-04", 5), ("2020-01-02", 6), ("1999", 400)])
def test_finam(write, codes, start, count):
    days = pd.bdate_range(start, periods=count)
    rows = "".join(f"X,D,{day:{codes}},190000,9.5,10.5,4700\n" for day in days)
    prices = data.read_prices(write("<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>,<VOL>\n" + rows))
    assert (list(prices), list(prices.index)) == (["X"], list(days))


def test_six_digits_that_read_in_two_ways_are_refused(write):
    path = write("Date,Close\n150115,1.5\n150215,1.6\n150316,1.7\n160415,1.7\n")
    with pytest.raises(InputError, match=r"yymmdd or ddmmyy.*--date-format %d%m%y"):
        data.read_prices(path)
    assert data.read_prices(path, dayfirst=True).index[-1] == pd.Timestamp("2016-03-15")
