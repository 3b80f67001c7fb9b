import pandas as pd
import pytest

from tailbook import InputError, data


@pytest.mark.parametrize(
    ("name", "periods", "last"),
    [
        ("yyyy", ["1999", "2000"], "2000-12-31"),
        ("Jahr", ["1999", "2000"], "2000-12-31"),
        ("yyyymm", ["200001", "200002"], "2000-02-29"),
        ("Month", ["2000-01", "2000-02"], "2000-02-29"),
        ("Period", ["Jan 2000", "Feb 2000"], "2000-02-29"),
        ("", ["2000M01", "2000M02"], "2000-02-29"),
        ("Date", ["Jan-00", "Feb-00"], "2000-02-29"),
        ("Quarter", ["2000Q1", "2000Q2"], "2000-06-30"),
    ],
)
def test_periods_are_dated_on_their_last_day(write, name, periods, last):
    text = f"{name};Premium;Yield\n{periods[1]};-1,5%;(2,5)\n{periods[0]};NA;1.000,5\n"
    frame = data.read_table(write(text), dated=True)
    assert frame.index[-1] == pd.Timestamp(last)
    assert frame.fillna(0).to_numpy().tolist() == [[0, 1000.5], [-0.015, -2.5]]


def test_articles_keep_their_quotes_commas_and_line_breaks(write):
    texts = [
        'He said "no", twice.\nThen; he left.',
        "Total sales fell by 5%",
        "2020",
        "x " * 99_999 + "x",
    ]
    frame = pd.DataFrame({" Published ": ["2020-01-13"] * 3 + [None], "TEXT": texts})
    read = data.read_table(write(frame.to_csv()), required=["date", "text"])
    assert list(read) == ["date", "text"]
    assert read["text"].tolist() == texts
    assert read["date"].isna().tolist() == [False, False, False, True]


def test_firms_with_identifiers_a_title_and_a_footer(write):
    text = (
        "Accounts\nFirm,CIK,Year,Total Assets\nTotal,007,2019,1.5\nAcme,008,2020,\nSource: none\n"
    )
    frame = data.read_table(write(text), required=["firm", "total_assets"], text=["cik"])
    assert frame.fillna(0).to_dict("list") == {
        "firm": ["Total", "Acme"],
        "CIK": ["007", "008"],
        "Year": [2019, 2020],
        "total_assets": [1.5, 0],
    }


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("x\n0,5\n-1,25\n3\n", [[0.5], [-1.25], [3]]),
        ("x;y\n1;2,5-\n7;－３，２５\n4;1.000,5-\n", [[1, -2.5], [7, -3.25], [4, -1000.5]]),
        ("x,y\n1,2\n,3\n4,\n", [[1, 2], [0, 3], [4, 0]]),
        ("x,y\n,3\n1,2\n4,5\n", [[0, 3], [1, 2], [4, 5]]),
        ("1,2.5\n2,3.5\n3,4.5\n", [[1, 2.5], [2, 3.5], [3, 4.5]]),
        ("x y\n1.5 2.5\n3.5 4.5\n", [[1.5, 2.5], [3.5, 4.5]]),
        ("word,tone\ngood,up\nbad,down\n", [["good", "up"], ["bad", "down"]]),
        ("firm,x\nA,\nB,1.5\nC,2.5\nD,\nTotal,4\n", [["A", 0], ["B", 1.5], ["C", 2.5], ["D", 0]]),
    ],
)
def test_undated_table_loses_no_row(write, text, values):
    assert data.read_table(write(text)).fillna(0).to_numpy().tolist() == values


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a,b\n1,2\n3,4\n", {"required": ["a", "c", "d"]}, "'c', 'd'. Its columns are 'a', 'b'"),
        ("a,b\n1,2\n3,x\n5,6\n", {}, "'x' on line 3"),
        ("a,b\n1,2\nx,4\n5,6\n", {}, "'x' on line 3"),
        ("firm,x\nA,1\nB,oops\nC,2\n", {}, "'oops' on line 3"),
        ("a,a\n1,2\n3,4\n", {}, "Several columns are called 'a'"),
        ("a,b\n1,2\n3,4\n", {"dated": True}, "No column holds dates"),
    ],
)
def test_refusal(write, text, options, message):
    with pytest.raises(InputError, match=message):
        data.read_table(write(text), **options)


def test_a_declared_code_for_missing_values_is_no_number(tmp_path):
    rows = "\n,Food,Oil\n201901,  1.50, -99.99\n201902,  -999,  2.25\n201903, -9.99, 0.75\n"
    file = tmp_path / "industries.csv"
    file.write_text(f"Missing data are indicated by -99.99 or -999.\n{rows}")
    table = data.read_table(file, dated=True)
    assert table.isna().to_numpy().tolist() == [[False, True], [True, False], [False, False]]
    file.write_text(f"Made-up profits\n{rows}")
    assert data.read_table(file, dated=True).min().tolist() == [-999, -99.99]
