"""Tables of the points that did finish, for a study that cannot be completed."""

from pathlib import Path

import pandas as pd

from nok.config.layout import log_file, partial_folder, plan_folder
from nok.config.methods import METHODS
from nok.errors import NokError
from nok.pipeline.plans import read_plan
from nok.storage.netcdf import Header
from nok.studies.tables.optimal import optimal_table
from nok.studies.tables.points import points_table, read_headers, settings_row
from nok.studies.tables.writing import write_csv


def write_partial(study: str, results: Path) -> tuple[int, int]:
    """Fill `<study>/partial/` if points are missing. Returns how many are, and of how many."""
    files = sorted((results / plan_folder(study)).glob("*.json"))
    if not files:
        raise NokError(f'{results}: no study "{study}" has been run here; check --results.')
    points = list(dict.fromkeys(point for file in files for point in read_plan(file).points))
    headers: dict[str, Header] = {}
    gaps = []
    for point in points:
        try:
            if not (results / point.file).exists():
                raise NokError(_last_words(results / log_file(point.name)))
            headers |= read_headers([point], results)
        except NokError as error:
            gaps.append(settings_row(point) | {"reason": str(error), "log": log_file(point.name)})
    if not gaps:
        return 0, len(points)
    folder, done = (
        results / partial_folder(study),
        [point for point in points if point.file in headers],
    )
    names = list({name: None for point in points for name in point.settings()})
    missing = pd.DataFrame(gaps, columns=[*names, "reason", "log"], dtype=object)
    write_csv(missing, folder / "missing.csv")
    write_csv(points_table(done, headers), folder / "points.csv")
    if all(METHODS[point.method].kind is None for point in points):
        write_csv(_mark_gaps(optimal_table(done, headers), missing), folder / "optimal.csv")
    return len(gaps), len(points)


def _mark_gaps(optimal: pd.DataFrame, missing: pd.DataFrame) -> pd.DataFrame:
    # Which settings there are depends on the models and on the arguments of users' kernels.
    names = [name for name in missing.columns.drop(["reason", "log"]) if name in optimal]

    def settings(table: pd.DataFrame) -> list[tuple[object, ...]]:
        rows = table[names].itertuples(index=False)
        return [tuple(None if pd.isna(cell) else cell for cell in row) for row in rows]

    counts = pd.Series(settings(missing)).value_counts().to_dict()
    return optimal.assign(seeds_missing=[counts.get(row, 0) for row in settings(optimal)])


def _last_words(log: Path) -> str:
    if not log.exists():
        return "not started"
    lines = log.read_text(encoding="utf-8", errors="replace").strip().splitlines()
    return f"its log ends: {lines[-1]}" if lines else "interrupted, or still running"
