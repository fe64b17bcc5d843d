"""Discretisation errors for point files that were written without them.

The file is neither solved again nor changed. The estimate takes some transforms of its field, so
it is kept in the results folder's cache.
"""

import contextlib
import json
import math
from pathlib import Path
from typing import Any

from nok.config.settings import Point
from nok.errors import NokError
from nok.storage.atomic import atomic_write
from nok.storage.netcdf import Header, open_point
from nok.studies.tables.ranking import SCREENING_ERROR, known

# Such a search chose its grids for these errors, as shares of the energy at stake. It ranked the
# closest rivals, and checked those within `_CLOSE` of the winner.
_RANKED, _CHECKED, _CLOSE = 3e-6, 3e-9, 1e-5


def with_errors(header: Header, point: Point, results: Path) -> Header:
    """The header, with an `energy_error` for the point and for each of its candidates."""
    stored, candidates = header.attributes, header.candidates
    if point.method == "bulk":
        for phase in candidates:
            if "energy_error" not in phase:
                phase["energy_error"] = abs(phase["tail"] * phase["energy_density"])
        return header
    if "energy_error" not in stored and "energy" in stored and stored["status"] == "converged":
        stored["energy_error"], stored["grid_per_digit"] = _cached(stored, results, point.file)
    for index, candidate in enumerate(candidates):
        if not known(candidate.get("energy_error")):
            own = stored["energy_error"] if known(stored.get("energy_error")) else 0.0
            # The first is the stored field, and no rival had a finer grid than it.
            candidate["energy_error"] = max(own, _nominal(candidate, candidates)) if index else own
    return header


def _nominal(candidate: dict[str, Any], candidates: list[dict[str, Any]]) -> float:
    lowest = candidates[0]["energy"]
    uniform = next((c["energy"] for c in candidates if c["morphology"] == "uniform"), math.inf)
    at_stake = min(lowest, max(uniform - lowest, 1e-5 * lowest))
    if not candidate["converged"]:
        return float(SCREENING_ERROR * at_stake)
    close = candidate["energy"] - lowest <= _CLOSE * at_stake
    return float((_CHECKED if close else _RANKED) * at_stake)


def _cached(stored: dict[str, Any], results: Path, file: str) -> list[float]:
    # The energy tells this solve from an earlier one of the same point.
    path = results / ".cache/energy_error" / f"{stored['key']}_{stored['energy']!r}.json"
    with contextlib.suppress(OSError, ValueError):
        return list(json.loads(path.read_bytes()))
    estimate = estimate_stored(results / file)
    with contextlib.suppress(OSError, NokError), atomic_write(path) as temporary:
        temporary.write_text(json.dumps(estimate), encoding="utf-8")
    return estimate


def estimate_stored(path: Path) -> list[float]:
    """`energy_error` and `grid_per_digit` of an equilibrium's file; NaN if it was rounded."""
    # Only these files make a table wait for the solver's imports.
    from nok.models.energy import Energy
    from nok.solvers.accuracy import estimate_error
    from nok.studies.points.methods import grid_of, model_of

    with open_point(path) as file:
        if "field_error" in file.attrs:
            return [math.nan, math.nan]
        stored, u = Point.from_stored(file.attrs), file["u"].values
    return list(map(float, estimate_error(Energy(model_of(stored), grid_of(stored)), u)))
