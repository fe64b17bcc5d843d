"""A map of the kind of cluster that wins, above a sample field of each kind."""

from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle

from nok.studies.figures import fields, panels, style
from nok.studies.study import Step
from nok.studies.tables.writing import read_csv

# Tol's light scheme, without the blue and orange that stand for the species.
_FILLS = {
    "double": "#44BB99",
    "single": "#EEDD88",
    "core-shell": "#FFAABB",
    "chain": "#AAAA00",
    "mixture": "#DDDDDD",
}
_LABELS = {"ratio": r"$\gamma_{12}/\gamma_{11}$", "operator": ""}


def draw_map(step: Step, results: Path) -> None:
    table, (x, y, split) = read_csv(results / step.inputs[0]), step.arguments["columns"]
    # The local model is the limit of large alpha.
    table = table.sort_values("operator", key=lambda names: names == "local", kind="stable")
    parts = panels.groups(table, [split] if split else [])
    samples = table.sort_values("margin", ascending=False).drop_duplicates("kind")
    height = 0.9 + 0.45 * table[y].nunique()
    figure = style.new_figure(style.PAGE, height + 2.2)
    above, below = figure.subfigures(2, squeeze=False, height_ratios=[height, 2.2])[:, 0]
    for panel, part in zip(above.subplots(1, len(parts), squeeze=False)[0], parts, strict=True):
        _draw_cells(panel, part, x, y)
        panel.set_title(part[split].iloc[0] if split else "")
    above.suptitle("Domains of each species, and the margin over the best other kind found")
    fills = [Patch(fc=_FILLS.get(k, "white"), ec="0.5", lw=0.5, label=k) for k in samples["kind"]]
    above.legend(handles=fills, loc="outside right center")
    pictures = [fields.load_field(results / file) for file in samples["file"]]
    scale, places = fields.shared_scale(pictures), below.subplots(1, len(pictures), squeeze=False)
    for panel, u, (_, row) in zip(places[0], pictures, samples.iterrows(), strict=True):
        fields.draw_field(panel, u, scale, labelled=False)
        where = [f"{_label(name)} = {row[name]:.3g}" for name in (x, y) if name != "operator"]
        name = row["kind"] if row["kind"] == "dissolved" else row["clusters"].replace(", ", ",\n")
        title = name, ", ".join(where), row["operator"]
        panel.set_title("\n".join(title), fontsize=7)
    fields.species_legend(below)
    style.save(figure, results / step.outputs[0])


def _draw_cells(panel: Axes, part: pd.DataFrame, x: str, y: str) -> None:
    (columns, xs), (rows, ys) = (pd.factorize(part[name], use_na_sentinel=False) for name in (x, y))
    for column, row, (_, cell) in zip(columns, rows, part.iterrows(), strict=True):
        fill = _FILLS.get(cell["kind"], "white")
        panel.add_patch(Rectangle((column - 0.5, row - 0.5), 1, 1, fc=fill, ec="white"))
        margin = "" if pd.isna(cell["margin"]) else f"{cell['margin'] / cell['energy'] * 100:.2g}%"
        doubt = "undecided" * cell["undecided"] if cell["converged"] else "unconverged"
        text = f"{cell['clusters'].rpartition('(')[2][:-1]}\n{doubt or margin}"
        text = "dissolved" if cell["kind"] == "dissolved" else text
        panel.text(column, row, text, ha="center", va="center", fontsize=7.5)
    for axis, name, values in ((panel.xaxis, x, xs), (panel.yaxis, y, ys)):
        axis.set_ticks(
            range(len(values)), [v if name == "operator" else f"{v:.3g}" for v in values]
        )
        axis.set_label_text(_label(name))
    panel.set(xlim=(-0.5, len(xs) - 0.5), ylim=(-0.5, len(ys) - 0.5))


def _label(name: str) -> str:
    return _LABELS[name] if name in _LABELS else style.label(name)
