"""Keeping two jobs off one target, on file systems with and without flock."""

import errno
import os
import socket
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from xfugacity.errors import FugacityError

_HEARTBEAT = 5.0  # s
SILENCE = 60.0
"""Seconds without a sign of life after which another machine's job counts as dead."""


@contextmanager
def exclusive(target: Path) -> Iterator[None]:
    """Hold the lock file beside the target.

    flock dies with its job, so it is used where it works. Parallel file systems may lack it, or keep
    it within one node, so the file also names its holder, who touches it every few seconds.
    """
    path = target.with_name(f".{target.name}.lock")
    descriptor = _acquire(path)
    if descriptor is None:
        raise FugacityError(
            f"Another job is writing {target}. Wait for it, or choose another name. "
            f"A job that was killed on another machine lets go within {SILENCE:g} seconds."
        )
    done = threading.Event()

    def beat() -> None:
        while not done.wait(_HEARTBEAT):
            with suppress(OSError):
                os.utime(path)

    try:
        threading.Thread(target=beat, daemon=True).start()
        yield
    finally:
        done.set()
        path.unlink(missing_ok=True)
        os.close(descriptor)


def has_flock(directory: Path) -> bool:
    with suppress(OSError), tempfile.TemporaryFile(dir=directory) as file:
        return bool(_flock(file.fileno()))
    return False


def _acquire(path: Path) -> int | None:
    try:
        descriptor, is_new = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666), True
    except FileExistsError:
        descriptor, is_new = os.open(path, os.O_RDWR | os.O_CREAT, 0o666), False
    locked = _flock(descriptor)
    # A holder that finished meanwhile has removed the file that we opened.
    is_current = path.exists() and os.path.samestat(path.stat(), os.fstat(descriptor))
    if locked is False or not is_current or not (is_new or _is_abandoned(descriptor, bool(locked))):
        os.close(descriptor)
        return None
    with suppress(OSError):  # a full disk is reported by the write itself
        os.ftruncate(descriptor, 0)
        os.pwrite(descriptor, f"{socket.gethostname()} {os.getpid()}".encode(), 0)
    return descriptor


def _flock(descriptor: int) -> bool | None:
    """Whether the lock is now ours; None if the file system has no locks."""
    try:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (ImportError, OSError) as error:
        return False if getattr(error, "errno", None) in (errno.EWOULDBLOCK, errno.EACCES) else None
    return True


def _is_abandoned(descriptor: int, locked: bool) -> bool:
    host, _, process = os.pread(descriptor, 512, 0).decode(errors="replace").partition(" ")
    if time.time() - os.fstat(descriptor).st_mtime > SILENCE:
        return True
    if host != socket.gethostname():
        return locked and not host
    return locked or not _is_running(process)


def _is_running(process: str) -> bool:
    try:
        os.kill(int(process), 0)  # no signal is sent
    except (ProcessLookupError, ValueError):
        return False
    except PermissionError:
        pass
    return True
