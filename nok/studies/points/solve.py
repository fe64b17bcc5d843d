"""Solving a point into its file, with checkpoints, progress and provenance."""

import os
import platform
import shutil
import sys
import time
import warnings
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from nok.config.layout import checkpoint_file, spare_file
from nok.config.methods import METHODS, NUMERICS_VERSION, load
from nok.config.settings import SETTINGS, Point
from nok.errors import NokWarning
from nok.storage.atomic import atomic_write
from nok.storage.checkpoints import Checkpoints
from nok.storage.netcdf import write_dataset
from nok.studies.points.progress import progress_observer


def solve_point(point: Point, path: Path, checkpoint: Path, interval: float = 60.0) -> None:
    """Solve with `point.threads` threads, resuming from `checkpoint` if it is there."""
    used, threads = point.effective(), point.threads or 1
    # The file is shared by all points with its hash, so it holds no value that they differ in.
    point = Point(**used, threads=threads)
    run = load(METHODS[point.method].run)
    with (
        Checkpoints(checkpoint, point.key, interval) as checkpoints,
        progress_observer(sys.stderr, point.name.rpartition("_")[0]) as progress,
        warnings.catch_warnings(),
    ):
        warned = _record_warnings()
        start = time.perf_counter()
        result = run(
            point, threads=threads, observers=[checkpoints, progress], resume=checkpoints.load()
        )
        dataset = result.to_xarray()
        provenance = {
            "unused_settings": " ".join(name for name in SETTINGS if name not in used),
            "wall_seconds": round(time.perf_counter() - start, 3),
            "warnings": " ".join(warned),
            "key": point.key,
            "numerics_version": NUMERICS_VERSION,
            "created": datetime.now(UTC).isoformat(timespec="seconds"),
            "software": _software(),
        }
        write_dataset(dataset, path, point.settings() | provenance)
    checkpoints.clear()


def ensure_point(point: Point, results: Path, interval: float = 60.0) -> Path:
    """The point's file under `results`, solved now unless it is already there."""
    path = results / point.file
    if not restore_point(point, results):
        solve_point(point, path, results / checkpoint_file(point.name), interval)
    return path


def keep_spare(point: Point, results: Path) -> None:
    """Give the file a second name. When a grouped job fails, Snakemake deletes its siblings' files."""
    spare = results / spare_file(point.name)
    if not spare.exists():
        _link(results / point.file, spare)


def restore_point(point: Point, results: Path) -> bool:
    """Whether the point's file exists, after bringing back its spare if need be."""
    path, spare = results / point.file, results / spare_file(point.name)
    if not path.exists() and spare.exists():
        _link(spare, path)
    return path.exists()


def _link(source: Path, target: Path) -> None:
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        os.link(source, target)
    except OSError:
        # Some file systems have no hard links.
        with atomic_write(target) as temporary:
            shutil.copyfile(source, temporary)


def _record_warnings() -> list[str]:
    """Collect nok's warnings, and still show them at once: a long run may be worth stopping."""
    warned: list[str] = []
    show = warnings.showwarning

    def record(message, category, *place):  # type: ignore[no-untyped-def]
        if issubclass(category, NokWarning):
            if str(message) in warned:
                return
            warned.append(str(message))
        show(message, category, *place)

    warnings.simplefilter("always", NokWarning)
    warnings.showwarning = record
    return warned


def _software() -> str:
    packages = [f"{name} {version(name)}" for name in ("nok", "numpy", "ducc0", "numba")]
    return ", ".join([*packages, f"Python {platform.python_version()}", platform.machine()])
