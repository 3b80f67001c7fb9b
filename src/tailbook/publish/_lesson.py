"""What a lesson calls: its figures, the checks on its prose, and the checks on its exercises."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tailbook.publish._book import LESSONS, Book
from tailbook.publish._display import minus, quote, show, show_figure
from tailbook.publish._style import LESSON_WIDTH, smallest_type, use_style
from tailbook.publish._text import plain

_PHONE = 343  # pixels of text on a phone that is 375 wide


class Lesson:
    """One run of a lesson. Making one sets the plot style, and lets numbers print plainly.

    Parameters
    ----------
    name
        The notebook's name, without its folder or suffix.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self._figures = 0
        use_style(lesson=True)
        np.set_printoptions(precision=4, suppress=True, legacy="1.25")

    def notes(self, table: pd.DataFrame) -> None:
        """Show what was dropped or looked odd in a reader's file. Bundled data has no notes."""
        if text := plain(" ".join(table.attrs.get("notes", ()))):
            show({"text/markdown": text}, {"kind": "text", "text": text})

    def figure(self, figure: Any, caption: str, alt: str, *, simulated: bool = False) -> None:
        """Show and close a matplotlib figure. ``alt`` describes it for those who cannot see it."""
        self._figures += 1
        label, caption = f"Figure {self._figures}", minus(" ".join(caption.split()))
        record = {"kind": "figure", "key": label, "label": label, "part": "", "dropdown": False}
        record |= {"caption": caption, "alt": alt, "note": ""}
        record["tags"] = ["Simulated data"] if simulated else []
        record["phone_pixels"] = smallest_type(figure) / 72 * _PHONE / figure.get_figwidth()
        show_figure(figure, record, LESSON_WIDTH)
        show({"text/markdown": f"**{label}.** {caption}" + " *Simulated data.*" * simulated})

    @contextmanager
    def passage(self) -> Iterator[Callable[..., None]]:
        """Tie the prose just above this cell to the run.

        Inside the block, ``says(words)`` requires the passage to contain those words, which are
        usually a formatted number. ``says(words, condition)`` also requires the condition that
        makes them true. If one fails at the default parameters, the build fails. With a reader's
        own, the passage is marked as describing the default run.
        """
        statements: list[dict[str, Any]] = []

        def says(words: str, condition: Any = True) -> None:
            statements.append({"words": words, "true": bool(condition)})

        try:
            yield says
        except Exception as error:  # A reader's prices need not contain 1987.
            says(f"{type(error).__name__}: {error}", False)
        prose = self._prose
        stale = any(
            not s["true"] or not contains(prose or s["words"], s["words"]) for s in statements
        )
        text = quote("The passage above describes the default run, and differs from yours.")
        show({"text/markdown": text if stale else ""}, {"kind": "passage", "says": statements})

    def attempt(self, check: Callable[[Any], None], answer: Any) -> None:
        """Run an exercise's ``check`` on a student's ``answer``, and say how it went.

        An answer that raises ``NotImplementedError`` has not been tried. The message of a failed
        assertion is the hint. Any other error is the student's to see in full.
        """
        try:
            check(answer)
        except NotImplementedError:
            passed, text = False, "Not attempted yet."
        except AssertionError as error:
            passed, text = False, f"**Not yet.** {plain(error)}"
        else:
            passed, text = True, "**All checks pass.**"
        show({"text/markdown": text}, {"kind": "attempt", "passed": passed, "text": text})

    @cached_property
    def _prose(self) -> str:
        """The lesson's text, which a kernel cannot see, or nothing if it has no file."""
        try:
            return Book.around().prose(LESSONS + self.name)
        except ValueError:
            return ""


def contains(passage: str, words: str) -> bool:
    """Tell whether a passage has the words, whatever its line breaks and emphasis.

    A number must be whole: 1.5% is not in 11.5% or in −1.5%, and 3 is not in 3.4.
    """

    def bare(text: str) -> str:
        return " ".join(re.sub(r"[*\\]|(?m:^>)", "", text).replace("−", "-").lower().split())

    before = r"(?<![\w.])(?<!\d,)(?<![ ($]-)" if bare(words)[:1].isdigit() else ""
    after = r"(?![.,]?\d)" if bare(words)[-1:].isdigit() else ""
    return re.search(before + re.escape(bare(words)) + after, bare(passage)) is not None
