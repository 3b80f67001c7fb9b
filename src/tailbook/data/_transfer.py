"""Fetch one file over HTTP: try again after a passing fault, and go on where it stopped."""

import hashlib
import random
import re
from contextlib import suppress
from time import sleep
from typing import BinaryIO, Protocol

import requests
from urllib3 import Retry
from urllib3.exceptions import DecodeError, HTTPError, InvalidHeader, MaxRetryError

WRONG_CHECKSUM = "its SHA-256 checksum is not the catalog's, so the file was discarded"
_TIMEOUT_SECONDS = 30
_TRIES = 6  # in a row that bring no new byte; the waits between them double from one second
_TRIES_OFFLINE = 3  # if the server was never reached
_LONGEST_WAIT = 300


class Progress(Protocol):
    """What a transfer tells whoever waits for it."""

    def received(self, size: int, share: float) -> None: ...

    def waiting(self, cause: str, seconds: float) -> None: ...


class TransferError(Exception):
    """A try failed. The message says why in a few words."""

    def __init__(self, cause: str, tries: int = _TRIES, wait: float = 0) -> None:
        super().__init__(cause)
        self.tries, self.wait = tries, wait


def transfer(address: str, part: BinaryIO, sha256: str, progress: Progress) -> None:
    """Complete ``part``, which is open for appending and may hold the file's start already.

    The checksum takes the place of ``If-Range``: if old and new bytes together fail it, the old
    ones were of another file or damaged, and the transfer starts again.
    """
    failures, reached, longest = 0, False, 0
    while not _is_whole(part, sha256):
        try:
            _request(address, part, sha256, progress)
        except TransferError as error:
            reached = reached or error.tries != _TRIES_OFFLINE
            size = part.seek(0, 2)
            failures, longest = (1, size) if size > longest else (failures + 1, longest)
            if failures >= (_TRIES if reached and error.tries > 1 else error.tries):
                raise
            if error.wait > _LONGEST_WAIT:
                pause = f"and asks for a pause of {error.wait / 60:.0f} minutes"
                raise TransferError(f"{error} {pause}") from None
            # The random part keeps processes that failed together from returning together.
            seconds = max(error.wait, 2 ** (failures - 1) * random.SystemRandom().uniform(1, 1.25))
            progress.waiting(str(error), seconds)
            sleep(seconds)


def _request(address: str, part: BinaryIO, sha256: str, progress: Progress) -> None:
    """Ask for the missing bytes. If the earlier ones prove useless, return with ``part`` empty."""
    start = part.seek(0, 2)
    # A range of a compressed answer could not be unpacked.
    headers = {"Range": f"bytes={start}-", "Accept-Encoding": "identity"} if start else {}
    try:
        with requests.get(address, headers=headers, stream=True, timeout=_TIMEOUT_SECONDS) as reply:
            if start and not _fits(reply, start):
                part.truncate(0)
                return
            _check_status(reply)
            if reply.status_code != 206:  # The server sends all of it.
                start = part.truncate(0)
            length = reply.headers.get("Content-Length", "")
            total = start + int(length) if length.isdecimal() else 0
            while block := reply.raw.read1(1 << 16, decode_content=True):
                part.write(block)
                part.flush()
                share = (start + reply.raw.tell()) / total if total else 0
                progress.received(part.seek(0, 2), share)
            ended = bool(total or reply.raw.chunked)
            whole = reply.headers.get("Content-Range", "").rpartition("/")[2]
    except (requests.RequestException, HTTPError) as error:
        raise _lost(error) from None
    if _is_whole(part, sha256):
        return
    if whole.isdecimal() and start < part.seek(0, 2) < int(whole):  # It sent a shorter range.
        return
    if not ended:  # Without a length, a cut connection looks like the end of the file.
        raise TransferError("the connection failed, or the file's checksum is not the catalog's")
    part.truncate(0)
    if not start:
        raise TransferError(WRONG_CHECKSUM, tries=1)


def _fits(reply: requests.Response, start: int) -> bool:
    """Tell whether the answer to a range request leaves the bytes before ``start`` of use."""
    if reply.status_code != 206:
        return reply.status_code != 416
    plain = reply.headers.get("Content-Encoding", "identity") == "identity"
    return plain and bool(re.match(rf"bytes {start}-", reply.headers.get("Content-Range", "")))


def _check_status(reply: requests.Response) -> None:
    status, asked = reply.status_code, reply.headers.get("Retry-After", "")
    if status in (200, 203, 206):
        return
    wait = 0.0
    with suppress(InvalidHeader, ValueError, OverflowError):
        wait = Retry().parse_retry_after(asked)
    passing = status in (408, 429) or status >= 500 or (status == 403 and asked)
    cause = f"the server answered {status} {reply.reason}"
    raise TransferError(cause, _TRIES if passing else 1, wait)


def _lost(error: Exception) -> TransferError:
    cause = f"the connection failed ({type(error).__name__})"
    if error.args and isinstance(error.args[0], MaxRetryError):  # No connection was made.
        return TransferError(cause, _TRIES_OFFLINE)
    passing = isinstance(error, requests.ConnectionError | requests.Timeout | HTTPError)
    if passing and not isinstance(error, ValueError | DecodeError):
        return TransferError(cause)
    return TransferError(str(error).rstrip("."), tries=1)


def _is_whole(part: BinaryIO, sha256: str) -> bool:
    part.seek(0)
    return hashlib.sha256(part.read()).hexdigest() == sha256
