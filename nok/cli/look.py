"""`nok inspect` and `nok analyse`."""

import argparse
import json
import math
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from nok.config.flags import point_from_flags
from nok.config.settings import SETTINGS
from nok.errors import InputError, NokError
from nok.storage.netcdf import open_point, read_header

_PATTERN = (
    "morphology",
    "n_bubbles",
    "n_stripes",
    "n_holes",
    "lattice",
    "psi4",
    "psi6",
    "q4",
    "q6",
)


def inspect(options: argparse.Namespace) -> None:
    header = read_header(options.file)
    stored = dict(header.attributes)
    unused = str(stored.pop("unused_settings", "")).split()
    settings = {name: stored.pop(name) for name in SETTINGS if name in stored}
    sections = {
        "settings": {name: value for name, value in settings.items() if name not in unused},
        "results": stored,
        "candidates": header.candidates,
    }
    _print(sections, options.json)
    if options.plot:
        with open_point(options.file) as point:
            if "u" not in point:
                raise InputError(f"{options.file}: holds no field u to draw; drop --plot.")
            if settings["method"] == "bulk":
                from nok.studies.bulk import crystals

                _save(crystals.gallery([options.file], [""]), options.plot)
                return
            _plot(point["u"], options.plot)


def analyse(options: argparse.Namespace) -> None:
    """A file that nok wrote is judged with its own settings, unless flags say otherwise."""
    from nok.geometry.grid import Grid, resample
    from nok.models.energy import Energy
    from nok.patterns import analyse as analyse_pattern
    from nok.storage.readers.files import read_field
    from nok.studies.points.methods import grid_of, model_of

    dim = point_from_flags(argparse.Namespace(dim=options.dim)).dim if options.dim else None
    u = read_field(options.file, dim=dim, variable=options.variable)
    flags = [name for name in SETTINGS if hasattr(options, name)]
    base = {name: value for name, value in _own_settings(options.file).items() if name in flags}
    point = point_from_flags(options, base | {"dim": u.ndim, "grid": max(8, *u.shape)})
    grid = grid_of(point)
    if options.grid:
        u = resample(u, grid.shape)
    else:
        grid = Grid(u.shape, grid.cell)
    pattern, energy = analyse_pattern(u, grid), Energy(model_of(point), grid)
    parts = energy.parts(u)
    used = {name: value for name, value in point.effective().items() if name in flags}
    results = {
        "energy": parts.total,
        **{f"energy_{name}": value for name, value in parts._asdict().items()},
        "residual": float(abs(energy.gradient(u)).max()),
        **{name: getattr(pattern, name) for name in _PATTERN},
    }
    bubbles = [
        {**dict(zip("xyz", centre, strict=False)), "size": size}
        for centre, size in zip(pattern.centroids.tolist(), pattern.sizes.tolist(), strict=True)
    ]
    settings = used | {"grid": list(grid.shape)}
    _print({"settings": settings, "results": results, "bubbles": bubbles}, options.json)
    if options.plot:
        sides = zip("xyz", grid.shape, strict=False)
        axes = {x: [point.half_width * (2 * j / n - 1) for j in range(n)] for x, n in sides}
        _plot(xr.DataArray(u, axes, list(axes)), options.plot)


def _own_settings(path: Path) -> dict[str, Any]:
    try:
        return read_header(path).attributes if path.suffix.lower() == ".nc" else {}
    except NokError:
        return {}


def _print(sections: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print(json.dumps(_finite(sections), indent=2))
        return
    for title, content in sections.items():
        if not content:
            continue
        print(title)
        if isinstance(content, list):
            lines = pd.DataFrame(content).to_string(index=False).splitlines()
        else:
            shown = {
                key: value for key, value in _finite(content).items() if value not in (None, "")
            }
            lines = [f"{key:<18} {_text(value)}" for key, value in shown.items()]
        print(*(f"  {line}" for line in lines), sep="\n")


def _text(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _finite(value: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _plot(u: xr.DataArray, path: Path) -> None:
    from nok.studies.figures import fields

    _save(fields.gallery([fields.picture_of(u)], [""]), path)


def _save(figure: Any, path: Path) -> None:
    from nok.studies.figures.style import save

    save(figure, path if path.suffix in (".png", ".pdf") else path.with_name(f"{path.name}.png"))
