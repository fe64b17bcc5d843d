"""The one definition of a point's settings.

Validation, the flags of `nok solve`, the schema and the reference page all derive from `Point`.
"""

import dataclasses
import functools
import hashlib
import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from nok.config.layout import point_file
from nok.config.methods import BDF2_ONLY, METHODS, NUMERICS_VERSION
from nok.config.series import Series
from nok.config.values import (
    Choice,
    GridSteps,
    Integer,
    Nullable,
    Real,
    Text,
    Type,
    clean,
    show,
    suggest,
    tidy,
)
from nok.errors import InputError

MAX_GRID = {1: 2**22, 2: 8192, 3: 512}
MAX_SNAPSHOT_BYTES = 16 * 2**30
FIELD_SUFFIXES = (".nc", ".npy", ".mat")
STARTS = (
    "random",
    "disc",
    "square",
    "hexagonal",
    "packed",
    "stripes",
    "uniform",
    "interval",
    "sine",
    "bump",
)
LATTICE_STARTS = ("square", "hexagonal")
COUNTED_STARTS = (*LATTICE_STARTS, "packed", "stripes")
SEEDED_STARTS = ("random", "packed", *LATTICE_STARTS)


class SettingError(InputError):
    """A refused setting. `key` lets the caller add where it was typed."""

    def __init__(self, key: str, reason: str) -> None:
        super().__init__(f"{key}: {reason}")
        self.key, self.reason = key, reason


@dataclass(frozen=True)
class Setting:
    """A config key. A list makes it a sweep axis, unless its type is a `Series`."""

    default: Any
    type: Type
    help: str
    label: str = ""
    # Added after points were first stored. At its default it stays out of their hashes.
    added: bool = False


class Start(Text):
    def parse(self, raw: Any) -> str:
        if (text := clean(raw)) in STARTS:
            return text
        if text.endswith(FIELD_SUFFIXES):
            return str(raw).strip()
        raise InputError(
            f'"{raw}" is neither a named start nor a .nc, .npy or .mat file; '
            f"{suggest(text, STARTS)}"
        )

    def describe(self) -> str:
        return f"{Choice(STARTS).describe()}, or a `.nc`, `.npy` or `.mat` file"


def _setting(default: Any, kind: Type, help: str, label: str = "", added: bool = False) -> Any:
    definition = Setting(default, kind, help, label, added)
    return dataclasses.field(default=default, metadata={"setting": definition})


_POSITIVE, _NOT_NEGATIVE = Real(above=0), Real(minimum=0)
_SYMMETRY = "The model is the same for omega and 1 - omega, with the phases swapped."


@dataclass(frozen=True, kw_only=True)
class Point:
    """Everything that one solver job needs. Build one from typed text with `Point.parse`."""

    dim: int = _setting(2, Integer(1, 3), "Number of space dimensions.", "dimension $d$")
    half_width: float = _setting(1.0, _POSITIVE, "X: the periodic box is [−X, X)^dim.", "$X$")
    aspect: float = _setting(1.0, _POSITIVE, "The box's y side over its x side.", added=True)
    aspect_z: float = _setting(1.0, _POSITIVE, "The box's z side over its x side.", added=True)
    grid: int = _setting(
        512, Integer(8), "Points along x; the other axes keep about that spacing.", "grid $N$"
    )
    epsilon: float = _setting(
        0.0390625, Real(above=0, in_steps=True), "ε: interface width.", r"$\varepsilon$"
    )
    omega: float = _setting(
        0.1, Real(above=0, maximum=0.5, too_large=_SYMMETRY), "ω: volume fraction.", r"$\omega$"
    )
    penalty: float = _setting(1000.0, _NOT_NEGATIVE, "M: strength of the volume penalty.", "$M$")
    kernel: str = _setting("power", Choice(("power", "gaussian")), "Kernel of the operator L_δ.")
    alpha: float = _setting(
        0.0, _NOT_NEGATIVE, "α: exponent of the power kernel, below dim + 2.", r"$\alpha$"
    )
    delta: float = _setting(
        0.5, Real(minimum=0, in_steps=True), "δ: horizon; 0 is the local model.", r"$\delta$"
    )
    gamma: float = _setting(2000.0, _NOT_NEGATIVE, "γ: long-range strength.", r"$\gamma$")
    interface: str = _setting(
        "local", Choice(("local", "nonlocal")), "Operator of the interface term: −Δ or L_δ."
    )
    indicator: str = _setting(
        "smooth", Choice(("smooth", "linear")), "f(u) in the long-range term: 3u² − 2u³ or u."
    )
    method: str = _setting(
        "search",
        Choice(METHODS),
        "search finds the ground state, relax a nearby minimum, flow follows the BDF2 dynamics. "
        "bulk belongs to its kind; stationary solves L_δ u = initial, for kind: convergence.",
    )
    initial: str = _setting("random", Start(), "The field to start from.", "start")
    field_scale: str = _setting(
        "auto",
        Choice(("auto", "unit", "symmetric", "byte")),
        "Whether a file's field runs over [0, 1], [−1, 1] or 0–255; auto tells from its values.",
        added=True,
    )
    count: int | None = _setting(
        None,
        Nullable(Integer(1, 10_000)),
        "Bubbles of a square, hexagonal or packed start, or stripes of a striped one.",
        "initial count",
    )
    seed: int = _setting(0, Integer(0, 2**32 - 1), "Seed of the random start and of the search.")
    tolerance: float = _setting(
        1e-5, _POSITIVE, "Stop when max|δE/δu| is below this; for flow, max|ΔU|/τ."
    )
    max_steps: int | None = _setting(
        None, Nullable(Integer(1)), "Step limit; null is the method's own finite limit."
    )
    scheme: str = _setting(
        "bdf2",
        Choice(("bdf2", "adaptive")),
        "The paper's fixed step, or steps chosen to meet `accuracy`.",
        added=True,
    )
    accuracy: float = _setting(
        1e-3, Real(1e-10, 0.1), "The adaptive scheme's local error in u.", added=True
    )
    tau: float = _setting(1e-3, _POSITIVE, "τ: time step.", r"$\tau$")
    stabilizer_a: float = _setting(5000.0, _NOT_NEGATIVE, "A: the local stabiliser.", "$A$")
    stabilizer_b: float = _setting(5.0, _NOT_NEGATIVE, "B: the long-range stabiliser.", "$B$")
    startup: str = _setting(
        "euler", Choice(("euler", "repeat")), "First step: Euler (second order), or U⁻¹ = U⁰."
    )
    t_end: float | None = _setting(
        None, Nullable(_POSITIVE), "Time to stop at; null runs until the tolerance is met.", "$T$"
    )
    snapshots: tuple[float, ...] = _setting(
        (),
        Series(_NOT_NEGATIVE, limit=10_000, ordered=True),
        "Times at which to store the field. This list is one value, not a sweep axis.",
    )
    record_every: int | None = _setting(
        None,
        Nullable(Integer(1)),
        "Steps between history rows; null thins them as it goes.",
    )
    threads: int | None = _setting(
        None,
        Nullable(Integer(1, 1024)),
        "Threads of a solver job; null chooses from the grid. Not part of the point's hash.",
    )

    @classmethod
    def parse(cls, typed: Mapping[str, Any]) -> Self:
        """A checked point from values as people type them."""
        return cls.from_values({key: parse_setting(key, raw) for key, raw in typed.items()})

    @classmethod
    def from_values(cls, values: Mapping[str, Any]) -> Self:
        """A checked point from values that `parse_setting` gave."""
        step = 2 * values.get("half_width", cls.half_width) / values.get("grid", cls.grid)
        lengths = {k: tidy(v.steps * step) for k, v in values.items() if isinstance(v, GridSteps)}
        point = cls(**{**values, **lengths})
        point._check_combination()
        return point

    def replace(self, **typed: Any) -> Self:
        """A checked copy with some settings changed."""
        changes = {key: parse_setting(key, raw) for key, raw in typed.items()}
        return self.from_values(self.settings() | changes)

    def settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in SETTINGS}

    def effective(self) -> dict[str, Any]:
        """Just the settings that affect the result."""
        unused = {"threads", *METHODS[self.method].ignores}
        if self.delta == 0:
            unused |= {"kernel", "alpha", "interface"}
        if self.kernel != "power":
            unused.add("alpha")
        if "initial" not in unused and self.initial not in COUNTED_STARTS:
            unused.add("count")
        if self.method == "flow" and self.initial not in SEEDED_STARTS:
            unused.add("seed")
        if self.method == "flow" and self.t_end is not None:
            unused.add("tolerance")
        if not self.starts_from_file or "initial" in unused:
            unused.add("field_scale")
        unused |= {"aspect", "aspect_z"} - set(("aspect", "aspect_z")[: self.dim - 1])
        unused |= set(BDF2_ONLY) if self.scheme == "adaptive" else {"accuracy"}
        return {name: getattr(self, name) for name in SETTINGS if name not in unused}

    @property
    def sides(self) -> tuple[float, ...]:
        """The box's length along each axis."""
        return tuple(2 * self.half_width * a for a in (1, self.aspect, self.aspect_z)[: self.dim])

    @property
    def size(self) -> int:
        """About how many points the stored field has."""
        return math.prod(max(1, round(self.grid * side / self.sides[0])) for side in self.sides)

    @property
    def starts_from_file(self) -> bool:
        return self.initial not in STARTS

    @functools.cached_property
    def key(self) -> str:
        """A hash of the effective settings, the numerics version and any initial file's bytes."""
        content = {
            name: value
            for name, value in self.effective().items()
            if not (SETTINGS[name].added and value == SETTINGS[name].default)
        } | {"numerics_version": NUMERICS_VERSION}
        if self.starts_from_file and "initial" in content:
            content["initial"] = _file_digest(self.initial)
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:16]

    @functools.cached_property
    def name(self) -> str:
        """A readable, unique name; the folder keeps listings short."""
        used = self.effective()
        words = ["gaussian"] if used.get("kernel") == "gaussian" else []
        words += [f"{k}{used[k]:.10g}" for k in ("alpha", "delta", "gamma", "seed") if k in used]
        stem = "_".join([*words, self.key]).replace("+", "")
        return f"{self.method}_{self.dim}d/{stem}"

    @property
    def file(self) -> str:
        """The point's NetCDF file, relative to the results folder."""
        return point_file(self.name)

    def _check_combination(self) -> None:
        used = self.effective()
        if "alpha" in used and self.alpha >= self.dim + 2:
            raise SettingError(
                "alpha",
                f"{show(self.alpha)} is too large; the power kernel needs "
                f"alpha < {self.dim + 2} in {self.dim}D.",
            )
        if self.grid > MAX_GRID[self.dim]:
            raise SettingError(
                "grid",
                f"{self.grid} is too large; the limit is {MAX_GRID[self.dim]} in {self.dim}D.",
            )
        if "initial" in used:
            self._check_start()
        if used.get("snapshots"):
            self._check_snapshots()

    def _check_start(self) -> None:
        if self.initial in LATTICE_STARTS and self.dim != 2:
            raise SettingError("initial", f'"{self.initial}" is a 2D start; choose another.')
        if self.initial in COUNTED_STARTS and self.count is None:
            raise SettingError("initial", f'"{self.initial}" needs a count, like count: 9.')
        if self.starts_from_file and not os.path.isfile(self.initial):
            raise SettingError("initial", f'there is no file "{self.initial}"; check its path.')

    def _check_snapshots(self) -> None:
        if self.t_end is not None and self.snapshots[-1] > self.t_end:
            raise SettingError(
                "snapshots",
                f"{show(self.snapshots[-1])} is after t_end ({show(self.t_end)}); "
                "drop it or raise t_end.",
            )
        size = 8 * self.grid**self.dim * len(self.snapshots)
        if size > MAX_SNAPSHOT_BYTES:
            raise SettingError(
                "snapshots",
                f"they need {size / 2**30:.0f} GiB and the limit is "
                f"{MAX_SNAPSHOT_BYTES // 2**30} GiB; take fewer, or a coarser grid.",
            )


SETTINGS: dict[str, Setting] = {f.name: f.metadata["setting"] for f in dataclasses.fields(Point)}


def parse_setting(key: str, raw: Any) -> Any:
    """The canonical value of one setting."""
    if key not in SETTINGS:
        raise SettingError(key, f"unknown setting; {suggest(key, SETTINGS)}")
    try:
        return SETTINGS[key].type.parse(raw)
    except InputError as error:
        raise SettingError(key, str(error)) from None


def _file_digest(path: str) -> str:
    try:
        status = os.stat(path)
        return _digest_once(path, status.st_mtime_ns, status.st_size)
    except OSError as error:
        raise SettingError("initial", f'cannot read "{path}": {error.strerror}.') from None


@functools.cache
def _digest_once(path: str, *version: int) -> str:
    with open(path, "rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
