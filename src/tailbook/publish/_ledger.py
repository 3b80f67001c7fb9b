"""The ledger: one verdict for each exhibit of the works, from what the notebooks produced."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

COLUMNS = ["exhibit", "chapter", "data", "scale", "cells", "cells_within", "verdict", "note"]
VERDICTS = ("reproduced", "partly", "differs", "regenerated", "context", "missing")
REGENERATED = {
    "original": "Made again from the work's data, with no printed numbers to count.",
    "substitute": "The same analysis on substitute data.",
    "real": "The same analysis on other real data.",
    "own": "The same analysis on the reader's own data.",
    "simulated": "The same analysis on simulated data.",
    "none": "Made again from its formulas.",
}


def ledger(exhibits: pd.DataFrame, records: Iterable[dict[str, Any]]) -> pd.DataFrame:
    """Return ``COLUMNS`` for each exhibit, its ``anchor`` in the book and its ``title``."""
    shown: dict[str, list[dict[str, Any]]] = {}
    for record in records:
        for exhibit in record.get("exhibits", []):
            shown.setdefault(exhibit, []).append(record)
    rows = []
    for exhibit, entry in exhibits.iterrows():
        row = {"exhibit": exhibit, "chapter": entry["chapter"], "data": "none", "scale": ""}
        row |= {"cells": 0, "cells_within": 0, "anchor": "", "title": entry.get("title", "")}
        if entry["chapter"] == "context":
            row |= {"verdict": "context", "note": entry.get("note", "")}
        elif exhibit in shown:
            row |= _judge(shown[str(exhibit)])
        else:
            row |= {"verdict": "missing", "note": "No run of its chapter has produced it."}
        rows.append(row)
    return pd.DataFrame(rows, columns=[*COLUMNS, "anchor", "title"])


def _judge(parts: list[dict[str, Any]]) -> dict[str, Any]:
    compared = [part for part in parts if part.get("cells")]
    cells = sum(part["cells"] for part in compared)
    within = sum(part["within"] for part in compared)
    first = (compared or parts)[0]
    voids = [part["void"] for part in parts if part.get("void")]
    if not compared:
        verdict, notes = "regenerated", voids or [REGENERATED[first["data"]]]
    else:
        verdict = (
            "reproduced" if within == cells else "partly" if 2 * within >= cells else "differs"
        )
        missed = [part for part in compared if part["within"] < part["cells"]]
        notes = [f"Tolerance: {part['reason'].rstrip('.')}." for part in compared]
        for part in missed:
            where = f" in {part['part']}" if part["part"] else ""
            notes.append(f"Outside it{where}: {part['outside']}.")
        notes += [part["why"] or "No cause was found." for part in missed]
        if voids:
            notes.append("A part that a wrong table would pass too is not counted.")
        if any(part["data"] == "substitute" for part in parts):
            notes.append("The rest of it uses substitute data and is not counted.")
    return {
        "data": "substitute" if first["data"] in ("own", "real") else first["data"],
        "scale": first["scale"],
        "cells": cells,
        "cells_within": within,
        "verdict": verdict,
        "note": " ".join(dict.fromkeys(notes)),
        "anchor": first["anchor"],
    }
