"""Layouts in which a price could land on a wrong date. The files in cases/ are made up."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tailbook import InputError, data

CASES = Path(__file__).parent / "cases"


def walk(seed, start, count, level=100):
    steps = np.random.default_rng(seed).normal(0, 0.01, count)
    days = pd.bdate_range(start, periods=count)
    return pd.Series((level * np.exp(steps.cumsum())).round(2), days)


def assert_holds(prices, expected):
    assert list(prices) == list(expected)
    for name, series in expected.items():
        assert prices[name].dropna().to_dict() == series.to_dict()


def test_each_asset_is_on_its_own_dates():
    path = CASES / "two-date-columns.csv"
    prices = data.read_prices(path)
    assert prices.loc["2021-01-13"].tolist() == [107, 200]
    assert prices["BBB"].first_valid_index() == pd.Timestamp("2021-01-13")
    for options in ({"column": "BBB"}, {"column": 4}, {"date_column": 3}):
        assert_holds(data.read_prices(path, **options), {"BBB": prices["BBB"].dropna()})


# The lines above the data, and the cells of one asset on a line.
PAIRS = {
    "same heading": ("Date,AAA,Date,BBB", "{d},{p}"),
    "named dates": ("date_AAA,AAA,date_BBB,BBB", "{d},{p}"),
    "names in the dates' headings": ("AAA Date,Close,BBB Date,Close", "{d},{p}"),
    "names over the dates": ("AAA,,BBB,", "{d},{p}"),
    "names over the prices": (",AAA,,BBB", "{d},{p}"),
    "a row above": ("AAA,,BBB,\nDate,PX_LAST,Date,PX_LAST", "{d},{p}"),
    "a row above the prices": (",AAA,,BBB\nDate,Price,Date,Price", "{d},{p}"),
    "spacers": ("Title\nAAA,,,BBB,,\nDates,Last,,Dates,Last,", "{d},{p},"),
    "labelled": ("Security,AAA,Security,BBB\nPeriod,D,Period,D\nDate,Close,Date,Close", "{d},{p}"),
    "counted": ("AAA,,,BBB,,\nDate,Close,Volume,Date.1,Close.1,Volume.1", "{d},{p},900"),
    "tickers": ("Date,Ticker,Close,Date,Ticker,Close", "{d},{a},{p}"),
    "dates on the right": ("AAA,Date,BBB,Date", "{p},{d}"),
    "serial dates": ("Date,AAA,Date,BBB", "{serial},{p}"),
}


@pytest.mark.parametrize("form", PAIRS)
@pytest.mark.parametrize(
    ("counts", "start"),
    [((30, 30), "2021"), ((30, 8), "2021-01-13"), ((8, 30), "2021"), ((25, 30), "2021-01-13")],
)
def test_pairs_of_any_length(write, form, counts, start):
    header, cells = PAIRS[form]
    truth = {"AAA": walk(0, "2021", counts[0]), "BBB": walk(1, start, counts[1], 20)}
    blocks = [
        [cells.format(d=d.date(), serial=d.toordinal() - 693_594, p=p, a=a) for d, p in s.items()]
        + ["," * cells.count(",")] * (30 - len(s))
        for a, s in truth.items()
    ]
    path = write("\n".join([header, *map(",".join, zip(*blocks, strict=True))]))
    assert_holds(data.read_prices(path), truth)
    assert_holds(data.read_prices(path, column="BBB"), {"BBB": truth["BBB"]})


@pytest.mark.parametrize("header", ["Date,Close,Paid,Amount", "Date,Close,Close time,Volume"])
def test_further_dates_of_one_asset_make_no_pair(write, header):
    truth = walk(0, "2021-01-04", 9)
    rows = [f"{d.date()},{p},{d + pd.Timedelta(days=9)},{p / 7}" for d, p in truth.items()]
    assert_holds(data.read_prices(write("\n".join([header, *rows]))), {"Close": truth})


def test_dates_under_an_unknown_heading_are_a_guess_that_can_be_undone(write):
    path = write("Date,A,Tarih,B\n2020-01-13,1.5,2020-01-14,7.5\n2020-01-14,1.6,2020-01-15,7.6\n")
    read = data.inspect_prices(path)
    assert read.prices.loc["2020-01-15", "B"] == 7.6
    assert "own dates" in set(read.warnings["kind"])
    assert data.read_prices(path, date_column="Date").loc["2020-01-14"].tolist() == [1.6, 7.6]


def test_two_exchanges_in_utc():
    read = data.inspect_prices(CASES / "utc-two-exchanges.csv")
    plain = pd.read_csv(CASES / "utc-two-exchanges.csv", index_col=0, parse_dates=True)
    zones = {"DE": "Europe/Berlin", "US": "America/New_York"}
    truth = {a: plain[a].dropna().tz_convert(zone).tz_localize(None) for a, zone in zones.items()}
    assert_holds(read.prices, truth)
    assert len(read.prices.pct_change().dropna()) == 319
    assert read.warnings[["asset", "kind"]].to_numpy().tolist() == [["DE", "time zone"]]


@pytest.mark.parametrize(
    "zone", ["Europe/London", "Asia/Kolkata", "Asia/Tokyo", "Pacific/Auckland"]
)
@pytest.mark.parametrize("form", ["wide", "long", "alone", "no zone", "months"])
def test_local_midnights_keep_their_day(write, zone, form):
    truth = {"X": walk(0, "2021-03-01", 60), "US": walk(1, "2021-03-01", 60)}
    if form == "months":
        truth = {
            a: s.set_axis(pd.date_range("2015", periods=60, freq="MS")) for a, s in truth.items()
        }
    zones = {"X": zone, "US": "America/New_York"}
    frame = pd.DataFrame({a: s.tz_localize(zones[a]).tz_convert("UTC") for a, s in truth.items()})
    if form == "long":
        frame = frame.stack().dropna().rename_axis(["date", "ticker"]).rename("close")
    elif form == "alone":
        frame, truth = frame[["X"]].dropna(), {"X": truth["X"]}
    elif form == "no zone":
        frame = frame.tz_localize(None)
    assert_holds(data.read_prices(write(frame.to_csv()))[list(truth)], truth)


@pytest.mark.parametrize(
    ("days", "stamp"),
    [
        (pd.bdate_range("2021", periods=30), "21:00:00Z"),
        (pd.date_range("2021", periods=30), "23:00:00Z"),
        (pd.bdate_range("2021", periods=30) - pd.Timedelta(days=1), "15:00:00+03:00"),
    ],
    ids=["New York's close", "every day", "Sunday to Thursday"],
)
def test_true_evening_stamps_stay(write, days, stamp):
    rows = "".join(f"{day.date()} {stamp},{10 + n / 8}\n" for n, day in enumerate(days))
    assert list(data.read_prices(write("Date,Close\n" + rows)).index) == list(days)


@pytest.mark.parametrize("options", [{}, {"date_column": 1}])
def test_monthly_table_above_an_annual_one(options):
    table = data.read_table(CASES / "french-monthly.csv", dated=True, **options)
    assert list(table.index) == list(pd.date_range("2019", periods=24, freq="ME"))
    assert table.iloc[-1].to_dict() == {"Mkt-RF": 4.61, "SMB": -0.11, "RF": 0.1}
    assert "line 29 with 'Annual Factors" in " ".join(table.attrs["notes"])


@pytest.mark.parametrize("between", ["Equal weights\n,A\n", ",B\n", "Second\nDate,B\n"])
def test_second_table_on_the_same_dates_is_left_out_with_a_warning(write, between):
    first, second = walk(0, "2021", 9), walk(1, "2021", 9)
    text = first.to_csv(header=["A"]) + between + second.to_csv(header=False)
    read = data.inspect_prices(write(text))
    assert_holds(read.prices, {"A": first})
    assert read.warnings["kind"].tolist() == ["second table"]
    assert (read.dropped["reason"] == "second table").sum() == 9 + between.count("\n")


def test_pages_of_one_table_are_all_read(write):
    truth = walk(0, "2021", 20)
    pages = [f"Page {n}\n" + truth.iloc[n : n + 12].to_csv(header=["A"]) for n in (0, 8)]
    text = "".join(pages).replace(",A", "Date,A")
    for title, kinds in {"Page 8": [], "Another fund": ["joined tables"]}.items():
        read = data.inspect_prices(write(text.replace("Page 8", title)))
        assert_holds(read.prices, {"A": truth})
        assert read.warnings["kind"].tolist() == kinds


def test_years_among_months_are_refused(write):
    with pytest.raises(InputError, match="mixes whole years"):
        data.read_table(write("Date,x\n201911,1.5\n201912,2.5\n2019,4.0\n"), dated=True)


@pytest.mark.parametrize(
    ("file", "name", "count", "date", "price"),
    [
        ("bundesbank.csv", "BBXX.D.AAA", 8, "2021-01-04", 1.199),
        ("ecb-api.csv", "OBS_VALUE", 16, "2021-01-04", 1.1845),
        ("finam-yymmdd.txt", "XXXX", 8, "2021-01-04", 101),
        ("japan-adjusted.csv", "調整後終値", 8, "2021-01-04", 1000),
        ("price-and-return.csv", "Spot", 16, "2021-01-04", 98.75),
        ("tradingview-pre1970.csv", "close", 12, "1965-01-04", 90.5),
    ],
)
def test_file_of_one_asset(file, name, count, date, price):
    read = data.inspect_prices(CASES / file)
    assert (list(read.prices), len(read.prices)) == ([name], count)
    assert (read.prices.index[0], read.prices.iloc[0, 0]) == (pd.Timestamp(date), price)
    assert set(read.warnings["kind"]) <= {"gap"}


def test_intraday_prices_are_named_and_the_remedy_gives_closes(write):
    hours = pd.read_csv(CASES / "hourly.csv", parse_dates=[0]).iloc[::-1]
    rows = "".join(f"X,60,{time:%y%m%d,%H%M%S},{price}\n" for time, price in hours.to_numpy())
    for path in (CASES / "hourly.csv", write("<TICKER>,<PER>,<DATE>,<TIME>,<CLOSE>\n" + rows)):
        with pytest.raises(InputError, match=r"intraday prices.*15 times.*--duplicates last"):
            data.read_prices(path)
        read = data.inspect_prices(path, duplicates="last")
        assert read.prices.iloc[:, 0].tolist() == [100.28, 99.9]
        assert read.warnings["kind"].tolist() == ["several prices"]
