"""Build the book: run the chapters that changed, then write the site, the ledger and the tables."""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from tailbook._checks import check_choice, check_count
from tailbook._errors import InputError
from tailbook._paths import digest_files, package_digest, shipped_book
from tailbook.publish._book import (
    LESSONS,
    PATH_SUFFIXES,
    SOURCES,
    Book,
    convert,
    defaults,
    is_lesson,
)
from tailbook.publish._chapter import DATA_SOURCES, SCALES
from tailbook.publish._output import say
from tailbook.publish._passages import untrue
from tailbook.publish._pdf import find_browser
from tailbook.publish._products import PRODUCTS, WORK, open_output, publish
from tailbook.publish._run import BuildError, MissingDataError, Run, warnings_of


def build(
    chapters: Sequence[str] = (),
    *,
    data_source: str = "bundled",
    scale: str = "quick",
    parameters: Mapping[str, Any] | None = None,
    reading: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] = "_build",
    lessons: bool = False,
    pdf: bool = False,
) -> Path:
    """Build the book in the current folder, or else the package's own, as ``tailbook build`` does.

    A name in ``chapters`` stands for its lesson and its study; with ``lessons``, no study runs.
    ``pdf`` also prints the lessons to ``html/tailbook.pdf``, which needs Chromium.
    ``parameters`` go to each chapter that takes them, and ``reading`` holds options such as
    ``dayfirst`` for the readers of your own files. Returns the path of the site's first page. If a
    chapter fails, ``BuildError`` names it and its cell, and the previous site stays as it was.
    A failed download costs only the chapters that need it: the site is written, and then the
    error names the file.
    In ``out`` it replaces only files that it wrote and that nobody has changed since.
    """
    from filelock import FileLock, Timeout

    book, folder = Book.find(), Path(out).expanduser().resolve()
    sources = {name: book.notebook(name) for name in book.chapters()}
    chosen = _chosen(list(sources), [chapters] if isinstance(chapters, str) else chapters, lessons)
    given = {"data_source": data_source, "scale": scale, **(parameters or {})}
    check_choice(given["data_source"], DATA_SOURCES, "data source")
    check_choice(given["scale"], SCALES, "scale")
    settings = _settings({name: sources[name] for name in chosen}, given)
    jobs = check_count(_default_jobs() if jobs is None else jobs, "jobs")
    browser = find_browser() if pdf else ""
    if pdf and not any(map(is_lesson, sources)):
        raise InputError("The PDF holds the lessons, and _toc.yml lists none. Leave out --pdf.")
    work = _claim(folder, book)
    try:
        with FileLock(work / "lock", timeout=0):
            runs = {name: _last_run(work, name) for name in sources}
            output = open_output(book, runs, folder)
            readings = {name: _reading(name, reading, given) for name in settings}
            keys = _keys(book, sources, settings, readings)
            due = [n for n in settings if not runs[n] or runs[n].metadata.tailbook.key != keys[n]]
            say(f"Chapters to run: {len(due)}. Up to date: {len(settings) - len(due)}.")
            # At paper scale a study spreads itself over the cores, so chapters take turns.
            width = 1 if given["scale"] == "paper" else max(1, min(jobs, len(due)))
            place = {"TAILBOOK_JOBS": str(jobs // width), "TAILBOOK_SCHEDULER": scheduler or ""}
            queue = [_prepare(book, n, sources[n], settings[n], place, readings[n]) for n in due]
            notes = {n: {"key": keys[n], "changed": _changed(sources[n], settings[n])} for n in due}
            done, missing = _run_all(queue, notes, width, work)
            runs |= done
            say("Writing the pages.")
            publish(book, sources, runs, output, browser)
    except Timeout:
        raise InputError(f"Another build is writing to {folder}. Wait, or pass --out.") from None
    page = folder / "html" / "index.html"
    if missing:
        raise BuildError(
            f"{page} is written, but some chapters lack their data. Each keeps its earlier run, "
            "if it has one.\n  " + "\n  ".join(missing)
        )
    return page


def _chosen(chapters: Sequence[str], named: Sequence[str], lessons: bool) -> list[str]:
    """Return the chapters to run. Studies come first, since they take longest."""
    chapters = sorted((name for name in chapters if is_lesson(name) or not lessons), key=is_lesson)
    if lessons and not chapters:
        raise InputError("_toc.yml lists nothing in notebooks/lessons/. Leave out --lessons.")
    topics = list(dict.fromkeys(name.removeprefix(LESSONS) for name in chapters))
    wanted = [check_choice(name, topics, "lesson" if lessons else "chapter") for name in named]
    return [
        name
        for topic in dict.fromkeys(wanted)
        for name in chapters
        if name.removeprefix(LESSONS) == topic
    ] or chapters


def _settings(sources: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Give each chapter the parameters that it takes, and refuse one that none of them takes."""
    known = {name: defaults(source) for name, source in sources.items()}
    names = sorted({"data_source", "scale"}.union(*known.values()))
    for name in given:
        check_choice(name, names, "parameter")
    return {name: convert(given, known[name]) for name in sources}


def _reading(name: str, reading: Mapping[str, Any] | None, given: Mapping[str, Any]) -> Any:
    """Return a chapter's options for the readers. A lesson reads the column that its study does."""
    if is_lesson(name) and given.get("column"):
        return {**(reading or {}), "column": given["column"]}
    return reading


def _prepare(
    book: Book,
    name: str,
    source: Any,
    settings: Mapping[str, Any],
    variables: Mapping[str, str],
    reading: Mapping[str, Any] | None,
) -> Run:
    """Set up a chapter's run. The readers' options reach it only if it reads a user's file."""
    if reading and _own_files(source, settings):
        variables = {**variables, "TAILBOOK_READING": json.dumps(dict(reading))}
    return Run(name, source, settings, cwd=_folder(book, name), variables=variables)


def _folder(book: Book, name: str) -> Path:
    return (book.root / "notebooks" / name).parent


def _changed(source: Any, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings that the page must show. Of a path it shows only the last part."""
    usual = defaults(source)
    return {
        name: Path(value).name if name.endswith(PATH_SUFFIXES) else value
        for name, value in settings.items()
        if value != usual[name]
    }


def _default_jobs() -> int:
    import joblib

    value = os.environ.get("TAILBOOK_JOBS", "")
    return int(value) if value.isdigit() else joblib.cpu_count()


def _claim(folder: Path, book: Book) -> Path:
    """Return the work folder, unless building into ``folder`` would replace someone's files."""
    inside = any(folder.is_relative_to((book.root / name).resolve()) for name in SOURCES)
    if inside or (folder / "_toc.yml").is_file():
        raise InputError(f"{folder} holds the book's sources. Pass another folder to --out.")
    work = folder / WORK
    if not work.is_dir() and (taken := [n for n in PRODUCTS if os.path.lexists(folder / n)]):
        raise InputError(
            f"{folder} has its own {taken[0]}, which the build would replace. "
            "Pass a new or empty folder to --out."
        )
    try:
        (work / "runs").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Change --out.") from None
    return work


def _own_files(source: Any, settings: Mapping[str, Any]) -> list[str]:
    values = defaults(source) | dict(settings)
    return [value for key, value in values.items() if key.endswith(PATH_SUFFIXES) and value]


def _digest(path: Path) -> str:
    files = [path] if path.is_file() else [file for file in path.rglob("*") if file.is_file()]
    return digest_files(path.parent, files)


def _keys(
    book: Book,
    sources: Mapping[str, Any],
    settings: Mapping[str, Mapping[str, Any]],
    readings: Mapping[str, Any],
) -> dict[str, str]:
    """Fingerprint all that each chapter depends on. Public data is pinned by the catalog."""
    common = [package_digest(), *(_digest(root / "data") for root in (book.root, shipped_book()))]
    keys = {}
    for name, given in settings.items():
        paths = _own_files(sources[name], given)
        files = [_digest(_folder(book, name) / path) for path in paths]
        content = json.dumps(
            [common, sources[name].cells, given, files, files and readings[name]], sort_keys=True
        )
        keys[name] = hashlib.sha256(content.encode()).hexdigest()
    return keys


def _last_run(work: Path, name: str) -> Any:
    """Return a chapter's last finished run, or ``None`` if there is none or it is damaged."""
    from nbformat.v4 import reads

    try:
        notebook = reads((work / "runs" / f"{name}.ipynb").read_text(encoding="utf-8"))
        return notebook if notebook.metadata.tailbook.key and notebook.cells else None
    except (OSError, ValueError, AttributeError, TypeError):
        return None


def _execute(run: Run, notes: Mapping[str, Any]) -> Any:
    """Run a chapter. At its default parameters, a lesson must bear out what its text says."""
    try:
        notebook = run.execute(lambda line: say(f"  {run.name}: {line}"))
    except BuildError as error:
        # Parameters that are meant for a study must not fail the build in its lesson.
        if not (is_lesson(run.name) and notes["changed"] and run.use_defaults()):
            raise
        cause = str(error).strip().splitlines()[-1]
        say(f"  {run.name} cannot use your parameters, so it shows the default run: {cause}")
        return _execute(run, {**notes, "changed": {}})
    notebook.metadata.tailbook.update(notes)
    if not notes["changed"] and (faults := untrue(notebook)):
        raise BuildError("\n  ".join([f"{run.name} says what its run does not show:", *faults]))
    return notebook


def _run_all(
    queue: Sequence[Run], notes: Mapping[str, Any], width: int, work: Path
) -> tuple[dict[str, Any], list[str]]:
    """Run ``width`` chapters at a time. Those that finish are kept even if another fails.

    Returns the finished runs, and a message for each chapter that could not download its data.
    """
    from nbformat.v4 import writes

    done: dict[str, Any] = {}
    missing: list[str] = []

    def execute(run: Run) -> None:
        say(f"  {run.name}: running")
        try:
            notebook = _execute(run, notes[run.name])
        except MissingDataError as error:
            missing.append(str(error))
            say(f"  {run.name}: left out, since a download failed")
            return
        partial = work / "runs" / f"{run.name}.part"
        partial.parent.mkdir(exist_ok=True)
        partial.write_text(writes(notebook), encoding="utf-8")
        partial.replace(partial.with_suffix(".ipynb"))
        done[run.name] = notebook
        for warning in warnings_of(notebook):
            say(f"  {run.name} warned: {warning}")
        seconds = notebook.metadata.tailbook.seconds
        say(f"  {run.name}: done in {seconds:.0f} s ({len(done)} of {len(queue)})")

    # An interrupt inside `futures.wait` can leave a lock held that the threads then wait on for
    # ever. A SimpleQueue has no such lock.
    finished: SimpleQueue[Future[None]] = SimpleQueue()
    pool = ThreadPoolExecutor(width)
    try:
        for run in queue:
            pool.submit(execute, run).add_done_callback(finished.put)
        for _ in queue:
            finished.get().result()
    except KeyboardInterrupt:
        active = [f"{run.name} {run.place()}" for run in queue if run.cell and run.name not in done]
        raise BuildError(
            f"Interrupted: {'; '.join(active) or 'before the first cell'}. "
            "The previous site is unchanged. Run the command again to go on."
        ) from None
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for run in queue:
            run.stop()
        pool.shutdown()
    return done, missing
