"""Every form of one price history must give the same numbers. All of them are made up."""

import gzip
import io
import zipfile
from datetime import datetime

import openpyxl
import pandas as pd
import pytest

from tailbook import data

DAYS = pd.to_datetime(["2020-03-12", "2020-03-13", "2020-03-16", "2020-03-17"])
PRICES = [1234.5, 998.25, 1010.75, 1021.0]


def table(header="Date,Close", row="{d:%Y-%m-%d},{p}", before="", after=""):
    """Write the history. A row has the day, the price, its number, and its European spelling."""
    rows = [
        row.format(
            d=day,
            p=price,
            n=n,
            e=f"{price:,.2f}".translate(str.maketrans(",.", ".,")),
            serial=(day - pd.Timestamp("1899-12-30")).days,
            unix=int(day.timestamp()),
            o=price + (-1) ** n,
            h=price + 5,
            lo=price - 5,
            raw=2 * price,
            v=[1200, 5300, 900, 4100][n - 1] * 1000,
        )
        for n, (day, price) in enumerate(zip(DAYS, PRICES, strict=True), 1)
    ]
    return before + "\n".join([header] * bool(header) + rows) + "\n" + after


def assert_clean(prices, name=None):
    assert prices.shape == (4, 1)
    assert prices.iloc[:, 0].tolist() == PRICES
    assert list(prices.index) == list(DAYS)
    assert name in (None, prices.columns[0])


ISO = "{d:%Y-%m-%d}"
BAR = ISO + ",{o},{h},{lo},{p}"
FORMS = {
    "yahoo": table("Date,Open,High,Low,Close,Adj Close,Volume", ISO + ",1,9,1,{raw},{p},{v}"),
    "yfinance": table(
        "Price,Close,High,Low,Open,Volume\nTicker,X,X,X,X,X\nDate,,,,,",
        ISO + ",{p},{h},{lo},{o},{v}",
    ),
    "fred": table("DATE,XYZ10", after="2020-03-18,.\n"),
    "stooq": table("Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie,Wolumen", BAR + ",{v}"),
    "stooq in bulk": table(
        "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>,<VOL>", "X.US,D,{d:%Y%m%d},000000,{o},{p},{v}"
    ),
    "investing.com": table(
        '\ufeff"Date","Price","Open","Vol.","Change %"',
        '"{d:%b %d, %Y}","{p:,}","{o:,}","1.2K","-1%"',
    ),
    "nasdaq.com": table("Date, Close/Last, Volume, Open", "{d:%m/%d/%Y}, ${p}, {v}, ${o}"),
    "crsp with midpoints": table(
        "PERMNO,date,TICKER,PRC,VOL,RET,CFACPR", "10001,{d:%Y%m%d},X,-{raw},{v},C,2"
    ),
    "bloomberg": table("Dates,PX_LAST,PX_VOLUME", ISO + ",{p},{v}", before="Security,X Index\n\n"),
    "quantmod": table('"","X.Open","X.Close","X.Volume","X.Adjusted"', ISO + ",{o},{raw},{v},{p}"),
    "datastream": table("Name,XYZ\nCode,123(P)\nCURRENCY,U$"),
    "a line for each field": table(
        "date,variable,value", ISO + ",close,{p}\n" + ISO + ",volume,{v}"
    ),
    "a fund": table("Date,NAV,Shares Outstanding,Assets", ISO + ",{p},100,{raw}"),
    "volume first": table("Date,Volume,Close", ISO + ",{v},{p}"),
    "volume beside a ticker": table("Date,VOL,XYZ", ISO + ",{v},{p}"),
    "volume in a longer name": table("Date,XYZ,Trading Volume (m)", ISO + ",{p},{o}"),
    "volume that looks like a date": table("Volume,Date,Close", "20200{n}15," + ISO + ",{p}"),
    "last beside a range": table("Date,Open,High,Low,Last,Foo", BAR + ",{v}"),
    "open price": table(
        "Date,Open Price,Low Price,Close Price,Prev Close", BAR.replace("{lo},{p}", "{p},{lo}")
    ),
    "currency in the name": table("Date,Open (USD),Close (USD)", ISO + ",{o},{p}"),
    "date last": table("Close,Date", "{p}," + ISO),
    "semicolons": table("Datum;Schluss", "{d:%d.%m.%Y};{e}"),
    "tabs": table("Date\tClose", ISO + "\t{p:,}"),
    "bars": table("Date|Close", ISO + "|{p}"),
    "spaces": table("Date   Close", ISO + "   {p}"),
    "sep line": table("Date;Close", ISO + ";{p}", before="sep=;\n"),
    "quoted decimal commas": table(row=ISO + ',"{e}"'),
    "space for thousands": table("Date;Close", ISO + ";{e}").replace(".", " "),
    "hard space for thousands": table("Date;Close", ISO + ";{e}").replace(".", "\u202f"),
    "apostrophe for thousands": table("Date;Close", ISO + ";{p:_}").replace("_", "'"),
    "curly apostrophe": table("Date;Close", ISO + ";CHF {p:_}").replace("_", "’"),
    "euro sign": table("Date;Close", ISO + ";{e} €"),
    "pound sign": table(row=ISO + ",£{p}"),
    "exponent": table(row=ISO + ",{p:.6E}"),
    "case and spaces": table("  DATE , cLoSe  , ADJ   CLOSE ", " " + ISO + " , {raw} , {p} "),
    "space after a quote": table('"Date" , "Close"', '"' + ISO + '" , "{p}" '),
    "titles": table(before="Prices of X\nSource: somewhere, 2020\nRows,4\n\n"),
    "title with a date": table(before="2020-03-20,Download\nFrom,2020-03-12\n"),
    "title like data": table(before="2020-03-20,4\n\n"),
    "units": table("Date,Close\n,USD"),
    "comments": table(before="# made up, by us\n# 4 rows\n"),
    "footer": table(after="\nTotal,4264.5\nSource: somewhere\n(c) 2020, all rights reserved, v2\n"),
    "footer with a number": table(after="Rows:,4\n"),
    "blank rows": table(row=ISO + ",{p}\n\n,\n  "),
    "repeated header": table(row=ISO + ",{p}\nDate,Close"),
    "row numbers": table(",Date,XYZ", "{n}," + ISO + ",{p}"),
    "named row numbers": table("No.,Date,XYZ", "{n}," + ISO + ",{p}"),
    "row numbers last": table("Date,XYZ,Row", ISO + ",{p},{n}"),
    "row names of R": table('"Date" "XYZ"', '"{n}" ' + ISO + " {p}"),
    "no name for the dates": table(",XYZ"),
    "no header": table(""),
    "no header, semicolons": table("", "{d:%d.%m.%Y};{e}"),
    "no header, a title": table("", before="My prices\n"),
    "no header, row numbers": table("", "{n}," + ISO + ",{p}"),
    "no header, serial dates": table("", "{serial},{p}"),
    "no header, daily bars": table("", BAR + ",{v}"),
    "trailing delimiter": table("Date,Close,", ISO + ",{p},"),
    "trailing delimiter in the rows": table(row=ISO + ",{p},"),
    "newest first": "Date,Close\n" + "".join(reversed(table("").splitlines(keepends=True))),
    "carriage returns": table().replace("\n", "\r"),
    "windows line ends": table().replace("\n", "\r\n"),
    "same row twice": table(after="2020-03-12,1234.50\n"),
    "year, month and day": table("Year,Month,Day,Close", "{d.year},{d.month},{d.day},{p}"),
}
DATES = (
    "%Y/%m/%d|%Y.%m.%d|%Y%m%d|%Y%m%d.0|%d/%m/%Y|%m/%d/%Y|%d-%m-%Y|%d.%m.%y|%m/%d/%y|%d %b %Y|"
    "%d-%b-%y|%d%b%Y|%B %d, %Y|%A, %d %B %Y|%Y-%b-%d|%d. März %Y|%Y年%m月%d日|"
    "%Y-%m-%d 16:00:00|"
    "%Y-%m-%dT23:30:00-05:00|%Y-%m-%dT00:30:00+09:00|%Y-%m-%dT00:00:00.000Z|%m/%d/%Y 4:00 PM|"
    "%d.%m.%Y 17:30 CET|%Y-%m-%d 00:00:00 America/New_York|%a %b %d %Y 23:00:00 GMT-0500"
)
FORMS |= {form: table(row=f'"{{d:{form}}}",{{p}}') for form in DATES.split("|")}
FORMS |= {
    form: table(row=form + ",{p}") for form in ("{serial}", "{serial}.75", "{unix}", "{unix}000")
}
FORMS |= {
    f"missing as {mark!r}": table(after=f"2020-03-18,{mark}\n").replace(
        "e\n", f"e\n2020-03-11,{mark}\n"
    )
    for mark in (".", "null", "#N/A", "-", "", "NA", "n/a", "NaN", "#N/A N/A")
}


@pytest.mark.parametrize("form", FORMS)
def test_text_form(write, form):
    assert_clean(data.read_prices(write(FORMS[form])))


@pytest.mark.parametrize(
    ("encoding", "name", "sign"),
    [
        ("utf-8-sig", "Société", "€"),
        ("utf-16", "Société", "€"),
        ("utf-16-le", "Société", "€"),
        ("utf-16-be", "Société", "€"),
        ("utf-32", "Société", "€"),
        ("cp1252", "Société", "€"),
        ("latin-1", "Société", "£"),
        ("cp850", "Société", "£"),
        ("mac_roman", "Société", "€"),
        ("cp1250", "Zamknięcie", ""),
        ("cp1251", "Цена", ""),
        ("cp932", "終値", ""),
        ("gb18030", "收盘", ""),
    ],
)
def test_encoding(write, encoding, name, sign):
    path = write(table(f"Date;{name}", ISO + f";{sign}{{e}}"), encoding=encoding)
    prices = data.read_prices(path)
    assert_clean(prices, None if encoding == "cp1250" else name)


def test_archives(write):
    assert_clean(data.read_prices(write(gzip.compress(table().encode()), "p.csv.gz")))
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("p.csv", table())
    assert_clean(data.read_prices(write(content.getvalue(), "p.zip")))


@pytest.mark.parametrize(
    "cells",
    [
        lambda day, price: [day.to_pydatetime(), price],
        lambda day, price: [day.date(), f"{price:,.2f}"],
        lambda day, price: [(day - datetime(1899, 12, 30)).days, price],
        lambda day, price: [f"{day:%d.%m.%Y}", f"{price}".replace(".", ",")],
    ],
)
def test_workbook_with_notes_titles_and_an_offset(tmp_path, cells):
    book = openpyxl.Workbook()
    book.active.append(["About these prices", "Made up in 2020"])
    sheet = book.create_sheet("Data")
    for row in (["Prices"], [], ["Date", "Close"], *map(cells, DAYS, PRICES), [], ["Source: none"]):
        sheet.append([None, *row])
    book.save(tmp_path / "p.xlsx")
    assert_clean(data.read_prices(tmp_path / "p.xlsx"))


def test_three_decimals_in_a_workbook_are_decimals(tmp_path):
    pd.Series([1.234, 1.241, 1.229, 1.25], DAYS, name="Rate").iloc[:3].to_excel(tmp_path / "p.xlsx")
    assert data.read_prices(tmp_path / "p.xlsx")["Rate"].tolist() == [1.234, 1.241, 1.229]


WIDE = pd.DataFrame({"AAA": PRICES, "LOW": [20.5, None, 21.5, 22.0]}, index=DAYS)
LONG = WIDE.stack().dropna().rename_axis(["date", "ticker"]).rename("close").reset_index()
BARS = pd.concat({"Close": 2 * WIDE, "Adj Close": WIDE, "Volume": WIDE * 0 + 900}, axis=1)
BARS = BARS.rename_axis(index="Date", columns=["Price", "Ticker"])
CRSP = LONG.assign(PERMNO=LONG["ticker"].map({"AAA": 10001, "LOW": 10002}), VOL=900)
CRSP.loc[0, "ticker"] = "OLD"
SEVERAL = {
    "wide": WIDE.to_csv(),
    "wide with volume": WIDE.assign(**{"AAA Volume": 900}).to_csv(),
    "long": LONG.to_csv(index=False),
    "long, by asset": LONG.sort_values("ticker").to_csv(),
    "long, unknown names": LONG.to_csv(index=False, header=["Wann", "Wer", "Wieviel"]),
    "long, no header": LONG.to_csv(index=False, header=False),
    "long, a ticker in lower case": LONG.to_csv(index=False).replace("AAA", "aaa", 1),
    "crsp, a ticker changes": CRSP.rename(columns={"close": "PRC"}).to_csv(index=False),
    "yfinance": BARS.to_csv(),
    "yfinance by ticker": BARS.swaplevel(axis=1).sort_index(axis=1).to_csv(),
    "older yfinance": BARS.rename_axis(columns=[None, None]).to_csv(),
    "field, then asset": BARS.set_axis(map("_".join, BARS.columns), axis=1).to_csv(),
    "tuples": BARS.set_axis(map(str, BARS.columns), axis=1).to_csv(),
}


@pytest.mark.parametrize("form", SEVERAL)
def test_several_assets(write, form):
    path = write(SEVERAL[form])
    pd.testing.assert_frame_equal(
        data.read_prices(path), WIDE, check_names=False, check_index_type=False
    )
    assert_clean(data.read_prices(path, column="aaa"), "AAA")


def test_merged_header_cells(tmp_path):
    BARS.to_excel(tmp_path / "p.xlsx")
    assert data.read_prices(tmp_path / "p.xlsx").fillna(0).equals(WIDE.fillna(0))


@pytest.mark.parametrize(
    "names",
    [
        ["7203", "6758"],
        ["High Yield Fund", "DAX Total Return"],
        ["T. Rowe Price", "Low Vol ETF"],
        ["NAV", "OPEN", "XYZ"],
        ["Value", "Growth", "60% Equity"],
        ["Gold Price", "Silver Price", "SPX"],
    ],
)
def test_assets_whose_names_resemble_fields(write, names):
    frame = pd.DataFrame(
        {name: [10.5**n, 10.5**n + 0.25] * 2 for n, name in enumerate(names)}, DAYS
    )
    assert list(data.read_prices(write(frame.to_csv(index_label="Date")))) == names


def test_real_workbook_in_the_old_format(mirror, monkeypatch):
    monkeypatch.setenv("TAILBOOK_MIRROR", str(mirror))
    prices, expected = data.read_prices(*data.download("henry_hub")), data.load("henry_hub")
    assert prices.set_axis(["close"], axis=1).equals(expected)


def test_real_exports_agree_with_a_plain_reading(layouts):
    recipes = {
        "fred": ("DGS10", {"na_values": "."}),
        "investing-com": ("Price", {"thousands": ","}),
        "nasdaq-com": (" Close/Last", {"converters": {1: lambda cell: float(cell.strip(" $"))}}),
        "stooq-polish": ("Zamkniecie", {}),
        "yahoo": ("Adj Close", {}),
        "yfinance": ("Close", {"skiprows": [1, 2]}),
    }
    for name, (column, options) in recipes.items():
        path = layouts / "prices" / f"{name}.csv"
        plain = pd.read_csv(path, index_col=0, parse_dates=True, **options)[column]
        plain, prices = plain.dropna().sort_index(), data.read_prices(path)
        assert list(prices.index) == list(plain.index)
        assert prices.squeeze().tolist() == pytest.approx(plain.tolist(), rel=1e-14)
