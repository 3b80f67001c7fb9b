"""Print the lessons to a PDF through Chromium."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from tailbook._errors import InputError
from tailbook.publish._book import Book
from tailbook.publish._run import BuildError

NAME = "tailbook.pdf"
_PROGRAMS = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "microsoft-edge",
    "/Applications/Chromium.app/Contents/MacOS/Chromium",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    r"C:\Program Files\Google\Chrome\Application\chrome.exe",
    r"C:\Program Files (x86)\Microsoft\Edge\Application\msedge.exe",
)
_FLAGS = (
    "--headless",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--no-pdf-header-footer",
    "--generate-pdf-document-outline",
    "--virtual-time-budget=60000",  # the page's own clock, which runs only while it is idle
)
_LONGEST_SECONDS = 1200


def find_browser() -> str:
    """Return the path of Chromium or a browser built on it, or say what to install."""
    named = os.environ.get("TAILBOOK_CHROMIUM")
    if program := next(filter(None, map(shutil.which, [named] if named else _PROGRAMS)), None):
        return program
    cause = f"TAILBOOK_CHROMIUM names {named}, which is no program" if named else "none was found"
    raise InputError(
        f"--pdf needs Chromium, Chrome or Edge, version 131 or later, and {cause}. Install one "
        "(on Debian, `sudo apt install chromium`), or set TAILBOOK_CHROMIUM to its path. "
        "Without --pdf the build needs no browser."
    )


def write_pdf(book: Book, site: Path, browser: str) -> None:
    """Add the PDF to a built ``site``. It is printed twice: the first time finds the pages."""
    from pypdf import PdfReader

    from tailbook.publish._print_edition import UNSET, PrintEdition

    edition = PrintEdition(book, site)
    # Beside the site, since a browser in a sandbox may see no other temporary folder.
    with tempfile.TemporaryDirectory(dir=site.parent, ignore_cleanup_errors=True) as scratch:
        draft = PdfReader(_print(browser, edition.html({}), Path(scratch)))
        pages = {
            name.lstrip("/"): number + 1
            for name, place in draft.named_destinations.items()
            if (number := draft.get_destination_page_number(place)) is not None
        }
        final = _print(browser, edition.html(pages), Path(scratch))
        if getattr(PdfReader(final).metadata, "title", "") == UNSET:
            raise BuildError(f"{browser} printed before the maths was typeset. Try a newer one.")
        final.replace(site / NAME)


def _print(browser: str, html: str, folder: Path) -> Path:
    page, pdf = folder / "print.html", folder / NAME
    page.write_text(html, encoding="utf-8")
    pdf.unlink(missing_ok=True)
    command = [browser, *_FLAGS, f"--user-data-dir={folder / 'profile'}", f"--print-to-pdf={pdf}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # as in a container, where it has no sandbox
        command.append("--no-sandbox")
    try:
        log = subprocess.run(
            [*command, page.as_uri()],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=_LONGEST_SECONDS,
            check=False,
        ).stderr
    except subprocess.TimeoutExpired:
        log = f"It was stopped after {_LONGEST_SECONDS // 60} minutes."
    if not pdf.is_file():
        raise BuildError(f"{browser} did not print the PDF:\n" + "\n".join(log.splitlines()[-10:]))
    return pdf
