"""The files that decide whether a point is solved, kept or solved again.

Snakemake deletes a job's output just before it starts the job, even if another job has solved the
point meanwhile. So a finished point gets a second name, its spare, from which it is put back.
"""

import os
import shutil
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from nok.config.layout import checkpoint_file, point_file, spare_file
from nok.config.settings import Point
from nok.storage.atomic import atomic_write
from nok.storage.locks import locked


def sole_solver(checkpoint: Path) -> AbstractContextManager[None]:
    """Wait until no other job works on the point that has this checkpoint."""
    note = f"Waiting for another job that is solving {checkpoint.stem}."
    # Not to the log, which is that job's until it ends.
    return locked(checkpoint.with_suffix(".lock"), lambda: print(note, flush=True))


def is_solved(name: str, results: Path) -> bool:
    return (results / point_file(name)).exists() and not _request(name, results).exists()


def keep_spare(point: Point, results: Path) -> None:
    """Give the point's file its second name."""
    _link(results / point.file, results / spare_file(point.name))


def restore_point(point: Point, results: Path) -> bool:
    """Whether the point is solved, after bringing back its spare if need be."""
    _link(results / spare_file(point.name), results / point.file)
    return is_solved(point.name, results)


@contextmanager
def kept(point: Point, results: Path) -> Iterator[None]:
    """If the point is solved, it still is after a block that deletes its file."""
    keep_spare(point, results)
    yield
    restore_point(point, results)


def restore_spares(results: Path) -> None:
    for name in _spares(results):
        _link(results / spare_file(name), results / point_file(name))


def drop_spares(results: Path) -> None:
    for name in _spares(results):
        (results / spare_file(name)).unlink(missing_ok=True)


def request_again(name: str, results: Path) -> None:
    """Have the next job that needs this point solve it afresh. Until then its file stays."""
    (results / spare_file(name)).unlink(missing_ok=True)
    (results / checkpoint_file(name)).unlink(missing_ok=True)
    _request(name, results).parent.mkdir(parents=True, exist_ok=True)
    _request(name, results).touch()


def mark_solved(name: str, results: Path) -> None:
    (results / spare_file(name)).unlink(missing_ok=True)
    _request(name, results).unlink(missing_ok=True)


def forget_earlier_runs(results: Path) -> None:
    """Between runs only a user deletes a point, and it must then stay deleted."""
    for name in _spares(results):
        if not (results / point_file(name)).exists():
            (results / spare_file(name)).unlink(missing_ok=True)
    for request in results.glob(str(_request("*/*", Path()))):
        request.unlink(missing_ok=True)


def _request(name: str, results: Path) -> Path:
    return (results / checkpoint_file(name)).with_suffix(".again")


def _spares(results: Path) -> list[str]:
    return [f"{path.parent.name}/{path.stem}" for path in results.glob(spare_file("*/*"))]


def _link(source: Path, target: Path) -> None:
    """Make `target` a second name of `source`, if only that one exists."""
    if target.exists() or not source.exists():
        return
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        os.link(source, target)
    except (FileExistsError, FileNotFoundError):
        # Another job came first.
        pass
    except OSError:
        # Some file systems have no hard links.
        with atomic_write(target) as temporary:
            shutil.copyfile(source, temporary)
