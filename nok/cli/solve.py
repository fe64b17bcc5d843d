"""`nok solve`."""

import argparse
import dataclasses
import os
import shlex
from collections.abc import Mapping
from typing import Any

from nok.cli.parser import flag
from nok.config.document import Entry, parse_document
from nok.config.expand import parse_entry
from nok.config.values import Real, show
from nok.errors import InputError
from nok.resources import estimate
from nok.settings import SETTINGS, Point, SettingError

NOT_CONVERGED = 3
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMEXPR_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "DUCC0_NUM_THREADS",
)


def solve(options: argparse.Namespace) -> int:
    point = point_from_flags(options)
    interval = checkpoint_interval(options)
    if options.output and options.output.is_dir():
        raise InputError(f'--output: "{options.output}" is a folder; name a file, like point.nc.')
    threads = point.threads or min(estimate(point).threads, _cores())
    point = dataclasses.replace(point, threads=threads)
    limit_threads(threads)

    from nok.storage.netcdf import read_header
    from nok.storage.points import ensure_point, keep_spare, solve_point

    if path := options.output:
        solve_point(point, path, path.with_name(f"{path.name}.checkpoint.npz"), interval)
    else:
        path = ensure_point(point, options.results, interval)
        if options.job:
            keep_spare(point, options.results)
    outcome = read_header(path).attributes
    print(f"{path}: {_summary(outcome)}")
    return 0 if outcome["converged"] or options.job else NOT_CONVERGED


def checkpoint_interval(options: argparse.Namespace) -> float:
    entry = Entry(options.checkpoint_seconds, "--checkpoint-seconds")
    return float(parse_entry(entry, Real(above=0)))


def limit_threads(threads: int) -> None:
    """The libraries size their thread pools on import, so this comes before NumPy's."""
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, str(threads)))


def point_from_flags(options: argparse.Namespace, base: Mapping[str, Any] = {}) -> Point:
    typed = {k: v for k, v in vars(options).items() if k in SETTINGS and v is not None}
    if "snapshots" in typed:
        typed["snapshots"] = parse_document(typed["snapshots"], Entry(None, "--snapshots")).raw
    try:
        return Point.parse({**base, **typed})
    except SettingError as error:
        raise InputError(f"{flag(error.key)}: {error.reason}") from None


def flags_of(point: Point) -> str:
    """The flags, quoted for a shell, with which `nok solve` gives this point."""
    changed = {k: v for k, v in point.effective().items() if v != SETTINGS[k].default}
    return shlex.join(f"{flag(key)}={show(value)}" for key, value in changed.items())


def _summary(outcome: Mapping[str, Any]) -> str:
    words = [str(outcome[key]) for key in ("morphology", "phase") if key in outcome]
    if (noun := outcome.get("morphology")) in ("bubbles", "holes"):
        words = [f"{noun} {outcome[f'n_{noun}']}", f"lattice {outcome['lattice']}"]
    words += [f"{key} {outcome[key]:.8g}" for key in ("energy", "energy_density") if key in outcome]
    if not outcome["converged"]:
        words.append(f"NOT CONVERGED ({outcome.get('status')}). {outcome.get('message', '')}")
    return ", ".join(words)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
