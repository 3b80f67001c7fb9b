"""An output folder loses nothing of the reader's, even if a run stops at any point."""

import itertools
import shutil
import stat
from contextlib import suppress
from pathlib import Path

import pytest

from tailbook import InputError, publish
from tailbook.publish import _init, _output
from tailbook.publish._output import KEPT, Output, scratch_folder
from tailbook.publish._report_folder import WORK, write_folder

FIRST = {"t/same": "1", "t/changes": "2", "t/goes/a": "3", "h/page": "4"}
SECOND = {"t/same": "1", "t/changes": "5", "t/comes": "6", "h/page": "7"}
# The first lines of the files that the first release wrote.
RELEASED = {
    "backtests.csv": "method,test,statistic,pvalue,note\n",
    "dropped.csv": "line,reason\n",
    "forecasts.csv": "method,date,VaR,ES,converged,fallback,log_return,hit\n",
    "next_day.csv": "method,VaR,ES,date\n",
    "prices_used.csv": "date,Close\n",
    "ranking.csv": "method,loss,pvalue,included\n",
    "warnings.csv": "date,asset,kind,detail\n",
    "report.html": "<p>Made by tailbook 0.1.0. The book",
}
REPORT = dict.fromkeys(RELEASED, "new")


def save(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


def content(folder):
    files = {f.relative_to(folder).as_posix(): f for f in folder.rglob("*") if f.is_file()}
    return {name: file.read_text() for name, file in files.items() if not name.startswith(".")}


def kept(files):
    return {f"{KEPT}/1/{name}": text for name, text in files.items()}


def build(folder, files):
    with scratch_folder(folder / ".work") as scratch:
        save(scratch / "new", files)
        Output(folder, folder / ".work" / "written.json").replace(scratch / "new", scratch / "old")


def report(folder, files=REPORT):
    write_folder(folder, {name: text.encode() for name, text in files.items()}, folder / "input")


@pytest.fixture
def out(tmp_path):
    build(tmp_path / "out", FIRST)
    return tmp_path / "out"


def test_untouched_files_are_replaced_without_a_word(out, capsys):
    build(out, SECOND)
    assert content(out) == SECOND
    assert not (out / "t" / "goes").exists()
    assert not capsys.readouterr().err


def test_the_readers_work_stays_in_place_unless_new_content_needs_the_name(out, capsys):
    stays = {"t/own": "a", "t/goes/own": "b", "t/goes/a": "c", "t/same": "d"}
    moves = {"t/changes": "e", "t/comes/own": "f"}
    save(out, stays | moves)
    for _ in range(2):
        build(out, SECOND)
        assert content(out) == SECOND | stays | kept(moves)
    said = capsys.readouterr().err
    assert str(out / KEPT / "1") in said
    assert "Left as you changed it: t/same" in said

    save(out, {"t/changes": "g"})
    build(out, FIRST)
    assert (out / KEPT / "2" / "t" / "changes").read_text() == "g"
    assert (out / KEPT / "1" / "t" / "changes").read_text() == "e"


def test_nothing_is_written_through_a_link(out, tmp_path):
    elsewhere = tmp_path / "elsewhere"
    (out / "t").rename(elsewhere)
    try:
        (out / "t").symlink_to(elsewhere)
    except OSError:
        pytest.skip("needs the right to make links")
    before = content(elsewhere)
    build(out, SECOND)
    assert content(elsewhere) == before
    assert SECOND.items() <= content(out).items()


@pytest.mark.parametrize("manifest", ["", "[1]", '{"t/changes": 1}'])
def test_a_damaged_manifest_loses_nothing(out, manifest):
    save(out, {".work/written.json": manifest, "t/changes": "mine"})
    build(out, SECOND)
    assert SECOND.items() | kept({"t/changes": "mine"}).items() <= content(out).items()


@pytest.mark.parametrize("killed", [False, True])
def test_a_run_may_stop_before_any_move(tmp_path, monkeypatch, killed):
    """Ctrl-C undoes the moves so far. A kill cannot, and the next run must cope."""
    mine, rename = {"t/changes": "mine"}, _output._rename
    for stop in itertools.count():
        out, moves = tmp_path / str(stop), itertools.count()
        build(out, FIRST)
        save(out, mine)

        def move(source, target, stop=stop, moves=moves):
            if next(moves) == stop:
                raise KeyboardInterrupt
            rename(source, target)

        with monkeypatch.context() as patch, suppress(KeyboardInterrupt):
            patch.setattr(_output, "_rename", move)
            if killed:
                patch.setattr(Output, "_undo", lambda *_: None)
            build(out, SECOND)
            break
        assert killed or content(out) == FIRST | mine
        third = dict.fromkeys(FIRST, "third")
        build(out, third)
        found = content(out)
        assert third.items() <= found.items()
        assert [found[name] for name in found if name not in third] == ["mine"]
    assert stop == 6


@pytest.mark.parametrize("name", RELEASED)
def test_a_report_replaces_no_file_of_the_readers(tmp_path, name):
    save(tmp_path, {name: "date,mine\n"})
    with pytest.raises(InputError, match=f"{name} was not written by tailbook.*--out"):
        report(tmp_path)
    assert content(tmp_path) == {name: "date,mine\n"}


def test_a_report_replaces_its_own_files_until_the_reader_changes_one(tmp_path):
    save(tmp_path, {"notes.txt": "mine"})
    report(tmp_path, RELEASED)
    (tmp_path / "report.html").unlink()
    report(tmp_path, RELEASED)
    save(tmp_path, {"ranking.csv": RELEASED["ranking.csv"] + "mine"})
    before = content(tmp_path)
    with pytest.raises(InputError, match=r"ranking\.csv has changed since"):
        report(tmp_path)
    assert content(tmp_path) == before
    (tmp_path / "ranking.csv").unlink()
    report(tmp_path)
    assert content(tmp_path) == REPORT | {"notes.txt": "mine"}


@pytest.mark.parametrize("gone", ["", "report.html"])
def test_a_released_report_is_copied_once_and_replaced(tmp_path, gone):
    earlier = {name: text + "mine" for name, text in RELEASED.items() if name != gone}
    save(tmp_path, earlier)
    for _ in range(2):
        report(tmp_path)
        assert content(tmp_path) == REPORT | kept(earlier)


def test_a_file_of_the_readers_in_a_released_report_stays(tmp_path):
    save(tmp_path, RELEASED | {"forecasts.csv": "date,VaR\n"})
    with pytest.raises(InputError, match=r"forecasts\.csv was not written"):
        report(tmp_path)


def test_what_a_killed_report_left_is_removed(tmp_path):
    save(tmp_path / WORK, {"scratch/new/half.csv": "", "written.part": "{", "lock": ""})
    report(tmp_path)
    assert content(tmp_path) == REPORT


@pytest.mark.parametrize("killed", [False, True])
def test_an_interrupted_init_does_not_spoil_the_next(tmp_path, monkeypatch, killed):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(_init, "_copy_folder", interrupt)
        if killed:
            patch.setattr(shutil, "rmtree", lambda *_, **__: None)
        with pytest.raises(KeyboardInterrupt):
            publish.init(tmp_path)
    monkeypatch.setattr(_init.Book, "chapters", lambda _: ["your_data"])
    publish.init(tmp_path)
    assert Path(tmp_path, "notebooks", "your_data.py").is_file()
    assert not list(tmp_path.glob(".*"))


def test_the_copy_of_a_read_only_package_can_be_edited(tmp_path, monkeypatch):
    source = tmp_path / "package"
    save(source, dict.fromkeys(["_toc.yml", "_config.yml", "book/a/b.md", "data/c"], "root: a"))
    for path in source.rglob("*"):
        path.chmod(0o555)
    monkeypatch.setattr(_init, "shipped_book", lambda: source)
    copy = publish.init(tmp_path / "copy")
    assert content(source).items() <= content(copy).items()
    assert all(path.stat().st_mode & stat.S_IWUSR for path in copy.rglob("*"))
