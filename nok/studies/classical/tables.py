"""What each line of the phase diagrams says of the gyroid and the Frank–Kasper phases."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from nok.config.settings import Point
from nok.storage.netcdf import read_header
from nok.studies.points.methods import model_of
from nok.studies.study import Step
from nok.studies.tables.writing import read_csv, write_table

FRANK_KASPER = ("a15", "sigma", "c14", "c15")


def write_windows(step: Step, results: Path) -> None:
    rows = [row for view in step.arguments["views"] for row in _lines(view, results)]
    formats = dict.fromkeys(("gyroid_from", "gyroid_to", "gyroid_width", "fddd_width"), ".4f")
    formats |= {"over_onset": ".2f", "frank_kasper_gap": ".1e"}
    write_table(pd.DataFrame(rows), results / step.outputs[0], formats=formats)


def kernel_words(row: pd.Series) -> str:
    """Like "power, α = 0, δ = 0.3", from a row of `bulk.csv`."""
    if row["kernel"] == "fractional":
        return f"fractional, s = {row['s']:g}"
    if row["kernel"] not in ("power", "gaussian"):
        return Path(row["kernel"]).stem
    alpha = f"α = {row['alpha']:g}, " * (row["kernel"] == "power")
    return f"{row['kernel']}, {alpha}δ = {row['delta']:g}" if row["delta"] else "local"


def onset(point: Point) -> float:
    """The γ above which no ripple grows on u = ½; NaN if there is none."""
    k = np.geomspace(1e-3, 10, 4000) / point.epsilon

    def curvature(log_gamma: float) -> float:
        model = model_of(point.replace(omega=0.5, gamma=math.exp(log_gamma)))
        return float(model.dispersion(k, 0.5, point.dim, 1.0).min())

    ends = math.log(point.gamma) + np.array([-20, 20])
    return (
        math.exp(brentq(curvature, *ends))
        if curvature(ends[0]) < 0 < curvature(ends[1])
        else math.nan
    )


def _lines(view: dict[str, Any], results: Path) -> Iterator[dict[str, Any]]:
    table, boundaries = (
        read_csv(results / view["tables"][0]),
        read_csv(results / view["boundaries"]),
    )
    first = table.iloc[0]
    critical = onset(Point.from_stored(read_header(results / first["file"]).attributes))
    for gamma, rows in reversed(list(table.groupby("gamma"))):
        own, lowest = boundaries[boundaries["gamma"] == gamma], rows[rows["lowest"]]
        edges = np.array([rows["omega"].min(), *own["omega"], rows["omega"].max()])
        phases = np.array([lowest["phase"].iloc[0], *own["above"]])
        gyroid = np.flatnonzero(phases == "gyroid")
        rivals = rows[rows["phase"].str.removeprefix("inverse ").isin(FRANK_KASPER)]
        closest = rivals.sort_values("gap").head(1)
        doubts = lowest["message"][~(lowest["winner"] & lowest["converged"])]
        notes = [*own["note"].dropna(), *doubts]
        yield {
            "kernel": kernel_words(first),
            "gamma": gamma,
            "over_onset": round(gamma / critical, 3),
            "gyroid_width": np.diff(edges)[gyroid].sum(),
            "fddd_width": np.diff(edges)[phases == "fddd"].sum(),
            "frank_kasper_wins": bool(rivals["winner"].any()),
            "frank_kasper": next(iter(closest["phase"]), ""),
            "frank_kasper_gap": closest["gap"].min(),
            "gyroid_from": min(edges[gyroid], default=math.nan),
            "gyroid_to": max(edges[gyroid + 1], default=math.nan),
            "phases": ", ".join(phases),
            "note": "; ".join(dict.fromkeys(notes)),
        }
