"""A place beside the target in which to build it, so that the target is complete or absent."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from xfugacity.errors import FugacityError


@contextmanager
def staging(target: Path, resume: bool) -> Iterator[Path]:
    """A hidden directory that one job at a time may hold.

    It is removed at the end, unless the job fails and may be resumed. One left by a killed job
    is removed by the next job that does not resume.
    """
    from filelock import FileLock, Timeout

    directory, lock_file = (target.with_name(f".{target.name}.{suffix}") for suffix in ("partial", "lock"))
    try:
        lock = FileLock(lock_file).acquire(timeout=0)
    except Timeout:
        raise FugacityError(f"Another job is writing {target}. Wait for it, or choose another name.") from None
    with lock:
        keep = resume
        try:
            _restore(directory / "earlier", target)
            if not resume:
                shutil.rmtree(directory, ignore_errors=True)
            directory.mkdir(exist_ok=True)
            yield directory
            keep = False
        finally:
            _restore(directory / "earlier", target)
            if not keep:
                shutil.rmtree(directory, ignore_errors=True)
            lock_file.unlink(missing_ok=True)


def publish(built: Path, target: Path) -> None:
    """Give the finished output its name. A directory cannot replace another in one step, so the old one steps aside."""
    if built.is_dir() and target.exists():
        earlier = built.with_name("earlier")
        shutil.rmtree(earlier, ignore_errors=True)
        target.rename(earlier)
    built.replace(target)


def _restore(earlier: Path, target: Path) -> None:
    if earlier.exists() and not target.exists():
        earlier.rename(target)
