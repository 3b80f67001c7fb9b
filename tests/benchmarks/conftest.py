"""Time tailbook and a peer in the same run, on one core, and print the ratios at the end."""

import time

import pytest
from threadpoolctl import threadpool_limits

_ROWS = []


def _best_time(work):
    """Warm up, then take the least processor time of up to five runs."""
    result = work()
    times = []
    while len(times) < 5 and sum(times) < 3:
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times), result


@pytest.fixture
def race(monkeypatch):
    """Return a function that times ``ours`` and ``peer`` and gives back both results.

    ``peer_share`` is the share of the work that a slow peer does; its time is scaled up by it.
    A missed target is reported and fails nothing: only wrong answers do.
    """
    monkeypatch.setenv("TAILBOOK_JOBS", "1")

    def run(work, *, ours, peer, peer_name, target, peer_share=1.0):
        with threadpool_limits(1):
            our_time, our_result = _best_time(ours)
            peer_time, peer_result = _best_time(peer)
        _ROWS.append((work, peer_name, our_time, peer_time / peer_share, target))
        return our_result, peer_result

    return run


def pytest_terminal_summary(terminalreporter):
    if not _ROWS:
        return
    write = terminalreporter.write_line
    write("| Work | Peer | Ours (s) | Peer (s) | Times faster | Target |")
    write("|---|---|---:|---:|---:|---:|")
    for work, name, ours, peer, target in _ROWS:
        missed = "" if peer / ours >= target else " (missed)"
        write(
            f"| {work} | {name} | {ours:.3g} | {peer:.3g} | {peer / ours:.1f} | {target}{missed} |"
        )
