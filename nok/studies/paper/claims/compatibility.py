"""Table 1, the 1D profiles, and the rates that the paper proves."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from nok.studies.paper import published
from nok.studies.paper.claims import rules
from nok.studies.paper.claims.rules import Claim, Tables

# Errors below this are rounding, and say nothing of a rate.
_FLOOR = 1e-12


@rules.step_of
def write(tables: Tables, results: Path) -> Iterator[Claim]:
    yield from _table_1(tables["compatibility"])
    line = tables["compatibility_1d"]
    yield rules.trend(
        "1D profiles: the distance to the local solution as δ falls",
        "falls",
        line["error"].tolist(),
        f"L² distances at t = {line['time'].iloc[0]:g} for δ = {rules.listed(line['delta'])}, from one "
        "whole period of the sine, since the paper's start is not periodic.",
        ".3g",
    )
    yield rules.second_order("Order in δ, in 3D", tables["compatibility_3d"])
    for (dim, alpha), curve in tables["compatibility_stationary"].groupby(["dim", "alpha"]):
        yield rules.second_order(f"Order in δ, stationary problem, {dim}D, α = {alpha:g}", curve)
    for start, curve in tables["compatibility_printed"].groupby("initial"):
        yield rules.second_order(f"Order in δ, printed model, {start} start", curve)
    for delta, curve in tables["compatibility_grid"].groupby("delta"):
        yield _spectral(f"Convergence in N, printed model, smooth start, δ = {delta:g}", curve)


def _table_1(table: pd.DataFrame) -> Iterator[Claim]:
    for time, entries in published.TABLE_1.items():
        curve = table[table["time"] == time]
        rows = curve.set_index("delta").reindex(list(entries))
        for delta, (error, rate) in entries.items():
            row, where = rows.loc[delta], f"Table 1, T = {time:g}, δ = {delta:g}"
            matrix = (
                "The largest singular value of the difference, which is MATLAB's norm of a matrix, "
                f"is {row['error_matrix']:.4e}: {row['error_matrix'] / error:.3g} times the paper's."
            )
            claim = rules.number(f"{where}: error", error, row["error"], matrix)
            first = time == min(published.TABLE_1) and delta == max(entries)
            yield rules.calibration(claim) if first else claim
            if rate is not None:
                yield rules.order(f"{where}: rate", rate, row["rate"])
        yield rules.second_order(f"Table 1, T = {time:g}: order in δ", curve)


def _spectral(claim: str, curve: pd.DataFrame) -> Claim:
    """No fixed order: the rate between grids keeps growing."""
    rates = curve["rate"][curve["error"] > _FLOOR].dropna().to_numpy()
    holds = (np.diff(rates) > 0).all() if len(rates) > 1 else None
    evidence = f"The errors are {rules.listed(curve['error'], '.1e')} on N = {rules.listed(curve['grid'])}."
    return rules.judge(claim, "the rate keeps growing", rules.listed(rates, ".1f"), holds, evidence)
