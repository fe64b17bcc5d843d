"""A point: the settings of one solver job, and the name that they give its file."""

import functools
import hashlib
import json
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from nok.config.checks import MAX_GRID, MAX_SNAPSHOT_BYTES, check_combination, check_sides
from nok.config.definitions import (
    COUNTED_STARTS,
    FIELD_SUFFIXES,
    KERNEL_SETTINGS,
    KERNELS,
    LATTICE_STARTS,
    READING,
    SEEDED_STARTS,
    SETTINGS,
    STARTS,
    Setting,
    SettingError,
    Settings,
    Start,
    parse_setting,
    setting_of,
)
from nok.config.kernels import KernelFile, read_kernel
from nok.config.layout import point_file
from nok.config.methods import BDF2_ONLY, METHODS, NUMERICS_VERSION
from nok.config.values import GridSteps, show, tidy

__all__ = [
    "COUNTED_STARTS",
    "FIELD_SUFFIXES",
    "LATTICE_STARTS",
    "MAX_GRID",
    "MAX_SNAPSHOT_BYTES",
    "SEEDED_STARTS",
    "SETTINGS",
    "STARTS",
    "Point",
    "Setting",
    "SettingError",
    "Start",
    "parse_setting",
    "setting_of",
]

_DEFAULTS = {name: setting.default for name, setting in SETTINGS.items()}
_NAMES = frozenset(SETTINGS)
_ADDED = [name for name, setting in SETTINGS.items() if setting.added]
_ENCODE = json.JSONEncoder(sort_keys=True, check_circular=False).encode


@dataclass(frozen=True, kw_only=True, init=False)
class Point(Settings):
    """Everything that one solver job needs. Build one from typed text with `Point.parse`.

    The further arguments of a user's kernel are keywords and attributes like any setting.
    """

    kernel_file: KernelFile | None = None
    kernel_values: tuple[tuple[str, Any], ...] = ()

    def __init__(self, /, **values: Any) -> None:
        # Defaults stay on the class, so a sweep's many points are small and quick to make.
        if not _NAMES.issuperset(values) or values.get("kernel", "power") not in KERNELS:
            values = _with_kernel(values)
        object.__setattr__(self, "__dict__", values)

    @classmethod
    def parse(cls, typed: Mapping[str, Any]) -> Self:
        """A checked point from values as people type them."""
        point = cls().replace(**typed)
        check_sides(point, point.dim)
        return point

    @classmethod
    def from_values(cls, values: Mapping[str, Any]) -> Self:
        """A checked point from values that `parse_setting` gave."""
        if GridSteps in map(type, values.values()):
            step = 2 * values.get("half_width", cls.half_width) / values.get("grid", cls.grid)
            values = {
                k: tidy(v.steps * step) if isinstance(v, GridSteps) else v
                for k, v in values.items()
            }
        point = cls(**values)
        check_combination(point, point._used())
        return point

    @classmethod
    def from_stored(cls, attributes: Mapping[str, Any]) -> Self:
        """The point that `stored()` described, or that a file of any release holds.

        Nothing is checked or read, so the files that the point names need not exist.
        """
        arguments = tuple(str(attributes.get("kernel_arguments") or "").split())
        further = (*arguments, *str(attributes.get("kernel_unused") or "").split())
        values = {k: _restored(k, attributes[k]) for k in (*SETTINGS, *further) if k in attributes}
        if digest := attributes.get("kernel_digest"):
            values["kernel_file"] = KernelFile(values["kernel"], digest, arguments)
        return cls(**values)

    def replace(self, /, **typed: Any) -> Self:
        """A checked copy with some settings changed."""
        values = vars(self).copy()
        values.pop("key", None), values.pop("name", None)
        further = [name for name, _ in self.kernel_values]
        if (
            "kernel" in typed
            and (kernel := parse_setting("kernel", typed["kernel"])) not in KERNELS
        ):
            values["kernel_file"] = read_kernel(kernel)
            further += values["kernel_file"].arguments
        for key, raw in typed.items():
            values[key] = parse_setting(key, raw, further)
        return self.from_values(values)

    def settings(self) -> dict[str, Any]:
        """Every setting, then a user kernel's further arguments."""
        values = _DEFAULTS | vars(self)
        for name in ("key", "name", "kernel_file", "kernel_values"):
            values.pop(name, None)
        return values

    def effective(self) -> dict[str, Any]:
        """Just the settings that affect the result."""
        return {name: getattr(self, name) for name in self._used()}

    def stored(self) -> dict[str, Any]:
        """The settings, and what tells which version of a user's kernel they belong to."""
        values = self.settings()
        arguments = self.kernel_file.arguments if self.kernel_file else ()
        if unused := [name for name, _ in self.kernel_values if name not in arguments]:
            values["kernel_unused"] = " ".join(unused)
        if self.kernel_file:
            values["kernel_digest"] = self.kernel_file.digest
            values["kernel_arguments"] = " ".join(arguments)
        return values

    @functools.cached_property
    def key(self) -> str:
        """A hash of the effective settings, the numerics version and the bytes of files named."""
        content = self.effective()
        for name in _ADDED:
            if name in content and content[name] == _DEFAULTS[name]:
                del content[name]
        content["numerics_version"] = NUMERICS_VERSION
        if "initial" in content and self.starts_from_file:
            content["initial"] = _file_digest(self.initial)
        if self.kernel_file:
            content["kernel"] = self.kernel_file.digest
        return hashlib.sha256(_ENCODE(content).encode()).hexdigest()[:16]

    @functools.cached_property
    def name(self) -> str:
        """A readable, unique name; the folder keeps listings short."""
        used = self._used()
        if self.kernel_file:
            stem = os.path.basename(self.kernel)[:-3][:32]
            words = [stem, *(_word(k, getattr(self, k)) for k in self.kernel_file.arguments)]
            words = [re.sub(r"[^A-Za-z0-9_.-]+", "-", "_".join(words))[:100].lstrip(".-")]
        else:
            words = [self.kernel] if "kernel" in used and self.kernel != "power" else []
            words += [f"{k}{getattr(self, k):.10g}" for k in KERNEL_SETTINGS if k in used]
        words += [f"{k}{getattr(self, k):.10g}" for k in ("gamma", "seed") if k in used]
        stem = "_".join([*words, self.key]).replace("+", "")
        return f"{self.method}_{self.dim}d/{stem}"

    @property
    def file(self) -> str:
        """The point's NetCDF file, relative to the results folder."""
        return point_file(self.name)

    def _used(self) -> Mapping[str, None]:
        if self.kernel_file:
            kernel = ("kernel", "interface", *self.kernel_file.arguments)
        elif self.delta == 0 and "delta" in KERNELS[self.kernel]:
            # Both kernels with a horizon are then -Δ.
            kernel = ("delta",)
        else:
            kernel = ("kernel", "interface", *KERNELS[self.kernel])
        start = self.initial if self.initial in STARTS else None
        return _used(self.method, self.dim, kernel, start, self.scheme, self.t_end is not None)


@functools.cache
def _used(
    method: str, dim: int, kernel: tuple[str, ...], start: str | None, scheme: str, timed: bool
) -> Mapping[str, None]:
    """The names, in order, of the settings that affect the result. A file's `start` is None."""
    unused = {"kernel", "interface", *KERNEL_SETTINGS} - set(kernel)
    unused |= {"threads", *METHODS[method].ignores, *("aspect", "aspect_z")[dim - 1 :]}
    unused |= set(BDF2_ONLY) if scheme == "adaptive" else {"accuracy"}
    if start not in COUNTED_STARTS:
        unused.add("count")
    if start is not None or "initial" in unused:
        unused |= set(READING)
    if method == "flow" and start not in SEEDED_STARTS:
        unused.add("seed")
    if method == "flow" and timed:
        unused.add("tolerance")
    return dict.fromkeys(name for name in (*SETTINGS, *kernel) if name not in unused)


def _with_kernel(values: dict[str, Any]) -> dict[str, Any]:
    """Add the kernel's file and its defaults, and gather the arguments that are not nok's."""
    file, kernel = values.pop("kernel_file", None), values.get("kernel", "power")
    values = dict(values.pop("kernel_values", ())) | values
    if kernel in KERNELS:
        file = None
    else:
        file = file if file and file.path == kernel else read_kernel(kernel)
        values |= {"kernel": file.path} | (file.complete(values) if file.function else {})
    further = tuple(sorted((k, v) for k, v in values.items() if k not in SETTINGS))
    return values | {"kernel_file": file, "kernel_values": further}


def _restored(name: str, value: Any) -> Any:
    """NetCDF has no null, and gives a list of one as a number; JSON has no tuples."""
    value = value.tolist() if hasattr(value, "tolist") else value
    value = None if value == "null" else value
    if name != "snapshots":
        return value
    return () if value is None else tuple(value) if isinstance(value, list | tuple) else (value,)


def _word(name: str, value: Any) -> str:
    return (
        f"{name}{value:.10g}".replace("+", "")
        if isinstance(value, float)
        else f"{name}-{show(value)}"
    )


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
