"""Writing a file so that readers see the old content or the new, never a part."""

import errno
import os
import re
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from nok.errors import NokError

NO_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
ABANDONED_AFTER_SECONDS = 3600


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path beside `path`, and rename it to `path` if the block succeeds.

    A process that holds the old file open keeps its content. The temporary name ends in
    ".partial", so that no search for results finds it: name the format when writing to it.
    """
    path = Path(path)
    temporary = path.with_name(f".{path.name}.{_host()}-{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        remove_leftovers(path)
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(path)
    except (OSError, RuntimeError) as error:
        if _is_out_of_space(error, temporary):
            raise NokError(
                f"{path}: cannot be written, because the disk or your quota is full. "
                "Nothing was damaged; free some space and run the same command again."
            ) from error
        if isinstance(error, OSError):
            raise NokError(f"{path}: cannot be written: {error}.") from error
        raise
    finally:
        with suppress(OSError):
            temporary.unlink()


def remove_leftovers(path: Path) -> None:
    """Delete the temporary files that killed writers of `path` left behind."""
    pattern = re.compile(re.escape(f".{path.name}.") + r"(\w*)-(\d+)\.partial")
    with suppress(OSError):
        for name in os.listdir(path.parent):
            match = pattern.fullmatch(name)
            if match and _is_abandoned(path.with_name(name), match[1], int(match[2])):
                path.with_name(name).unlink(missing_ok=True)


def _host() -> str:
    return re.sub(r"\W", "_", socket.gethostname().split(".")[0])[:24]


def _is_abandoned(temporary: Path, host: str, pid: int) -> bool:
    if time.time() - temporary.stat().st_mtime > ABANDONED_AFTER_SECONDS:
        return True
    if host != _host():
        return False
    import psutil

    try:
        return bool(psutil.Process(pid).status() == psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return True
    except psutil.AccessDenied:
        return False


def _is_out_of_space(error: Exception, temporary: Path) -> bool:
    if getattr(error, "errno", None) in NO_SPACE:
        return True
    # HDF5 reports a full disk as "HDF error" or "Permission denied", so ask the disk itself.
    try:
        with temporary.open("ab") as file:
            file.write(os.urandom(1 << 20))
            file.flush()
            os.fsync(file.fileno())
    except OSError as probe:
        return probe.errno in NO_SPACE
    return False
