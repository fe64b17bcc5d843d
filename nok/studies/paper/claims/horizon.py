"""The effect of δ on the count."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from nok.studies.paper import published
from nok.studies.paper.claims import rules
from nok.studies.paper.claims.counts import count_trend, each_count
from nok.studies.paper.claims.rules import Claim, Tables


@rules.step_of
def write(tables: Tables, results: Path) -> Iterator[Claim]:
    _, counts = published.COUNTS["horizon_gaussian"]
    starts = tables["horizon_gaussian_starts"]
    claims = each_count("Gaussian kernel: N*", "horizon_gaussian", tables)
    for claim, (delta, count) in zip(claims, counts.items(), strict=True):
        reached = _reached(starts[starts["delta"] == delta], count)
        yield claim._replace(evidence=f"{claim.evidence} {reached}")
    yield count_trend(
        "Gaussian kernel: N* as δ grows", "falls", tables["horizon_gaussian"], "delta"
    )
    claim = count_trend(
        "Power kernel, α = 3.5: N* as δ grows", "rises", tables["horizon_power"], "delta"
    )
    starts = tables["horizon_power_starts"]
    bubbles = starts[starts["morphology"] == "bubbles"]
    totals = bubbles.assign(total=bubbles["n_bubbles"] * bubbles["starts"]).groupby("delta")
    means = rules.listed(totals["total"].sum() / totals["starts"].sum(), ".1f")
    yield claim._replace(evidence=f"{claim.evidence} Random starts end with {means} on average.")


def _reached(outcomes: pd.DataFrame, count: int) -> str:
    bubbles = outcomes[outcomes["morphology"] == "bubbles"]
    hits = bubbles["starts"][bubbles["n_bubbles"] == count].sum()
    ends = sorted(set(outcomes["morphology"]) - {"bubbles"})
    if len(bubbles):
        extremes = dict.fromkeys(bubbles["n_bubbles"].agg(["min", "max"]))
        ends.insert(0, f"{' to '.join(map(str, extremes))} bubbles")
    return f"Of {outcomes['starts'].sum()} random starts, {hits} end with {count}; they reach {', '.join(ends)}."
