"""`nok shrink`."""

import argparse
from pathlib import Path
from typing import Any

from nok.config.layout import LOCK_FILE, point_file
from nok.errors import NokError
from nok.storage.locks import try_lock
from nok.storage.netcdf import read_header
from nok.storage.rounding import ROUNDED_METHODS
from nok.storage.rounding import shrink as shrink_point
from nok.studies.points.files import drop_spares
from nok.studies.tables.errors import estimate_stored


def shrink(options: argparse.Namespace) -> None:
    results = options.results
    files = sorted(results.glob(point_file("*/*")))
    if not files:
        raise NokError(f"{results}: holds no points; check --results.")
    if not try_lock(results / LOCK_FILE):
        raise NokError(f"{results}: a snakemake run is using it; wait until it ends.")
    # A spare link would keep the large file on the disk.
    drop_spares(results)
    before = sum(file.stat().st_size for file in files)
    for file in files:
        stored = read_header(file).attributes
        if stored["method"] in ROUNDED_METHODS:
            shrink_point(file, options.fields, _estimates(file, stored))
    after = sum(file.stat().st_size for file in files)
    print(
        f"{results}: {len(files)} points took {before / 1e6:.1f} MB, and take {after / 1e6:.1f} MB."
    )


def _estimates(file: Path, stored: dict[str, Any]) -> dict[str, float]:
    """Tables work these out from the exact field, for a file of nok 0.1.0, which lacks them."""
    if "energy_error" in stored or stored["method"] == "bulk" or stored["status"] != "converged":
        return {}
    return dict(zip(("energy_error", "grid_per_digit"), estimate_stored(file), strict=True))
