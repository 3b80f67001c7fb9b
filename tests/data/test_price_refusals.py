"""An ambiguous or broken file gets a message, and the option that it names settles the matter."""

import gzip
import json

import pandas as pd
import pytest

from tailbook import InputError, data
from tailbook.data import _files

GOOD = "Date,Close\n2020-01-13,10.5\n2020-01-14,11.5\n"
TWO_DATES = "Date,Date,A\n2020-01-13,2020-01-14,1.5\n2020-01-14,2020-01-15,2.5\n"
SLASHED = "Date,Close\n03/04/2020,1.5\n03/05/2020,2.5\n"
TWICE = GOOD + "2020-01-14,12.5\n"


def on_days(*rows, header="Date,Close", mark=","):
    return "\n".join([header, *(f"2020-01-{n}{mark}{row}" for n, row in enumerate(rows, 13))])


# The file, what the message must say, the option, and the last date and price that it gives.
SETTLED = [
    (SLASHED, "--dayfirst", {"dayfirst": True}, ("2020-05-03", 2.5)),
    (SLASHED, "--monthfirst", {"dayfirst": False}, ("2020-03-05", 2.5)),
    (
        "Date,Close\n20/01/13,1.5\n20/01/14,2.5\n20/01/15,3.5\n",
        "year may come first.*--date-format",
        {"date_format": "%y/%m/%d"},
        ("2020-01-15", 3.5),
    ),
    (
        "Date,Close\n13012020,1.5\n14012020,2.5\n",
        "not a date.*--date-format",
        {"date_format": "%d%m%Y"},
        ("2020-01-14", 2.5),
    ),
    (
        "When,Close\n2020_013,1.5\n2020_014,2.5\n",
        "--date-column",
        {"date_column": "when", "date_format": "%Y_%j"},
        ("2020-01-14", 2.5),
    ),
    (TWICE, "11.5 on line 3 and 12.5 on line 4", {"duplicates": "last"}, ("2020-01-14", 12.5)),
    (TWICE, "--duplicates first", {"duplicates": "first"}, ("2020-01-14", 11.5)),
    (
        "Date,Time,Close\n2020-01-14,4:00 PM,3.5\n2020-01-14,9:30 AM,2.5\n2020-01-13,4:00 PM,1.5\n",
        "--duplicates last",
        {"duplicates": "last"},
        ("2020-01-14", 3.5),
    ),
    (
        on_days("1.234", "1.250", header="Date;Close", mark=";"),
        "--decimal comma",
        {"decimal": "comma"},
        ("2020-01-14", 1250),
    ),
    (on_days('"1,234"', '"1,250"'), "--decimal point", {"decimal": "."}, ("2020-01-14", 1250)),
    (on_days("998", "1.002"), "--decimal", {"decimal": ","}, ("2020-01-14", 1002)),
    (
        on_days("1.5,100", "2.5,900", header="Date,Open,Volume"),
        "no column of closing prices.*--column",
        {"column": "open"},
        ("2020-01-14", 2.5),
    ),
    (
        on_days("1.5,7.5", "2.5,8.5", header="Date,Close,Close"),
        "--column 2",
        {"column": 3},
        ("2020-01-14", 8.5),
    ),
    (on_days("1.5,100", "2.5,101", header=""), "no header", {"column": "2"}, ("2020-01-14", 2.5)),
    (
        on_days(
            "10.1,10.5,9.9,10.2", "10.4,10.6,10.0,10.3", header="Tarih,Açılış,Yüksek,Düşük,Son"
        ),
        "open, high, low and close",
        {"column": "Son"},
        ("2020-01-14", 10.3),
    ),
    (
        on_days("1.5,100", "1.6,900", "1.7,300", "1.8,700", header="Tarih,Fiyat,Hacim"),
        "like volume",
        {"column": "Fiyat"},
        ("2020-01-16", 1.8),
    ),
    (
        "date,ticker,a,b\n2020-01-13,X,1.5,2.5\n2020-01-13,Y,3.5,4.5\n",
        "--price-column",
        {"price_column": "b", "column": "Y"},
        ("2020-01-13", 4.5),
    ),
    (TWO_DATES, "--date-column 1", {"date_column": 1}, ("2020-01-14", 2.5)),
    (TWO_DATES, "different dates", {"date_column": 2}, ("2020-01-15", 2.5)),
]


@pytest.mark.parametrize(("text", "message", "options", "last"), SETTLED)
def test_option_settles_the_ambiguity(write, text, message, options, last):
    path = write(text)
    with pytest.raises(InputError, match=message):
        data.read_prices(path)
    prices = data.read_prices(path, **options)
    assert (f"{prices.index[-1]:%Y-%m-%d}", *prices.iloc[-1]) == last


REFUSED = {
    "": "empty",
    "Date,Close\n": "no rows of data",
    "Close\n1.5\n2.5\n": "No column holds dates",
    on_days("100", "900", header="Date,Volume"): "no column of closing prices",
    on_days("1.5", "oops", "2.5"): "'oops' on line 3",
    on_days("oops", "1.5", "2.5"): "'oops' on line 2",
    on_days("1.5", "inf"): "'inf' on line 3",
    on_days("1.5", "1e999"): "'1e999' on line 3",
    on_days("1.5", '"1,5"'): "mixes decimal points",
    on_days("1.5", '"12,34.5"'): "not a number",
    on_days("1.5K,2.5", "1.6K,2.6", header="Date,A,B"): "'1.5K' on line 2",
    on_days("998.5", "1,002.5", "997.5"): "Line 3 has 3 fields",
    on_days("10,5", "11,5"): "Line 2 has 3 fields",
    on_days("998.5,", "1,002.5,", "997.5,", header="Date,Close,Note"): "Line 3 has 4 fields",
    on_days("1.5", '"2.5', "3.5"): "Line 3 opens a quote",
    on_days("0.01", "-0.02", "0.03"): "looks like returns",
    on_days("1.5%", "2.5%"): "percent",
    on_days("null", "null"): "no column of numbers",
    GOOD + "2020-02-30,12.5\n": "'2020-02-30' on line 4",
    GOOD + "soon,12.5\n2020-01-16,13.5\n": "'soon' on line 4",
    GOOD + "2020-0l-16,13.5\n": "'2020-0l-16' on line 4",
    GOOD + "\nDate,Dividend\n2020-01-16,0.5\n": "Line 5 starts a second table",
    "Date,Close\n13/01/2020,1.5\n01/14/2020,2.5\n": "day first.*month first",
    "Date,Close\n12/30/49,1.5\n01/03/50,2.5\n": "two centuries",
    "Date,Close\n2020-10-01,1.5\n13/01/2020,2.5\n14/01/2020,2.5\n": "swapped",
    "<!DOCTYPE html><html><body>Access denied</body></html>": "web page",
    b"\x00\x01\x02\x03" * 50: "binary",
    b"PK\x03\x04 cut short": "damaged",
    b"\xd0\xcf\x11\xe0 cut short": "not a readable Excel workbook",
}


@pytest.mark.parametrize(("content", "message"), REFUSED.items())
def test_refusal_names_the_file_and_the_cause(write, content, message):
    with pytest.raises(InputError, match=rf"table\.csv: .*{message}"):
        data.read_prices(write(content))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"column": "Volume"}, "is volume"),
        ({"column": "Date"}, "holds no prices"),
        ({"column": "Gold"}, "no column 'Gold'.*'Close'"),
        ({"dayfirst": "no"}, "True, False or None"),
        ({"dayfirst": False}, "no day of the calendar"),
        ({"decimal": ","}, "does not fit"),
        ({"decimal": ";"}, "decimal mark"),
        ({"duplicates": "mean"}, "first, last"),
        ({"encoding": "klingon"}, "Unknown encoding"),
        ({"encoding": "ascii"}, "not valid ascii"),
    ],
)
def test_wrong_option(write, options, message):
    with pytest.raises(InputError, match=message):
        data.read_prices(
            write("Date,Close,Volume\n13/01/2020,€1.5,9\n14/01/2020,€2.5,7"), **options
        )


def test_path_that_is_no_file(tmp_path):
    for path, message in [(tmp_path, "not a file"), (tmp_path / "x", "no such"), (3, "must name")]:
        with pytest.raises(InputError, match=message):
            data.read_prices(path)


def test_two_sheets_need_a_choice(tmp_path):
    days = pd.date_range("2020-01-13", periods=3, name="Date")
    with pd.ExcelWriter(tmp_path / "p.xlsx") as book:
        for sheet, price in {"Gold": 1.5, "Oil": 2.5}.items():
            pd.Series(price, days, name="Close").to_excel(book, sheet_name=sheet)
    with pytest.raises(InputError, match=r"'Gold', 'Oil'.*--sheet"):
        data.read_prices(tmp_path / "p.xlsx")
    assert data.read_prices(tmp_path / "p.xlsx", sheet="oil")["Close"].tolist() == [2.5] * 3


def test_size_limit_holds_for_the_file_and_for_what_it_unpacks_to(write, monkeypatch):
    large = write("")
    with large.open("wb") as stream:
        stream.truncate(_files.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 200 MB"):
        data.read_prices(large)
    monkeypatch.setattr(_files, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="limit"):
        data.read_prices(write(gzip.compress(GOOD.encode() * 100)))


def test_build_flags_reach_a_reader_unless_it_is_told_otherwise(write, monkeypatch):
    monkeypatch.setenv("TAILBOOK_READING", json.dumps({"dayfirst": True}))
    assert data.read_prices(write(SLASHED)).index[0].month == 4
    assert data.inspect_prices(write(SLASHED)).prices.index[0].month == 4
    assert data.read_prices(write(SLASHED), dayfirst=False).index[0].month == 3
