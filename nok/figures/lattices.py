"""Square and hexagonal minima side by side, above the difference of their energies."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from nok.config.study import Step
from nok.figures import fields, style
from nok.tables.writing import read_csv

_ROWS = {"square": "square", "hexagonal": "hexagonal", "ground": "ground state"}


def draw(step: Step, results: Path) -> None:
    minima, crossings, scan = (read_csv(results / name) for name in step.inputs)
    axis = step.arguments["axis"]
    side = min(1.75, 6.0 / len(minima))
    figure = style.new_figure(max(side * len(minima) + 1.0, 5.0), 3 * (side + 0.1) + 2.2)
    above, below = figure.subfigures(2, height_ratios=[3 * (side + 0.1), 2.2])
    panels = above.subplots(3, len(minima), sharex=True, sharey=True, squeeze=False)
    files = minima[[f"{name}_file" for name in _ROWS]].stack().dropna()
    pictures = {file: fields.load_field(results / file) for file in files}
    scale = fields.shared_scale(list(pictures.values()))
    for column, (_, row) in zip(panels.T, minima.iterrows(), strict=True):
        for panel, (name, words) in zip(column, _ROWS.items(), strict=True):
            heading = style.describe(row, [axis]) + "\n" if name == "square" else ""
            if pd.isna(row[f"{name}_file"]):
                panel.set(box_aspect=1, title=heading + words)
                panel.text(0.5, 0.5, "none is stable", ha="center", transform=panel.transAxes)
                continue
            fields.draw_field(panel, pictures[row[f"{name}_file"]], scale)
            count = row["n_star" if name == "ground" else f"{name}_n_bubbles"]
            text = f"{words}, {count:.0f}\n$E$ = {row[f'{name}_energy']:.7g}"
            panel.set_title(heading + text, fontsize=7.5)
    for panel in panels.flat:
        panel.label_outer()
    fields.colour_bar(above, panels.ravel(), scale, shrink=0.5, pad=0.02)  # type: ignore[arg-type]
    _draw_gaps(below.subplots(), scan, crossings, axis)
    style.save(figure, results / step.outputs[0])


def _draw_gaps(panel: Axes, scan: pd.DataFrame, crossings: pd.DataFrame, axis: str) -> None:
    gap = (100 * scan["gap"] / scan["square_energy"]).replace([np.inf, -np.inf], np.nan)
    panel.axhline(0, color="0.5", lw=0.7)
    panel.plot(scan[axis], gap, "o", label="above zero, square is lower")
    for value in crossings[axis]:
        name = f"they cross at {style.label(axis)} = {value:.3g}"
        panel.plot(value, 0, "X", color=style.COLOURS[1], ms=7, label=name)
    panel.set(
        xlabel=style.label(axis), ylabel=r"$(E_\mathrm{hex} - E_\mathrm{sq})/E_\mathrm{sq}$, in %"
    )
    panel.margins(y=0.2)
    panel.legend()
