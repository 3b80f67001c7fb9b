"""Tables, comparisons with print, and the verdicts that follow from them."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from tailbook import InputError
from tailbook.publish import Chapter, Claim, _score, plain, published
from tailbook.publish._compare import compare
from tailbook.publish._exhibits import exhibit_list, exhibit_order
from tailbook.publish._ledger import ledger
from tailbook.publish._markdown import directive
from tailbook.publish._tables import table_html
from tailbook.publish._text import safe_csv

EXHIBIT = "khanom:table-2.1"
OURS = pd.DataFrame({"a": [1.0, 2.0], "b": [3.0, 4.0]}, index=["x", "y"])
HOSTILE = ["<script>alert(1)</script>", "=1+1", "@SUM(A1)", "-2+cmd", "{ref}`x`", "$a$ | *b*"]


def row(records):
    return ledger(exhibit_list(), records).set_index("exhibit").loc[EXHIBIT]


def texts(html, selector):
    return [node.get_text() for node in BeautifulSoup(html, "html.parser").select(selector)]


@pytest.mark.parametrize(
    ("wrong", "verdict"), [(0, "reproduced"), (1, "partly"), (2, "partly"), (3, "differs")]
)
def test_the_verdict_follows_from_the_share_within_tolerance(chapter, records, wrong, verdict):
    printed = OURS + np.where(np.arange(4) < wrong, 0.11, 0.1).reshape(2, 2)
    chapter.table(OURS, EXHIBIT, "", printed=printed, tolerance=0.1, reason="rounding")
    result = row(records)
    assert (result.verdict, result.cells, result.cells_within) == (verdict, 4, 4 - wrong)
    assert ("x, a" in result.note and "No cause was found" in result.note) == bool(wrong)


def test_cells_are_matched_by_label_and_a_missing_result_is_a_miss(chapter, records):
    ours = OURS.mask(OURS == 1)
    printed = OURS.iloc[::-1, ::-1].mask(OURS == 4)
    tolerance = pd.Series({"b": 0.0, "a": 9.0})
    chapter.table(ours, EXHIBIT, "", printed=printed, tolerance=tolerance, reason="r", why="Gap.")
    assert (row(records).cells, row(records).cells_within) == (3, 2)
    assert row(records).note.endswith("x, a. Gap.")


@pytest.mark.parametrize("data", ["substitute", "own", "real"])
def test_agreement_on_other_data_is_no_reproduction(chapter, records, data):
    chapter.table(OURS, EXHIBIT, "", printed=OURS, tolerance=1, reason="r", data=data)
    assert tuple(row(records)[["verdict", "cells", "data"]]) == ("regenerated", 0, "substitute")


def test_parts_add_up(chapter, records):
    chapter.table(OURS, EXHIBIT, "", printed=OURS, tolerance=0, reason="r", part="VaR")
    chapter.table(OURS, EXHIBIT, "", printed=-OURS, tolerance=0, reason="r", part="ES")
    assert tuple(row(records)[["verdict", "cells", "cells_within"]]) == ("partly", 8, 4)


def score(chapter, records, ours, printed, tolerance, **options):
    chapter.table(ours, EXHIBIT, "", printed=printed, tolerance=tolerance, reason="r", **options)
    return tuple(row(records)[["verdict", "cells", "cells_within"]])


def test_cells_that_a_constant_would_pass_cannot_lift_a_table(chapter, records):
    assert score(chapter, records, OURS, OURS + 9, 0.1, part="hits") == ("differs", 4, 0)
    assert score(chapter, records, OURS / 10, OURS / 10, 0.2, part="p") == ("differs", 4, 0)
    assert "(one constant) gets 4" in records[-1]["note"]
    assert "is not counted" in row(records).note


def test_columns_that_cannot_be_told_apart_earn_nothing(chapter, records):
    twins = pd.DataFrame({"a": [1.0, 2.0, 3.0], "b": [1.1, 2.1, 3.1]})
    assert score(chapter, records, twins, twins, 0.2) == ("regenerated", 0, 0)
    assert "columns in the wrong order" in row(records).note


@pytest.mark.parametrize(("shift", "verdict"), [(0.1, "regenerated"), (0.5, "reproduced")])
def test_a_named_stand_in_takes_the_place_of_the_rotations(chapter, records, shift, verdict):
    twins = pd.DataFrame({"a": [1.0, 2.0, 3.0], "b": [1.1, 2.1, 3.1]})
    wrong = {"no leveraging": twins + shift}
    assert score(chapter, records, twins, twins, 0.2, stand_ins=wrong)[0] == verdict


def test_missing_an_easy_target_still_counts(chapter, records):
    assert score(chapter, records, OURS + 99, OURS, 5) == ("differs", 4, 0)


@given(
    st.lists(st.floats(-9, 9), min_size=6, max_size=6),
    st.floats(0, 9) | st.just(np.inf),
    st.floats(-9, 9),
)
def test_no_constant_earns_partly(values, tolerance, constant):
    printed = pd.DataFrame(np.reshape(values, (3, 2)))
    ours = printed * 0 + constant
    found = _score.score(ours, compare(ours, printed, tolerance), None, "r", "", comparable=True)
    assert 2 * found["within"] < found["cells"] or not found["cells"]


def test_every_exhibit_has_its_own_title_and_sorts_by_number():
    titles = exhibit_list()["title"]
    assert titles.is_unique
    assert titles.str.len().min() > 10
    ids = ["khanom:table-2.9", "khanom:table-2.10", "khanom:table-A.1", "khanom:figure-1.1", "x:y"]
    assert sorted(set(ids), key=exhibit_order) == ids


def test_an_empty_ledger_has_every_exhibit():
    rows = ledger(exhibit_list(), [])
    assert rows["verdict"].value_counts().to_dict() == {"missing": 181, "context": 14}
    assert rows["note"].str.len().min() > 0


@pytest.mark.parametrize(
    ("key", "options", "message"),
    [
        ("khanom:table-3.1", {}, "no exhibit"),
        (EXHIBIT, {"printed": OURS, "tolerance": 1}, "needs a reason"),
        (EXHIBIT, {"printed": OURS.rename(columns={"a": "c"})}, "labels that the table lacks"),
    ],
)
def test_a_careless_comparison_is_refused(chapter, key, options, message):
    with pytest.raises(InputError, match=message):
        chapter.table(OURS, key, "", **options)


def test_bad_parameters_and_absent_printed_values_are_named():
    with pytest.raises(InputError, match="Unknown scale 'full'"):
        Chapter("backtesting", scale="full")
    with pytest.raises(InputError, match=r"khanom/table-9\.csv"):
        published("khanom:table-9")


def test_claims_keep_to_their_table(chapter, records):
    chapter.what_holds([Claim("a | b", np.False_, "one\ntwo"), Claim("c", None, "")])
    html = MarkdownIt().enable("table").render(records[-1]["text"])
    assert texts(html, "td") == ["a | b", "Does not hold", "one two", "c", "Cannot tell", ""]


def test_numbers_are_formatted_by_column_and_headers_span():
    columns = pd.MultiIndex.from_tuples([("A", "n"), ("A", "p"), ("B", "x")])
    frame = pd.DataFrame([[2008, 0.25, -0.001], [12, np.nan, -1.5]], columns=columns)
    html = table_html(frame, {"p": ".0%", "B": ".1f"}, index=False)
    assert texts(html, "td") == ["2008", "25%", "0.0", "12", "–", "−1.5"]
    assert texts(html, "th[colspan='2']") == ["A"]


@pytest.mark.parametrize("text", HOSTILE)
def test_text_stays_text_in_tables_and_csv(text):
    frame = pd.DataFrame(
        {text: [text, "x"], "n": [-1.5, 2]}, index=pd.Index([text, "y"], name=text)
    )
    assert texts(table_html(frame), "th, td").count(text) == 4
    cells = [cell for line in csv.reader(io.StringIO(safe_csv(frame))) for cell in line]
    assert sum(cell.removeprefix("'") == text for cell in cells) == 4
    assert [cell for cell in cells if cell[0] in "=+-@"] == ["-1.5"]


@given(st.text(st.characters(codec="ascii", min_codepoint=10), min_size=1))
def test_plain_text_survives_markdown(text):
    html = MarkdownIt().render(f"a {plain(text)} z")
    assert texts(html, "*") == [f"a {' '.join(text.split())} z"]


@pytest.mark.parametrize("head", ["Plain", "With `code`"])
def test_a_directive_is_one_block_whatever_its_heading_and_body(head):
    body = "``````\n~~~~~~\ntext"
    (block,) = MarkdownIt().parse(directive("dropdown", head, body))
    assert (block.info, block.content.strip()) == (f"{{dropdown}} {head}", body)
