"""The one rule that turns a claim and the data behind it into a verdict, and ``claims.csv``."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import pandas as pd

from tailbook._checks import check_choice
from tailbook._errors import InputError
from tailbook.publish._markdown import line
from tailbook.publish._verdict import WORDS, Verdict

COLUMNS = ["chapter", "claim", "subject", "data", "scale", "verdict", "evidence"]
VERDICTS = (*WORDS.values(), "not tested")
# Evidence from several exhibits is of the first of these kinds that any of them has.
_KINDS = ("simulated", "own", "substitute", "real", "original", "none")
_OURS = "Our question: "  # how the first release's notebooks mark theirs


@dataclass(frozen=True)
class Claim:
    """A claim of a work or a question of the book, with its evidence on this run.

    Parameters
    ----------
    text
        The claim, as strong as its author made it and no stronger.
    holds
        A ``Verdict``, which carries its sampling error. ``True``, ``False`` and ``None`` (cannot
        tell) are taken on trust.
    evidence
        A sentence or two with the numbers.
    subject
        ``market`` for a claim about real markets, firms or news, which simulated data leaves
        "not tested", or ``method`` for one about an estimator or a test.
    on
        The exhibits already shown that the evidence rests on, each as ``"key"`` or
        ``"key/part"``. They decide the kind of data. Without them it is that of ``Chapter.about``.
    where
        The claim's place in the work.
    ours
        Whether it is the book's own question, which stays out of ``claims.csv``.
    """

    text: str
    holds: Verdict | bool | None
    evidence: str
    _: KW_ONLY
    subject: str = "market"
    on: str | Sequence[str] = ()
    where: str = ""
    ours: bool = False

    def __post_init__(self) -> None:
        """Refuse an unknown subject."""
        check_choice(self.subject, ("market", "method"), "subject")


def judge(
    claim: Claim, shown: Sequence[Mapping[str, Any]], data: str, untested: str
) -> dict[str, Any]:
    """Return a claim's row. ``shown`` are the chapter's exhibits, and ``data`` its usual kind."""
    names = [claim.on] if isinstance(claim.on, str) else claim.on
    exhibits = [record for name in names for record in _named(name, shown)]
    data = min((record["data"] for record in exhibits), key=_KINDS.index, default=data)
    ruled = isinstance(claim.holds, Verdict)
    found = claim.holds if isinstance(claim.holds, Verdict) else Verdict(claim.holds)
    verdict = WORDS[None if found.holds is None else bool(found.holds)]
    evidence, reason = f"{claim.evidence} {found.detail}", ""
    if claim.subject == "market" and data == "simulated":
        verdict, reason = "not tested", f"The evidence rests on simulated data. {untested}".strip()
        evidence = claim.evidence
    text = claim.text.removeprefix(_OURS)
    return {
        "claim": line(text if text == claim.text else text[:1].upper() + text[1:]),
        "subject": claim.subject,
        "data": data,
        "verdict": verdict,
        "evidence": line(evidence),
        "reason": line(reason),
        "where": claim.where,
        "ours": claim.ours or text != claim.text,
        "ruled": ruled,
        "on": [exhibits[0]["key"], exhibits[0]["part"]] if exhibits else [],
    }


def verdict_words(row: Mapping[str, Any]) -> tuple[str, str]:
    """Return a verdict as a page shows it, and the words that limit it to its data."""
    elsewhere = row["data"] in ("substitute", "real", "own") and not row["ours"]
    decided = row["verdict"] in (WORDS[True], WORDS[False])
    return row["verdict"].capitalize(), " on these data" if elsewhere and decided else ""


def claim_rows(records: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Return every claim that the chapters judged, with its chapter, scale and table's anchor."""
    return [
        row | {name: record[name] for name in ("chapter", "scale", "anchor")}
        for record in records
        if record["kind"] == "claims"
        for row in record.get("claims", [])
    ]


def claims_table(records: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    """Return the content of ``claims.csv``: the works' claims, without our own questions."""
    rows = [
        row | {"evidence": line(f"{row['reason']} {row['evidence']}")}
        for row in claim_rows(records)
        if not row["ours"]
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def _named(name: str, shown: Sequence[Mapping[str, Any]]) -> list[Mapping[str, Any]]:
    found = [
        record
        for record in shown
        for key in (record["key"], *record["exhibits"])
        if name in (key, f"{key}/{record['part']}")
    ]
    if not found:
        known = ", ".join(dict.fromkeys(record["key"] for record in shown)) or "none"
        raise InputError(
            f"A claim rests on {name!r}, which the chapter has not shown. Its exhibits: {known}."
        )
    return found
