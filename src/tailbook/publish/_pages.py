"""The generated parts of the prose pages. A page asks for one with ``<!-- tailbook: NAME -->``."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from tailbook._errors import InputError
from tailbook.publish._book import LESSONS
from tailbook.publish._exhibits import WORKS, exhibit_name, exhibit_order
from tailbook.publish._findings import Findings
from tailbook.publish._ledger import REGENERATED, VERDICTS
from tailbook.publish._markdown import directive, link, table
from tailbook.publish._render import exhibit_block
from tailbook.publish._text import plain


def fill(
    text: str, ledger: pd.DataFrame, records: Sequence[dict[str, Any]], titles: Mapping[str, str]
) -> str:
    """Return a page with each request replaced by its part."""
    findings = Findings(ledger, records, titles)
    parts = {
        "headline": lambda: _headline(ledger),
        "summary": lambda: _summary(ledger),
        "ledger": lambda: _ledger(ledger),
        "verdicts": findings.headline,
        "findings": findings.claims,
        "questions": findings.questions,
        "errata": findings.errata,
        "catalog": _catalog,
    }

    def replace(match: re.Match[str]) -> str:
        if match[1] == "figure" and match[2]:
            return _figure(records, *match[2].split())
        if match[1] not in parts:
            raise InputError(f"Unknown part {match[0]}. Choose one of: {', '.join(parts)}.")
        return parts[match[1]]()

    return re.sub(r"^<!-- tailbook: (\w+)( \w+ \d+)? -->$", replace, text, flags=re.MULTILINE)


def _figure(records: Sequence[dict[str, Any]], lesson: str, number: str) -> str:
    """Return a figure of a lesson for a page in ``book/``, or nothing until the lesson has run."""
    for record in records:
        if (record["chapter"], record["label"]) == (LESSONS + lesson, f"Figure {number}"):
            label = link("From the lessons", record["anchor"])
            return exhibit_block(record | {"label": label}, "../notebooks/figures")
    return ""


def _headline(ledger: pd.DataFrame) -> str:
    count = ledger["verdict"].value_counts().reindex(VERDICTS, fill_value=0)
    compared = count[["reproduced", "partly", "differs"]].sum()
    text = (
        f"This build makes {compared + count['regenerated']} of the works' {len(ledger)} tables "
        f"and figures again. It can compare {compared} of them with print: "
        f"**{count['reproduced']} reproduce, {count['partly']} do so in part and "
        f"{count['differs']} differ**. The other {count['regenerated']} have no printed "
        f"numbers to count, or rest on other data. A further {count['context']} only give context."
    )
    return text + (f" Not produced: {count['missing']}." if count["missing"] else "")


def _summary(ledger: pd.DataFrame) -> str:
    works = ledger["exhibit"].str.partition(":")[0].map(lambda work: WORKS.get(work, work))
    counts = pd.crosstab(works, ledger["verdict"]).reindex(columns=VERDICTS, fill_value=0)
    counts.loc["**All**"] = counts.sum()
    head = ["Work", *(verdict.capitalize() for verdict in VERDICTS)]
    return table(head, counts.itertuples(), right=range(1, len(head)))


def _ledger(ledger: pd.DataFrame) -> str:
    sections: dict[str, list[list[str]]] = {}
    for row in sorted(ledger.itertuples(), key=lambda row: exhibit_order(row.exhibit)):
        work, _, name = exhibit_name(row.exhibit).partition(", ")
        cells = f"<br>{row.cells_within} of {row.cells} cells" if row.cells else ""
        verdict = f'<span class="tag {row.verdict}">{row.verdict}</span>{cells}'
        # The verdict and the kind of data say all that the usual notes do.
        usual = row.verdict in ("context", "missing") or row.note in REGENERATED.values()
        label = "Tolerance and cause" if row.cells_within < row.cells else "Tolerance"
        note = "" if usual else f"<details><summary>{label}</summary>{row.note}</details>"
        data = f"{row.data}<br>{row.scale}" if row.cells else row.data if row.anchor else ""
        heading = f"{work}: {name.partition(' ')[0].lower()}s"
        sections.setdefault(heading, []).append(
            [link(name, row.anchor), f"{plain(row.title)}{note}", verdict, data]
        )
    head = ["Exhibit", "What it shows", "Verdict", "Data"]
    return "\n\n".join(
        f"### {heading}\n\n{directive('div', 'ledger', table(head, rows))}"
        for heading, rows in sections.items()
    )


def _catalog() -> str:
    from tailbook import data
    from tailbook.data._catalog import megabytes

    fields = {"span": "Span", "publisher": "Publisher", "copy": "Copy used", "terms": "Terms"}
    fields |= {"notes": "Notes"}
    sections = []
    for source, entries in data.catalog().groupby("source"):
        sections.append(f"## {str(source).capitalize()} data sets")
        for name, entry in entries.iterrows():
            lines = [f"- **{v}:** {plain(entry[k])}" for k, v in fields.items() if entry[k]]
            if entry["bytes"]:
                lines.append(f"- **Download:** {megabytes(entry['bytes'])}")
            sums = list(zip(entry["files"], entry["sha256"], strict=True))
            lines += [f"- **File:** `{file}`, SHA-256 `{digest}`" for file, digest in sums[:3]]
            if len(sums) > 3:
                lines.append(f"- And {len(sums) - 3} more, which `data.catalog()` lists.")
            heading = f"`{name}`: {plain(entry['title'])}\n:class-body: data-set"
            sections.append("\n".join([f":::{{dropdown}} {heading}\n", *lines, ":::"]))
    return "\n\n".join(sections)
