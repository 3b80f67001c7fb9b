"""Put new files into an output folder, and replace there only what tailbook wrote.

A manifest lists each file that tailbook wrote, with a digest of its content. Any other file, or
one whose content has changed since, is the reader's. Links are never followed.
"""

import errno
import json
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path, PurePosixPath

from tailbook._paths import digest_content

KEPT = "tailbook-kept"  # inside the output folder: the reader's files that were in the way

Written = dict[str, list[str]]  # The digests that each file may have: two, if a run was killed.


def digests(folder: Path) -> Written:
    """Return the manifest of all files under ``folder``."""
    files = (file for file in sorted(folder.rglob("*")) if file.is_file())
    return {file.relative_to(folder).as_posix(): [digest_content(file).hex()] for file in files}


class Output:
    """An output folder and its manifest. ``written`` is ``None`` without a readable one."""

    def __init__(self, folder: Path, manifest: Path) -> None:
        self.folder, self._manifest = folder, manifest
        self.written = _read(manifest)
        self._moves: list[tuple[Path, Path]] = []

    def record(self, written: Written) -> None:
        """Save the manifest."""
        partial = self._manifest.with_suffix(".part")
        partial.unlink(missing_ok=True)
        partial.write_text(json.dumps(written, indent=0, sort_keys=True), encoding="utf-8")
        partial.replace(self._manifest)
        self.written = written

    def owns(self, name: str) -> bool:
        """Tell whether a file is there just as tailbook wrote it."""
        known = (self.written or {}).get(name)
        return known is not None and self._digest(name) in known

    def new_kept_folder(self) -> Path:
        """Return the first numbered folder under ``KEPT`` that does not exist yet."""
        folders = (self.folder / KEPT / str(number) for number in count(1))
        return next(folder for folder in folders if not _exists(folder))

    def replace(self, new: Path, old: Path) -> None:
        """Move in the files under ``new``, all or none, and our outdated ones out to ``old``.

        A file of the reader's stays where it is, unless new content needs its name. Then it
        moves to a numbered folder under ``KEPT``. Both cases are reported on stderr.
        """
        before, after = self.written or {}, digests(new)
        kept = self.new_kept_folder()
        self._moves = []
        try:
            # If the process is killed from here on, the next run knows both kinds of file as ours.
            self.record(
                {n: sorted({*before.get(n, ()), *after.get(n, ())}) for n in before | after}
            )
            for name in before:
                if name not in after and self.owns(name):
                    self._move(self.folder / name, old / name)
            self._prune(name for name in before if name not in after)
            edited = []
            for name, digest in after.items():
                present = self._digest(name)
                if present == digest[0]:
                    continue
                if present and before.get(name) == digest:
                    edited.append(name)
                    continue
                if present in before.get(name, ()):
                    self._move(self.folder / name, old / name)
                elif obstacle := self._obstacle(name):
                    self._move(self.folder / obstacle, kept / obstacle)
                self._move(new / name, self.folder / name)
            self.record(after)
        except BaseException:
            self._undo(before)
            raise
        moved = [to.relative_to(kept).as_posix() for _, to in self._moves if kept in to.parents]
        if moved:
            say(f"New files needed the place of {_some(moved)}. What was there is now in {kept}.")
        if edited:
            say(f"Left as you changed it: {_some(edited)}. Delete a file to get tailbook's again.")

    def _digest(self, name: str) -> str | None:
        """Return the digest of a plain file that no link leads to."""
        file = self.folder / name
        if self._obstacle(name) != name or file.is_symlink() or not file.is_file():
            return None
        try:
            return digest_content(file).hex()
        except OSError:
            return None

    def _obstacle(self, name: str) -> str | None:
        """Return what has the name already, or stands where one of its folders belongs."""
        for part in reversed(PurePosixPath(name).parents[:-1]):
            path = self.folder / part
            if path.is_symlink() or (path.exists() and not path.is_dir()):
                return str(part)
        return name if _exists(self.folder / name) else None

    def _move(self, source: Path, target: Path) -> None:
        target.parent.mkdir(parents=True, exist_ok=True)
        self._moves.append((source, target))
        _rename(source, target)

    def _undo(self, before: Written) -> None:
        for source, target in reversed(self._moves):
            if _exists(target):
                with suppress(OSError):  # A folder that was made in the place of a link or file.
                    _remove_empty(source)
                if not _exists(source):
                    source.parent.mkdir(parents=True, exist_ok=True)
                    _rename(target, source)
        self.record(before)

    def _prune(self, names: Iterable[str]) -> None:
        """Remove the folders that outdated files have left empty."""
        for name in names:
            if self._obstacle(name) is None:
                with suppress(OSError):
                    for part in PurePosixPath(name).parents[:-2]:
                        (self.folder / part).rmdir()


@contextmanager
def scratch_folder(work: Path) -> Iterator[Path]:
    """Yield the path of a folder that is absent before and after. Hold the lock of ``work``."""
    folder = work / "scratch"
    shutil.rmtree(folder, ignore_errors=True)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def say(message: str) -> None:
    """Write a whole line to stderr, whatever other threads write."""
    print(f"{message}\n", end="", file=sys.stderr, flush=True)


def _read(manifest: Path) -> Written | None:
    try:
        content = json.loads(manifest.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    if not isinstance(content, Mapping) or not all(isinstance(v, list) for v in content.values()):
        return None
    inside = (n for n in content if Path(n).parts and not Path(n).anchor)
    return {name: content[name] for name in inside if ".." not in Path(name).parts}


def _exists(path: Path) -> bool:
    return path.is_symlink() or path.exists()


def _rename(source: Path, target: Path) -> None:
    try:
        source.rename(target)
    except OSError as error:
        if error.errno != errno.EXDEV:  # One of the folders is mounted from another disk.
            raise
        shutil.move(source, target)


def _remove_empty(folder: Path) -> None:
    if not folder.is_symlink():
        for inner in folder.iterdir():
            _remove_empty(inner)
        folder.rmdir()


def _some(names: list[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
