"""The generated parts of the prose pages. A page asks for one with ``<!-- tailbook: NAME -->``."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from tailbook._errors import InputError
from tailbook.publish._exhibits import WORKS, exhibit_name
from tailbook.publish._ledger import VERDICTS
from tailbook.publish._text import plain


def fill(
    text: str, ledger: pd.DataFrame, records: Sequence[dict[str, Any]], titles: Mapping[str, str]
) -> str:
    """Return a page with each request replaced by its part."""
    parts = {
        "headline": lambda: _headline(ledger),
        "summary": lambda: _summary(ledger),
        "ledger": lambda: _ledger(ledger, titles),
        "errata": lambda: _errata(records, titles),
        "catalog": _catalog,
    }

    def replace(match: re.Match[str]) -> str:
        if match[1] not in parts:
            raise InputError(f"Unknown part {match[0]}. Choose one of: {', '.join(parts)}.")
        return parts[match[1]]()

    return re.sub(r"^<!-- tailbook: (\w+) -->$", replace, text, flags=re.MULTILINE)


def _headline(ledger: pd.DataFrame) -> str:
    count = ledger["verdict"].value_counts().reindex(VERDICTS, fill_value=0)
    compared = count[["reproduced", "partly", "differs"]].sum()
    text = (
        f"This build makes {compared + count['regenerated']} of the works' {len(ledger)} tables "
        f"and figures again. It can compare {compared} of them with print: "
        f"**{count['reproduced']} reproduce, {count['partly']} do so in part and "
        f"{count['differs']} differ**. The other {count['regenerated']} are figures, or rest on "
        f"substitute or simulated data. A further {count['context']} only give context."
    )
    return text + (f" Not produced: {count['missing']}." if count["missing"] else "")


def _summary(ledger: pd.DataFrame) -> str:
    works = ledger["exhibit"].str.partition(":")[0].map(lambda work: WORKS.get(work, work))
    counts = pd.crosstab(works, ledger["verdict"]).reindex(columns=VERDICTS, fill_value=0)
    counts.loc["**All**"] = counts.sum()
    head = ["Work", *(verdict.capitalize() for verdict in VERDICTS)]
    return _table(head, counts.itertuples(), right=range(1, len(head)))


def _ledger(ledger: pd.DataFrame, titles: Mapping[str, str]) -> str:
    sections = []
    for chapter in dict.fromkeys([*titles, *ledger["chapter"]]):
        rows = []
        for row in ledger[ledger["chapter"] == chapter].itertuples():
            name = exhibit_name(row.exhibit)
            link = f"{{ref}}`{name} <{row.anchor}>`" if row.anchor else name
            cells = f"<br>{row.cells_within} of {row.cells} cells" if row.cells else ""
            verdict = f'<span class="tag {row.verdict}">{row.verdict}</span>{cells}'
            rows.append([link, verdict, f"{row.data}<br>{row.scale}", row.note])
        if rows:
            table = _table(["Exhibit", "Verdict", "Data, scale", "Note"], rows)
            heading = titles.get(chapter, chapter.capitalize())
            sections.append(f"### {heading}\n\n````{{div}} ledger\n{table}\n````")
    return "\n\n".join(sections)


def _errata(records: Sequence[dict[str, Any]], titles: Mapping[str, str]) -> str:
    sections = []
    for chapter, heading in titles.items():
        points = [
            f"- {{ref}}`{record['where']} <{record['anchor']}>`. {' '.join(record['text'].split())}"
            for record in records
            if record["kind"] == "erratum" and record["chapter"] == chapter
        ]
        if points:
            sections.append("\n".join([f"## {heading}\n", *points]))
    return "\n\n".join(sections) or "No chapter that has run notes an erratum."


def _catalog() -> str:
    from tailbook import data

    fields = {"span": "Span", "publisher": "Publisher", "copy": "Copy used", "terms": "Terms"}
    fields |= {"notes": "Notes"}
    sections = []
    for source, entries in data.catalog().groupby("source"):
        sections.append(f"## {str(source).capitalize()} data sets")
        for name, entry in entries.iterrows():
            lines = [f"- **{v}:** {plain(entry[k])}" for k, v in fields.items() if entry[k]]
            sums = zip(entry["files"], entry["sha256"], strict=True)
            lines += [f"- **File:** `{file}`, SHA-256 `{digest}`" for file, digest in sums]
            heading = f"`{name}`: {plain(entry['title'])}\n:class-body: data-set"
            sections.append("\n".join([f":::{{dropdown}} {heading}\n", *lines, ":::"]))
    return "\n\n".join(sections)


def _table(head: Sequence[str], rows: Iterable[Iterable[Any]], right: Sequence[int] = ()) -> str:
    rule = ["--:" if place in right else "---" for place in range(len(head))]
    lines = (
        " | ".join(" ".join(str(cell).split()).replace("|", r"\|") for cell in row)
        for row in [head, rule, *rows]
    )
    return "\n".join(f"| {line} |" for line in lines)
