"""The phase diagrams of the `classical` target, and a picture of each phase."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from nok.studies.bulk import crystals
from nok.studies.bulk.figures import draw_map, map_handles, ordered, palette_of, read_winners
from nok.studies.classical import theory
from nok.studies.classical.tables import kernel_words
from nok.studies.figures import style
from nok.studies.study import Step

_THEORY: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 0.7}


def draw_diagrams(step: Step, results: Path) -> None:
    """The first study fills the left of the figure, and the others share the right."""
    views = step.arguments["views"]
    tables = [read_winners(results / view["tables"][0]) for view in views]
    everything, figure = pd.concat(tables), style.new_figure(style.PAGE, 5.2)
    palette = palette_of(everything["phase"])
    layout: Any = [[0, index] for index in range(1, len(views))] or [[0, 0]]
    panels = figure.subplot_mosaic(layout, width_ratios=[3, 2])
    handles = map_handles(everything.assign(undecided=False), palette)
    theories = []
    for index, (view, table) in enumerate(zip(views, tables, strict=True)):
        first, panel = table.iloc[0], panels[index]
        draw_map(panel, table, view | {"logarithmic": [False, True]}, palette, results)
        panel.set_title(kernel_words(first))
        if kernel_words(first) == "local" and first["indicator"] == "linear":
            theories.append(_draw_theory(panel, first["epsilon"]))
    handles.append(Line2D([], [], color="black", marker=".", ls="", label="located boundary"))
    figure.legend(handles=handles + theories[:1], loc="outside lower center", ncols=4)
    style.save(figure, results / step.outputs[0])


def _draw_theory(panel: Axes, epsilon: float) -> Line2D:
    low, critical = panel.get_ylim()[0], theory.critical_gamma(epsilon)
    gamma = critical - (critical - low) * np.linspace(0, 1, 200) ** 2
    for ratio in theory.BOUNDARIES.values():
        panel.plot(theory.boundary_omega(ratio, gamma, epsilon), gamma, **_THEORY)
    panel.set_ylim(top=max(critical, panel.get_ylim()[1]))
    return Line2D([], [], label="weak-segregation theory", **_THEORY)


def draw_phases(step: Step, results: Path) -> None:
    with np.load(results / step.inputs[0]) as stored:
        found = {
            stored[f"words_{i}"][0]: (
                crystals.PeriodicField.of(stored[f"u_{i}"], stored[f"cell_{i}"]),
                "\n".join(stored[f"words_{i}"]),
            )
            for i in range(len(stored) // 3)
        }
    shown = [found[name] for name in ordered(found)]
    samples, titles = [sample for sample, _ in shown], [title for _, title in shown]
    figure = crystals.gallery(samples, titles) if found else style.new_figure()
    style.save(figure, results / step.outputs[0])
