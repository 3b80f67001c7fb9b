"""The verdicts of a built book, taken from ``TAILBOOK_SITE`` (default ``_build``), can fail."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

pytestmark = pytest.mark.site

OUT = Path(__file__).parents[2] / os.environ.get("TAILBOOK_SITE", "_build")


@pytest.fixture(scope="module")
def records():
    return [
        output["metadata"]["tailbook"] | {"chapter": file.stem}
        for file in OUT.glob("notebooks/*.ipynb")
        for cell in json.loads(file.read_text(encoding="utf-8"))["cells"]
        for output in cell.get("outputs", [])
        if "tailbook" in output.get("metadata", {})
    ]


@pytest.fixture(scope="module")
def ledger():
    return pd.read_csv(OUT / "ledger.csv", index_col="exhibit")


def test_the_ledger_is_complete(ledger):
    assert len(ledger) == 195
    assert not list(ledger.index[ledger["verdict"] == "missing"])


def test_every_miss_has_a_cause_or_the_readings_tried(ledger):
    assert not list(ledger.index[ledger["note"].str.contains("No cause was found")])


STAND_INS = {
    "zero": lambda ours, printed: np.zeros_like(ours),
    "a quarter": lambda ours, printed: np.full_like(ours, 0.25),
    "the median of print": lambda ours, printed: np.full_like(ours, np.nanmedian(printed)),
    "twice ours": lambda ours, printed: 2 * ours,
    "the next column": lambda ours, printed: (
        np.roll(ours, 1, axis=1) if ours.shape[1] > 1 else -ours
    ),
}


@pytest.mark.parametrize("name", STAND_INS)
def test_a_wrong_table_does_not_earn_partly(records, ledger, name):
    compared = ledger.query("verdict in ('reproduced', 'partly')")
    assert len(compared) > 5
    earned = []
    for exhibit, cells in compared["cells"].items():
        within = 0
        for part in (r for r in records if exhibit in r.get("exhibits", []) and r.get("cells")):
            ours, printed, allowed = np.array(part["compared"], dtype=float)
            within += (np.abs(STAND_INS[name](ours, printed) - printed) <= allowed).sum()
        if 2 * within >= cells:
            earned.append((exhibit, within, cells))
    assert not earned


def test_every_claim_names_its_evidence_and_follows_the_rule(records):
    claims = [(r["chapter"], claim) for r in records for claim in r.get("claims", [])]
    assert len({chapter for chapter, _ in claims}) == len(list(OUT.glob("notebooks/*.ipynb")))
    loose = [(chapter, c["claim"]) for chapter, c in claims if not (c["ruled"] and c["on"])]
    assert not loose
    table = pd.read_csv(OUT / "claims.csv")
    assert len(table) == sum(not claim["ours"] for _, claim in claims)
    simulated = (table["subject"] == "market") & (table["data"] == "simulated")
    assert simulated.equals(table["verdict"] == "not tested")
