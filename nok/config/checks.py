"""Settings that are each valid, but that a job could not solve together."""

import math
import os
from collections.abc import Collection, Iterable

from nok.config.definitions import COUNTED_STARTS, LATTICE_STARTS, SettingError, Settings
from nok.config.geometries import GEOMETRIES, foreign_to
from nok.config.methods import METHODS
from nok.config.models import MODELS, TENSIONS, TERNARY_ONLY
from nok.config.values import show

MAX_GRID = {1: 2**22, 2: 8192, 3: 512}
MIN_SIDE_POINTS = 8
MAX_SNAPSHOT_BYTES = 16 * 2**30
# The lattices that a packed start compares grow with the square of the count in 3D.
MAX_PACKED_3D = 2000
# The power kernel's symbol takes memory in proportion to the horizon.
MAX_HORIZON_STEPS = 1e7
_ASPECTS = {"aspect": "y", "aspect_z": "z"}


def check_combination(point: Settings, used: Collection[str]) -> None:
    """`used` names the settings that affect the point's result."""
    if point.geometry != "box":
        _check_round(point)
    if point.kernel == "power" and "alpha" in used and point.alpha >= point.dim + 2:
        raise SettingError(
            "alpha",
            f"{show(point.alpha)} is too large; the power kernel needs "
            f"alpha < {point.dim + 2} in {point.dim}D.",
        )
    if "half_width" in used and (point.aspect != 1 or point.aspect_z != 1):
        _check_box(point, used)
    elif point.grid > MAX_GRID[point.dim]:
        raise _grid_too_large(point)
    _check_scales(point, used)
    if "omega_1" in used:
        _check_species(point)
    if "initial" in used and point.initial != "random":
        _check_start(point)
    if "t_end" in used:
        _check_times(point)


def check_sides(point: Settings, highest_dim: int) -> None:
    """An aspect must mean something, at least in the highest dimension of the point's study."""
    for dim, (name, axis) in enumerate(_ASPECTS.items(), 2):
        if highest_dim < dim and getattr(point, name) != 1:
            raise SettingError(
                name, f"a {point.dim}D box has no {axis} side; drop this, or set dim: {dim}."
            )


def check_applies(given: Iterable[str], models: Collection[str]) -> None:
    """Each setting that was given must belong to one of a study's models."""
    for name in given:
        if name in TERNARY_ONLY and "ternary" not in models:
            raise SettingError(
                name, "the binary model has no such setting; drop this, or set model: ternary."
            )


def check_belongs(given: Iterable[str], geometries: Collection[str]) -> None:
    """Each setting that was given must belong to one of a study's geometries."""
    for name in given:
        if all(name in foreign_to(geometry) for geometry in geometries):
            owners = [each for each, choice in GEOMETRIES.items() if name in choice.settings]
            raise SettingError(
                name,
                f"a {' or '.join(sorted(geometries))} has no such setting; "
                f"drop this, or set geometry to {' or '.join(owners)}.",
            )


def _check_round(point: Settings) -> None:
    name, choice = point.geometry, GEOMETRIES[point.geometry]
    if (only := METHODS[point.method].geometry) not in (None, name):
        raise SettingError(
            "geometry", f'"{point.method}" has no meaning on a {name}; it needs geometry: {only}.'
        )
    if point.dim != 2:
        raise SettingError("dim", f"a {name} has two dimensions; drop this, or set geometry: box.")
    if point.grid > choice.most:
        raise SettingError(
            "grid", f"{point.grid} is too large; the limit is {choice.most} on a {name}."
        )
    if name == "sphere" and point.kernel == "power" and point.delta > 2 * point.radius:
        raise SettingError(
            "delta",
            f"{show(point.delta)} is longer than the sphere's diameter, "
            f"{show(2 * point.radius)}; lower it, or raise radius.",
        )


def _check_species(point: Settings) -> None:
    if (only := METHODS[point.method].model) not in (None, point.model):
        raise SettingError("method", f'"{point.method}" needs model: {only}.')
    if not 1e-30 < (total := point.omega_1 + point.omega_2) < 1 - 1e-12:
        raise SettingError(
            next((name for name in ("omega_2", "omega_1") if name in vars(point)), "omega"),
            f"omega_1 + omega_2 is {total:.12g}; it must lie between 0 and 1, "
            "so that the species and the background both have room.",
        )
    tensions = {name: getattr(point, name) for name in TENSIONS}
    for phase, (name, tension) in enumerate(reversed(tensions.items())):
        if not sum(tensions.values()) - 2 * tension > 1e-12 * tension:
            others = " + ".join(other for other in tensions if other != name)
            raise SettingError(
                name,
                f"{show(tension)} is not below {others} = {sum(tensions.values()) - tension:.12g}, "
                f"so S{phase} is not positive; lower it, or raise those.",
            )


def _grid_too_large(point: Settings) -> SettingError:
    return SettingError(
        "grid", f"{point.grid} is too large; the limit is {MAX_GRID[point.dim]} in {point.dim}D."
    )


def _check_box(point: Settings, used: Collection[str]) -> None:
    if "grid" not in used:
        return
    counts = {name: point.grid * getattr(point, name) for name in _ASPECTS if name in used}
    if not counts and point.grid > MAX_GRID[point.dim]:
        raise _grid_too_large(point)
    for name, count in counts.items():
        if count < MIN_SIDE_POINTS - 0.5:
            raise SettingError(
                name,
                f"{show(getattr(point, name))} leaves {count:.2g} points along {_ASPECTS[name]}, "
                f"and a side needs {MIN_SIDE_POINTS}; raise it or the grid.",
            )
    # Counted in floats, since Point.size cannot round an overflow.
    size, limit = point.grid * math.prod(counts.values()), MAX_GRID[point.dim] ** point.dim
    if size > limit:
        raise SettingError(
            "grid",
            f"{point.grid} is too large for this box, which would have {size:.3g} points; "
            f"the limit is {limit:,} in {point.dim}D. Lower the grid or the aspect.",
        )


def _check_scales(point: Settings, used: Collection[str]) -> None:
    """Values whose powers or ratios would overflow."""
    extent, domain = point.extent, point.geometry
    if not 1e-30 < extent < 1e30:
        raise SettingError(
            GEOMETRIES[domain].length,
            f"{show(extent)} is out of range; use a unit near the {domain}'s size.",
        )
    if not 1e-9 <= point.epsilon / extent <= 1e9:
        fault = "small" if point.epsilon < extent else "large"
        raise SettingError(
            "epsilon", f"{show(point.epsilon)} is too {fault} for this {domain}; check its unit."
        )
    if point.omega < 1e-30:
        raise SettingError("omega", f"{show(point.omega)} is too small to hold a bubble; raise it.")
    step = point.spacing if "grid" in used else point.epsilon
    if point.delta > step * (MAX_HORIZON_STEPS if point.kernel == "power" else 1e100):
        raise SettingError(
            "delta", f"{show(point.delta)} is too large for this {domain}; check its unit."
        )
    if point.kernel == "fractional" and point.s * abs(math.log10(2 * math.pi / step)) > 100:
        raise SettingError("s", f"{show(point.s)} is too large; k^(2s) overflows on this grid.")


def _check_start(point: Settings) -> None:
    for name, model in MODELS.items():
        if point.initial in model.starts and point.model != name:
            raise SettingError("initial", f'"{point.initial}" needs model: {name}; choose another.')
    for name, geometry in GEOMETRIES.items():
        if point.initial in geometry.starts and point.geometry != name:
            raise SettingError(
                "initial",
                f'"{point.initial}" has no meaning on a {point.geometry}; it needs geometry: {name}.',
            )
    if point.initial in LATTICE_STARTS and point.dim != 2:
        raise SettingError("initial", f'"{point.initial}" is a 2D start; choose another.')
    if point.initial in COUNTED_STARTS and point.count is None:
        raise SettingError("initial", f'"{point.initial}" needs a count, like count: 9.')
    if point.initial == "packed" and point.method == "stationary":
        raise SettingError(
            "initial",
            '"packed" depends on the kernel, so it cannot be the source of method: stationary; '
            "choose another, like bump.",
        )
    if point.initial in ("packed", *MODELS[point.model].starts):
        limit = min(point.size, MAX_PACKED_3D) if point.dim == 3 else point.size
        if (point.count or 0) > limit:
            raise SettingError(
                "count",
                f"{point.count} bubbles do not fit a {point.initial} start; "
                f"the limit here is {limit}.",
            )
    if point.starts_from_file and not os.path.isfile(point.initial):
        raise SettingError("initial", f'there is no file "{point.initial}"; check its path.')


def _check_times(point: Settings) -> None:
    if point.snapshots and point.t_end is not None and point.snapshots[-1] > point.t_end:
        raise SettingError(
            "snapshots",
            f"{show(point.snapshots[-1])} is after t_end ({show(point.t_end)}); "
            "drop it or raise t_end.",
        )
    if (
        point.snapshots
        and (size := 8 * point.species * point.size * len(point.snapshots)) > MAX_SNAPSHOT_BYTES
    ):
        raise SettingError(
            "snapshots",
            f"they need {size / 2**30:.0f} GiB and the limit is "
            f"{MAX_SNAPSHOT_BYTES // 2**30} GiB; take fewer, or a coarser grid.",
        )
    if point.scheme == "bdf2":
        _check_steps(point)


def _check_steps(point: Settings) -> None:
    """Only a fixed step limits the times: the adaptive scheme lands on any."""
    if max((point.t_end or 0, *point.snapshots[-1:])) / point.tau > 2**53:
        raise SettingError("tau", f"{show(point.tau)} is too small to count the steps; raise it.")
    if point.t_end is None:
        return
    steps = round(point.t_end / point.tau)
    if not math.isclose(steps * point.tau, point.t_end, rel_tol=1e-9):
        raise SettingError(
            "t_end",
            f"{show(point.t_end)} is not a whole number of steps of tau = {show(point.tau)}; "
            f"try {max(steps, 1) * point.tau:.12g}.",
        )
