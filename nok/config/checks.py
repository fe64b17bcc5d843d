"""Settings that are each valid, but cannot be solved together."""

import os
from collections.abc import Collection

from nok.config.definitions import COUNTED_STARTS, LATTICE_STARTS, SettingError, Settings
from nok.config.values import show

MAX_GRID = {1: 2**22, 2: 8192, 3: 512}
MAX_SNAPSHOT_BYTES = 16 * 2**30


def check_combination(point: Settings, used: Collection[str]) -> None:
    if point.kernel == "power" and "alpha" in used and point.alpha >= point.dim + 2:
        raise SettingError(
            "alpha",
            f"{show(point.alpha)} is too large; the power kernel needs "
            f"alpha < {point.dim + 2} in {point.dim}D.",
        )
    if point.grid > MAX_GRID[point.dim]:
        raise SettingError(
            "grid",
            f"{point.grid} is too large; the limit is {MAX_GRID[point.dim]} in {point.dim}D.",
        )
    if "initial" in used:
        _check_start(point)
    if "snapshots" in used and point.snapshots:
        _check_snapshots(point)


def _check_start(point: Settings) -> None:
    if point.initial in LATTICE_STARTS and point.dim != 2:
        raise SettingError("initial", f'"{point.initial}" is a 2D start; choose another.')
    if point.initial in COUNTED_STARTS and point.count is None:
        raise SettingError("initial", f'"{point.initial}" needs a count, like count: 9.')
    if point.starts_from_file and not os.path.isfile(point.initial):
        raise SettingError("initial", f'there is no file "{point.initial}"; check its path.')


def _check_snapshots(point: Settings) -> None:
    if point.t_end is not None and point.snapshots[-1] > point.t_end:
        raise SettingError(
            "snapshots",
            f"{show(point.snapshots[-1])} is after t_end ({show(point.t_end)}); "
            "drop it or raise t_end.",
        )
    size = 8 * point.grid**point.dim * len(point.snapshots)
    if size > MAX_SNAPSHOT_BYTES:
        raise SettingError(
            "snapshots",
            f"they need {size / 2**30:.0f} GiB and the limit is "
            f"{MAX_SNAPSHOT_BYTES // 2**30} GiB; take fewer, or a coarser grid.",
        )
