"""Downloads from a server on the loopback interface that fails as each test tells it to."""

import gzip
import hashlib
import random
import subprocess
import sys
import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tailbook import InputError
from tailbook.data import _download, _transfer

FILE = "owner/repo/0123/big.csv"
CONTENT = random.Random(0).randbytes(150_000).hex().encode()
SHA256 = hashlib.sha256(CONTENT).hexdigest()


def answer(request, content=CONTENT, *, ranges=True, cut=None, most=None, length=True):
    """Send the file, or the range asked for up to ``most`` bytes, and hang up after ``cut``."""
    start = request.start if ranges else 0
    if start >= len(content):
        return refuse(request, 416)
    body = content[start:][:most]
    request.send_response(206 if start else 200)
    if start:
        last = start + len(body) - 1
        request.send_header("Content-Range", f"bytes {start}-{last}/{len(content)}")
    if length:
        request.send_header("Content-Length", len(body))
    request.end_headers()
    return request.wfile.write(body[:cut])


def refuse(request, status, retry_after=None):
    request.send_response(status)
    if retry_after is not None:
        request.send_header("Retry-After", retry_after)
    request.end_headers()


def answers(*arguments, **options):
    return lambda request: answer(request, *arguments, **options)


def refuses(*arguments):
    return lambda request: refuse(request, *arguments)


def hangs_up(request):
    """Close the connection without a word."""


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.start = int(self.headers.get("Range", "bytes=0-")[6:-1])
        self.server.starts.append(self.start)
        (self.server.script.pop(0) if self.server.script else answer)(self)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    """It follows ``script``, then behaves. ``starts`` has the first byte of each request."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.script, server.starts = [], []
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv("TAILBOOK_MIRROR", f"http://127.0.0.1:{server.server_port}")
    monkeypatch.setenv("TAILBOOK_CACHE", str(tmp_path))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield server
    server.shutdown()
    server.server_close()


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    waits = []
    monkeypatch.setattr(_transfer, "sleep", waits.append)
    return waits


def fetch():
    path = _download.fetch(FILE, SHA256)
    assert path.read_bytes() == CONTENT
    assert list(path.parent.iterdir()) == [path]


def test_passing_faults_are_tried_again_after_waits_that_double(server, waits):
    server.script = [refuses(429), refuses(500), hangs_up, refuses(502), refuses(503)]
    fetch()
    assert len(waits) == 5
    assert all(2**n <= wait <= 1.25 * 2**n for n, wait in enumerate(waits))


@pytest.mark.parametrize(("status", "tries"), [(500, 6), (429, 6), (404, 1), (403, 1)])
def test_a_lasting_fault_ends_the_download(server, status, tries):
    server.script = [refuses(status)] * 99
    with pytest.raises(InputError, match=f"big.csv.*answered {status}"):
        fetch()
    assert len(server.starts) == tries


@pytest.mark.parametrize("status", [403, 429, 503])
def test_retry_after_in_seconds(server, waits, status):
    server.script = [refuses(status, "45")]
    fetch()
    assert waits == [45]


def test_retry_after_as_a_date(server, waits):
    then = int(time.time()) + 200
    server.script = [refuses(429, formatdate(then, usegmt=True))]
    fetch()
    assert then - time.time() <= waits[0] <= 200


@pytest.mark.parametrize("text", ["soon", "-5", "0", "Wed, 21 Oct 2015 07:28:00 GMT"])
def test_a_retry_after_of_no_use_leaves_the_usual_wait(server, waits, text):
    server.script = [refuses(429, text)]
    fetch()
    assert 1 <= waits[0] <= 1.25


def test_a_very_long_pause_is_left_to_the_reader(server, waits):
    server.script = [refuses(429, "3600")]
    with pytest.raises(InputError, match="pause of 60 minutes"):
        fetch()
    assert not waits


@pytest.mark.parametrize("length", [True, False])
def test_a_cut_download_goes_on_for_as_long_as_bytes_arrive(server, length):
    server.script = [answers(cut=30_000, length=length)] * 10
    fetch()
    assert server.starts == list(range(0, 300_000, 30_000))


@pytest.mark.parametrize(
    ("script", "starts"),
    [
        ([answers(cut=999), answers(ranges=False)], [0, 999]),
        ([answers(cut=999), answers(ranges=False, cut=50)], [0, 999, 50]),
        ([answers(cut=999), answers(most=2000)], [0, 999, 2999]),
        ([answers(cut=999), refuses(503)], [0, 999, 999]),
        ([answers(CONTENT[::-1], cut=999)], [0, 999, 0]),
        ([answers(CONTENT * 2, cut=400_000)], [0, 400_000, 0]),
    ],
    ids=["no ranges", "no ranges, cut", "short range", "busy", "other file", "longer file"],
)
def test_earlier_bytes_are_used_only_if_they_fit(server, script, starts):
    server.script = list(script)
    fetch()
    assert server.starts == starts


def test_a_file_that_has_changed_for_good_is_discarded(server, tmp_path):
    server.script = [answers(cut=999), *[answers(CONTENT[::-1])] * 9]
    with pytest.raises(InputError, match="checksum"):
        fetch()
    assert server.starts == [0, 999, 0]
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_a_server_that_never_gets_further_is_given_up(server):
    server.script = [answers(ranges=False, cut=999)] * 99
    with pytest.raises(InputError, match="connection failed"):
        fetch()
    assert len(server.starts) == 6


def test_a_compressed_answer_is_continued_from_its_unpacked_bytes(server):
    def compressed(request):
        body = gzip.compress(CONTENT)
        request.send_response(200)
        request.send_header("Content-Encoding", "gzip")
        request.send_header("Content-Length", len(body))
        request.end_headers()
        request.wfile.write(body[:100_000])

    server.script = [compressed]
    fetch()
    assert len(server.starts) == 2
    assert server.starts[1] > 100_000


def test_a_later_call_goes_on_where_one_gave_up(server):
    server.script = [answers(cut=999), *[hangs_up] * 5]
    with pytest.raises(InputError, match=r"connection failed.*TAILBOOK_MIRROR"):
        fetch()
    fetch()
    assert server.starts == [0, *[999] * 6]


def test_a_later_call_goes_on_where_a_killed_one_stopped(server, tmp_path):
    killed = threading.Event()
    server.script = [lambda request: (answer(request, cut=999), killed.wait(300))]
    program = f"from tailbook.data._download import fetch; fetch({FILE!r}, {SHA256!r})"
    with subprocess.Popen([sys.executable, "-c", program]) as process:
        while [part.stat().st_size for part in tmp_path.rglob("*.part")] != [999]:
            assert process.poll() is None
            time.sleep(0.02)
        process.kill()
    killed.set()
    fetch()
    assert server.starts == [0, 999]


def test_progress_and_waits_are_shown(server, monkeypatch, capsys):
    monkeypatch.setattr(_download, "QUIET_SECONDS", 0)
    server.script = [answers(cut=150_000), refuses(429, "45")]
    fetch()
    shown = capsys.readouterr().err
    assert " 50%|" in shown
    assert "file 1 of 1, big.csv: the server answered 429 Too Many Requests" in shown
    assert "next try in 45 s" in shown
    assert "100%|" in shown
