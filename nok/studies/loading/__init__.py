"""Results back in Python: a study as one labelled dataset, a point as a state."""

import os
from pathlib import Path
from typing import Any

from nok.errors import InputError


def load(
    source: Any, results: str | os.PathLike[str] = "results", *, table: str | None = None
) -> Any:
    """A finished study as an `xarray.Dataset`, or a point file as a `nok.State`.

    The dataset has a dimension for each swept setting and the other settings as attributes. The
    fields `u` are read only when their values are asked for.

    Args:
        source: A study's name, the path of its folder, or the path of a point file, which may be
            one entry of a dataset's `file`.
        results: The results folder, in which a name is looked up.
        table: Another of the study's tables of points: "scan" for limits, "starts" for spread,
            "box" for bulk.

    Returns:
        The dataset, or the state, which has `relax()` and `plot()`.

    Examples:
        >>> study = nok.load("n_star_gamma")  # doctest: +SKIP
        >>> study.n_star.sel(gamma=2000).item()  # doctest: +SKIP
        4
        >>> nok.load(study.optimal_file.sel(gamma=2000)).plot()  # doctest: +SKIP
    """
    if getattr(source, "size", 1) != 1:
        raise InputError(f"load: {source.size} files were given; select one, as with .sel().")
    name = source.item() if hasattr(source, "item") else source
    if not isinstance(name, str | os.PathLike) or not os.fspath(name):
        raise InputError(f"load: {name!r} names no study or point; give a name or a path.")
    given, inside = Path(name).expanduser(), Path(results).expanduser() / name
    if given.suffix == ".nc" and not inside.is_dir():
        from nok.studies.loading.points import load_point

        return load_point(inside if inside.exists() and not given.exists() else given)
    from nok.studies.loading.studies import load_study, tables_of

    # A bare name is a study of `results` before it is a folder that happens to lie here.
    by_name = len(given.parts) == 1 and (tables_of(inside) or not tables_of(given.absolute()))
    return load_study(Path(os.path.abspath(inside if by_name else given)), table)
