"""Locks that end with their process, even after SIGKILL, and so cannot go stale.

They are POSIX record locks, which NFS, GPFS and Lustre (mounted with `flock`) honour across nodes.
On a file system without locks, every caller gets the lock.
"""

import errno
import fcntl
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nok.errors import NokError


def try_lock(path: Path) -> bool:
    """Hold `path` until this process ends. False if another process holds it."""
    return _acquire(_open(path), wait=False)


@contextmanager
def locked(path: Path, on_wait: Callable[[], object] = lambda: None) -> Iterator[None]:
    """Hold `path` during the block, after waiting for any other holder. No file is left."""
    while True:
        descriptor = _open(path)
        try:
            if not _acquire(descriptor, wait=False):
                on_wait()
                _acquire(descriptor, wait=True)
            # The last holder deleted the file that it held, and a lock on that one excludes nobody.
            if _is_at(descriptor, path):
                try:
                    yield
                finally:
                    path.unlink(missing_ok=True)
                return
        finally:
            os.close(descriptor)


def _open(path: Path) -> int:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except OSError as error:
        raise NokError(f"{path.parent}: cannot be written: {error.strerror}.") from None


def _acquire(descriptor: int, wait: bool) -> bool:
    try:
        fcntl.lockf(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except OSError as error:
        return error.errno not in (errno.EAGAIN, errno.EACCES)
    return True


def _is_at(descriptor: int, path: Path) -> bool:
    with suppress(OSError):
        return os.path.samestat(os.fstat(descriptor), path.stat())
    return False
