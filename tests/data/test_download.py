"""Downloads, from a made-up catalog and a server on the loopback interface."""

import hashlib
import os
import shutil
import subprocess
import sys
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tailbook import InputError, data
from tailbook.data import _catalog

FILE = "owner/repo/0123/data/claims 1.csv"
CONTENT = b"DATE,ICSA\n2020-01-04,100\n2020-01-11,200\n"
SHA256 = hashlib.sha256(CONTENT).hexdigest()


class Handler(SimpleHTTPRequestHandler):
    def copyfile(self, source, target):
        self.server.requests += 1
        if self.server.together:
            self.server.together.wait(120)
        target.write(source.read())

    def log_message(self, *arguments):
        pass


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("TAILBOOK_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def serve(cache, monkeypatch):
    servers = []

    def serve(folder):
        server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=str(folder)))
        server.requests, server.together = 0, None
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("TAILBOOK_MIRROR", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        servers.append(server)
        return server

    yield serve
    for server in servers:
        server.shutdown()
        server.server_close()


@pytest.fixture
def original(tmp_path, monkeypatch):
    entry = {"source": "public", "part": "economy", "files": (FILE,), "sha256": (SHA256,)}
    entries = {"claims": entry | {"bytes": (2_345_678,)}}
    monkeypatch.setattr(_catalog, "_entries", lambda: entries)
    path = tmp_path / "host" / FILE
    path.parent.mkdir(parents=True)
    path.write_bytes(CONTENT)
    return path


@pytest.fixture
def server(serve, original, tmp_path):
    return serve(tmp_path / "host")


def test_file_is_fetched_once_and_again_only_if_damaged(server, capfd):
    assert data.load("claims")["claims"].tolist() == [100, 200]
    (path,) = data.download()
    assert server.requests == 1
    path.write_bytes(CONTENT.replace(b"200", b"999"))
    assert data.download()[0].read_bytes() == CONTENT
    assert server.requests == 2
    assert capfd.readouterr() == ("", "Downloading claims: 1 file, 2.3 MB.\n" * 2)


def test_compact_copy_needs_no_download_and_is_rebuilt_if_damaged_or_stale(server, original, cache):
    first = data.load("claims")
    shutil.rmtree(cache / "downloads")
    assert data.load("claims").equals(first)
    assert server.requests == 1
    copy = cache / "compact" / "claims"
    copy.write_bytes(copy.read_bytes()[:-1])
    assert data.load("claims").equals(first)
    assert server.requests == 2
    original.write_bytes(CONTENT.replace(b"200", b"300"))
    _catalog._entries()["claims"]["sha256"] = (hashlib.sha256(original.read_bytes()).hexdigest(),)
    assert data.load("claims")["claims"].tolist() == [100, 300]


def test_a_vanished_file_does_not_keep_the_other_sets_from_downloading(server, cache):
    entries = _catalog._entries()
    entries["lost"] = entries["claims"] | {"files": ("owner/repo/0123/lost.csv",)}
    with pytest.raises(InputError, match=r"data set lost is incomplete.*lost\.csv.*404"):
        data.download(["lost", "claims"])
    assert (cache / "downloads" / FILE).read_bytes() == CONTENT


@pytest.mark.parametrize("fault", ["404", "checksum"])
def test_failure_names_the_file_and_the_way_out_and_leaves_nothing(server, original, cache, fault):
    if fault == "404":
        original.unlink()
    else:
        original.write_bytes(b"something else")
    with pytest.raises(InputError, match=f"claims 1.csv.*{fault}.*TAILBOOK_MIRROR.*--data bundled"):
        data.load("claims")
    assert not [path for path in cache.rglob("*") if path.is_file()]


@pytest.mark.parametrize("spell", [str, lambda folder: folder.as_uri()])
def test_mirror_may_be_a_folder(original, cache, tmp_path, monkeypatch, spell):
    monkeypatch.setenv("TAILBOOK_MIRROR", spell(tmp_path / "nowhere"))
    with pytest.raises(InputError, match="No such file"):
        data.download("claims")
    monkeypatch.setenv("TAILBOOK_MIRROR", spell(tmp_path / "host"))
    assert data.download("claims")[0].read_bytes() == CONTENT


def test_cache_that_cannot_be_written(server, cache):
    cache.write_text("a file is in the way")
    with pytest.raises(InputError, match="TAILBOOK_CACHE"):
        data.download()


def test_two_processes_fetch_the_same_file_at_once(server, cache):
    server.together = threading.Barrier(2)
    program = f"from tailbook.data._download import fetch; fetch({FILE!r}, {SHA256!r})"
    runs = [subprocess.Popen([sys.executable, "-c", program], env=os.environ) for _ in range(2)]
    assert [run.wait() for run in runs] == [0, 0]
    assert [path.read_bytes() for path in cache.rglob("*") if path.is_file()] == [CONTENT]


def test_whole_catalog_downloads_and_one_set_takes_only_its_own_files(mirror, serve, cache):
    server = serve(mirror)
    data.load("lcare_indices")
    assert server.requests == 2
    files = data.download()
    assert len(files) == server.requests
    sizes = {file: (cache / "downloads" / file).stat().st_size for file in _every("files")}
    assert [sizes[file] for file in _every("files")] == _every("bytes")
    shutil.rmtree(cache)  # half a gigabyte


def _every(field):
    public = (entry for entry in _catalog._entries().values() if entry["source"] == "public")
    return [value for entry in public for value in entry[field]]
