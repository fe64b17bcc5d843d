"""How far each competing count lies above the ground state, a panel per setting."""

from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes

from nok.studies.figures import curves, panels, style
from nok.studies.study import Step
from nok.studies.tables.writing import read_csv

# Per cent. The axis is linear below this, so that the winner's zero has a place.
_LINEAR = 0.01
_LEVELS = {"stripes": (2, "--"), "holes": (3, "-."), "uniform": (4, ":"), "mixed": (5, "-")}


def draw(step: Step, results: Path) -> None:
    table, axes = read_csv(results / step.inputs[0]), step.arguments["axes"]
    marked = dict(step.arguments["published"])
    table["above"] = 100 * table["energy_gap"] / (table["energy"] - table["energy_gap"]).abs()
    figure, parts = panels.facets(
        panels.groups(table, axes), height=1.7, widest=4, xlabel="bubbles", sharey=True
    )
    for panel, part in parts:
        _draw_setting(panel, part, marked.get(part[axes[0]].iloc[0]) if marked else None)
        panel.set_title(style.describe(part.iloc[0], axes))
    figure.axes[0].set_yscale("symlog", linthresh=_LINEAR, linscale=0.5)
    figure.axes[0].set_ylim(-_LINEAR, max(2 * table["above"].max(), 1))
    figure.supylabel("energy above the ground state, in %")
    panels.shared_legend(figure, figure.axes, 4)
    style.save(figure, results / step.outputs[0])


def _draw_setting(panel: Axes, part: pd.DataFrame, published: int | None) -> None:
    bubbles = part[part["morphology"] == "bubbles"]
    kinds = curves.cluster_kinds(bubbles).fillna("")
    for (ranked, kind), same in bubbles.groupby(["ranked", kinds]):
        name, face = ("ranked on a fine grid", None) if ranked else ("screened only", "white")
        panel.plot(
            same["n_bubbles"],
            same["above"],
            style.CLUSTER_MARKERS.get(kind, "o"),
            color=style.COLOURS[0],
            mfc=face,
            ms=4,
            label=(kind if ranked else f"{kind}, screened") if kind else name,
        )
    for _, row in part[part["morphology"] != "bubbles"].iterrows():
        colour, dashes = _LEVELS[row["morphology"]]
        name = row["morphology"] + (", undecided" if row["undecided"] else "")
        panel.axhline(row["above"], color=style.COLOURS[colour], ls=dashes, lw=1, label=name)
    curves.mark_doubts(panel, bubbles, "n_bubbles", "above")
    if published is not None:
        panel.axvline(published, color=style.COLOURS[1], lw=4, alpha=0.3, label="the paper's count")
    panel.margins(x=0.1)
    style.integer_axis(panel.xaxis)
    panel.locator_params(axis="x", nbins=6)
