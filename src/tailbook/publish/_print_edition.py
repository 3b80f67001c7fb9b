"""Bind the site's lessons into one page for print, with their solutions and sources at the back."""

import posixpath
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from bs4 import BeautifulSoup

from tailbook._paths import shipped_book
from tailbook.publish._book import LESSONS, Book

UNSET = "Not typeset"  # the title of the page until its maths is
_AT_THE_BACK = ("book/notation", "book/bibliography")
_FOR_THE_SCREEN = ".headerlink, .launch, details.hide, summary svg, style, script"
_NOTICE = (
    "This is the print edition of the lessons. The studies that they mention, the code that draws "
    "the figures and the manual are on the book's site."
)


@dataclass(frozen=True)
class _Chapter:
    part: str
    path: str  # in the site, without a suffix
    article: Any

    @property
    def anchor(self) -> str:
        return _anchor(self.path, "")

    @property
    def title(self) -> str:
        heading = self.article.h1
        return " ".join(heading.get_text().split()) if heading else self.path


class PrintEdition:
    """The lessons of a built ``site``, as one HTML page that needs only the site's own files."""

    def __init__(self, book: Book, site: Path) -> None:
        self._site, self._config = site, book.settings("_config.yml")
        listed = dict(_listed(book.settings("_toc.yml")))
        lessons = [path for path in listed if path.startswith(f"notebooks/{LESSONS}")]
        back = [path for path in _AT_THE_BACK if path in listed]
        main = [_Chapter(listed[path], path, self._article(path)) for path in lessons]
        rest = [_Chapter("Reference", path, self._article(path)) for path in back]
        targets = {c.anchor for c in main + rest}
        targets |= {tag["id"] for c in main + rest for tag in c.article.select("[id]")}
        for chapter in main + rest:
            _relink(chapter, targets)
        self._chapters = [*main, *_solutions(main), *rest]

    def html(self, pages: Mapping[str, int]) -> str:
        """Return the page. ``pages`` gives the contents the number on which each anchor falls."""
        static = (self._site / "_static").as_uri()
        title = escape(str(self._config.get("title", "")))
        footer = (self._config.get("html") or {}).get("extra_footer", "")
        css = (shipped_book() / "book" / "_static" / "print.css").read_text(encoding="utf-8")
        body = []
        for number, chapter in enumerate(self._chapters):
            css += f'@page c{number} {{ @top-center {{ content: "{_css(chapter.title)}"; }} }}\n'
            place = f'id="{chapter.anchor}" style="page: c{number}"'
            body.append(f"<article {place}>{chapter.article.decode_contents()}</article>")
        return f"""<!DOCTYPE html>
<html lang="en-GB"><head><meta charset="utf-8"><title>{UNSET}</title>
<meta http-equiv="Content-Security-Policy" content="default-src file: data: 'unsafe-inline'">
<link rel="stylesheet" href="{static}/pygments.css"><style>{css}</style>
<script>window.MathJax = {{options: {{processHtmlClass: "math", enableMenu: false,
  enableAssistiveMml: false}}, chtml: {{matchFontHeight: false}},
  startup: {{pageReady: () => MathJax.startup.defaultPageReady().then(
    () => document.title = document.querySelector("header .title").textContent)}}}}</script>
<script defer src="{static}/mathjax/tex-chtml-full.js"></script></head>
<body><header><p class="title">{title}</p><p>{escape(str(self._config.get("author", "")))}</p>
<p class="notice">{_NOTICE} {footer}</p></header>
<nav><h1>Contents</h1>{"".join(self._contents(pages))}</nav>
{"".join(body)}</body></html>"""

    def _article(self, path: str) -> Any:
        """Return a page's text, with its own prefix on each id and nothing that needs a click."""
        text = (self._site / f"{path}.html").read_text(encoding="utf-8")
        article: Any = BeautifulSoup(text, "html.parser").article
        for tag in article.select(_FOR_THE_SCREEN):
            tag.extract()
        for tag in article.select("details"):
            tag["open"] = ""
        for tag in article.select("[id]"):
            tag["id"] = _anchor(path, tag["id"])
        for image in article.select("img[src]"):
            if not urlsplit(image["src"]).scheme:
                image["src"] = (self._site / _from(path, unquote(image["src"]))).as_uri()
        return article

    def _contents(self, pages: Mapping[str, int]) -> Iterator[str]:
        def line(kind: str, anchor: str, words: str) -> str:
            number = pages.get(anchor, "")
            return f'<a class="{kind}" href="#{anchor}"><span>{words}</span><i></i>{number}</a>'

        part = ""
        for chapter in self._chapters:
            if chapter.part != part:
                yield f'<p class="part">{escape(part := chapter.part)}</p>'
            yield line("chapter", chapter.anchor, escape(chapter.title))
            if chapter.path.startswith("notebooks/"):
                for heading in chapter.article.select("section[id] > h2"):
                    yield line("section", heading.parent["id"], heading.decode_contents())


def _listed(entry: Any, part: str = "") -> Iterator[tuple[str, str]]:
    """Yield each page of a table of contents, with the caption of its part."""
    if isinstance(entry, dict):
        if "file" in entry:
            yield re.sub(r"\.(md|ipynb|py)$", "", str(entry["file"])), part
        part, entry = str(entry.get("caption", part)), list(entry.values())
    for item in entry if isinstance(entry, list) else ():
        yield from _listed(item, part)


def _relink(chapter: _Chapter, targets: set[str]) -> None:
    """Point links into the print edition. One to a page that is not in it becomes plain text."""
    for link in chapter.article.select("a[href]"):
        address = urlsplit(link["href"])
        if address.scheme:
            continue
        page = _from(chapter.path, address.path) if address.path else chapter.path
        anchor = _anchor(unquote(page).removesuffix(".html"), address.fragment)
        if anchor in targets:
            link["href"] = f"#{anchor}"
        else:
            link.unwrap()


def _solutions(lessons: list[_Chapter]) -> list[_Chapter]:
    """Take the solutions out of the lessons, and return them as a chapter if there are any."""
    soup: Any = BeautifulSoup("<div><h1>Solutions to the exercises</h1></div>", "html.parser")
    for lesson in lessons:
        solutions = lesson.article.select("div.solution")
        if solutions:
            soup.div.append(soup.new_tag("h2", string=lesson.title))
        for solution in solutions:
            if exercise := solution.find_previous_sibling("div", class_="exercise"):
                name = " ".join(exercise.select_one(".admonition-title").get_text().split())
                link = soup.new_tag("a", href=f"#{exercise['id']}", string=name)
                solution.select_one(".admonition-title").string = ""
                solution.select_one(".admonition-title").append(link)
            soup.div.append(solution.extract())
    return [_Chapter("Reference", "solutions", soup.div)] if soup.h2 else []


def _from(page: str, relative: str) -> str:
    return posixpath.normpath(posixpath.join(posixpath.dirname(page), relative))


def _anchor(path: str, fragment: str) -> str:
    """Return an id that is the same in HTML, in an address and in a PDF."""
    return re.sub(r"[^a-z0-9-]", lambda hit: f"_{ord(hit[0]):x}", f"{path}--{fragment}")


def _css(text: str) -> str:
    return "".join(f"\\{ord(letter):06x}" if not letter.isalnum() else letter for letter in text)
