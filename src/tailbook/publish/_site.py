"""Stage the pages beside the book's settings, and let Jupyter Book turn them into HTML."""

import json
import re
import shutil
import subprocess
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from tailbook._lifetime import python_child
from tailbook._paths import package_digest
from tailbook.publish._book import Book
from tailbook.publish._launch import launch_files, with_buttons
from tailbook.publish._pages import fill
from tailbook.publish._render import Page
from tailbook.publish._run import BuildError


def build_site(
    book: Book,
    pages: Mapping[str, Page],
    titles: Mapping[str, str],
    ledger: pd.DataFrame,
    stage: Path,
) -> Path:
    """Return the folder of the finished site. Only pages that changed are built again."""
    records = [record for page in pages.values() for record in page.records]
    files = {name: (book.root / name).read_bytes() for name in ("_config.yml", "_toc.yml")}
    for file in sorted((book.root / "book").rglob("*")):
        name = file.relative_to(book.root)
        if file.is_file() and not any(part.startswith(".") for part in name.parts):
            content = file.read_bytes()
            if file.suffix == ".md":
                text = file.read_text(encoding="utf-8-sig")
                content = fill(text, ledger, records, titles).encode()
            files[name.as_posix()] = content
    for chapter, page in pages.items():
        files[f"notebooks/{chapter}.ipynb"] = json.dumps(with_buttons(book, chapter, page)).encode()
        files |= {f"notebooks/figures/{name}": image for name, image in page.images.items()}
    downloads = launch_files(book)

    built, finished = stage / "_build", stage.with_name("finished")
    state = finished.read_text() if finished.is_file() else ""
    finished.unlink(missing_ok=True)
    changed, removed = _mirror(files, stage)
    # Sphinx keeps pages and images whose source is gone, and repeats no warning of a failed build.
    if removed or not state or not (built / "html" / "index.html").is_file():
        shutil.rmtree(built, ignore_errors=True)
    if changed or not built.exists() or state != package_digest():
        _jupyter_book(stage)
    _mirror(downloads, built / "html" / "run")
    finished.write_text(package_digest())
    return built / "html"


def _mirror(files: Mapping[str, bytes], folder: Path) -> tuple[bool, bool]:
    """Make ``folder`` hold just ``files``. Return whether any was written, and any removed."""
    changed = removed = False
    for name, content in files.items():
        file = folder / name
        if not file.is_file() or file.read_bytes() != content:
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_bytes(content)
            changed = True
    for file in list(folder.rglob("*")):
        name = file.relative_to(folder).as_posix()
        if file.is_file() and name not in files and not name.startswith("_build/"):
            file.unlink()
            removed = True
    return changed, removed


def _jupyter_book(stage: Path) -> None:
    program = "from jupyter_book.cli.main import main; main()"
    options = ["build", ".", "-W", "-n", "--keep-going", "-q"]
    result = subprocess.run(
        [*python_child(program, "-X", "utf8"), *options],
        cwd=stage,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        check=False,
    )
    if result.returncode:
        log = re.sub(r"\x1b\[[0-9;]*m", "", result.stderr).replace(str(stage), "").splitlines()
        faults = [line.lstrip("/\\") for line in log if re.search("WARNING|ERROR|CRITICAL", line)]
        raise BuildError("The pages could not be built:\n" + "\n".join(faults or log[-30:]))
