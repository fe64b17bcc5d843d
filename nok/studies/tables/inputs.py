"""What a step's job works from: its input tables, and the further points that it solves."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from nok.config.settings import Point
from nok.storage.netcdf import Header
from nok.studies.points.solve import ensure_point
from nok.studies.study import Step
from nok.studies.tables.points import read_headers
from nok.studies.tables.writing import read_csv


def named_tables(step: Step, results: Path) -> dict[str, pd.DataFrame]:
    """The step's inputs, by the names in its argument `tables`."""
    named = zip(step.arguments["tables"], step.inputs, strict=True)
    return {name: read_csv(results / file) for name, file in named}


def solved(point: Point, step: Step, results: Path) -> Path:
    """The point's file, solved now with the step's threads unless it is already there.

    The step runs again when that file is deleted or replaced.
    """
    assert step.solves is not None
    granted = point.replace(threads=step.solves.threads)
    path = ensure_point(granted, results, step.checkpoint_seconds, step.fields)
    step.further.add(point.name)
    return path


def solved_headers(points: Iterable[Point], step: Step, results: Path) -> dict[str, Header]:
    """Like `read_headers`, for points that may not be solved yet."""
    points = list(points)
    for point in points:
        solved(point, step, results)
    return read_headers(points, results)
