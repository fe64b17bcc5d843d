"""Ground states, each above the counts that random starts reach."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nok.studies.figures import fields, style
from nok.studies.figures.panels import arrange, shared_legend
from nok.studies.study import Step
from nok.studies.tables.writing import read_csv


def draw(step: Step, results: Path) -> None:
    table, axes = read_csv(results / step.inputs[0]), step.arguments["axes"]
    settings = [part for _, part in table.groupby("ground_file", sort=False)]
    titles = [style.describe(part.iloc[0], axes) for part in settings]
    figure = spread_figure(settings, titles, [None] * len(settings), results)
    style.save(figure, results / step.outputs[0])


def spread_figure(
    settings: Sequence[pd.DataFrame],
    titles: Sequence[str],
    published: Sequence[int | None],
    results: Path,
) -> Figure:
    """Each setting's rows of a spread table, with a `published` count marked if there is one."""
    pictures = [
        fields.load_field(results / part["ground_file"].iloc[0], small=True) for part in settings
    ]
    rows, columns = arrange(len(settings), 4)
    side = min(2.1, 6.3 / columns)
    height = (side - 0.4) * fields.proportion(pictures)
    figure = style.new_figure(max(side * columns + 0.7, 4), (height + 1.75) * rows + 0.3)
    layout = figure.add_gridspec(2 * rows, columns, height_ratios=[height, 0.8] * rows)
    scale, panels = fields.shared_scale(pictures), []
    for index, (part, title, count, u) in enumerate(
        zip(settings, titles, published, pictures, strict=True)
    ):
        row, column = divmod(index, columns)
        panels.append(figure.add_subplot(layout[2 * row, column]))
        fields.draw_field(panels[-1], u, scale)
        first = part.iloc[0]
        ground = {"morphology": first["ground_morphology"], "n_bubbles": first["n_star"]}
        ground["clusters"] = next(iter(part.get("ground_clusters", pd.Series()).dropna()), None)
        doubt = "\nranking undecided" if part["undecided"].any() else ""
        panels[-1].set_title(f"{title}\nground state: {style.pattern_text(ground)}{doubt}".strip())
        _draw_counts(figure.add_subplot(layout[2 * row + 1, column]), part, count)
    fields.add_key(figure, panels, pictures, scale, shrink=0.9 / rows, pad=0.02)
    shared_legend(figure, figure.axes, 3)
    return figure


def _draw_counts(panel: Axes, part: pd.DataFrame, published: int | None) -> None:
    bubbles, ground = part[part["morphology"] == "bubbles"], part.iloc[0]
    marks = [ground["n_star"]] if ground["ground_morphology"] == "bubbles" else []
    if len(bubbles):
        starts = bubbles.groupby("n_bubbles")["starts"].sum()
        panel.bar(starts.index, starts, color="0.65", label="random starts")
    for count in marks:
        panel.axvline(count, color=style.COLOURS[0], label="ground state")
    if published is not None:
        panel.axvline(published, color=style.COLOURS[1], ls=":", lw=1.6, label="paper")
        marks.append(published)
    others = part[part["morphology"] != "bubbles"].groupby("morphology")["starts"].sum()
    panel.set_title(", ".join(f"{n} × {name}" for name, n in others.items()), fontsize=7.5, pad=2)
    counts = [*bubbles["n_bubbles"], *marks] or [1]
    panel.set(
        xlabel="bubbles",
        ylabel="starts",
        xlim=(min(counts) - 1.5, max(counts) + 1.5),
        ylim=(0, part["starts"].sum()),
    )
    for axis, bins in ((panel.xaxis, 7), (panel.yaxis, 3)):
        style.integer_axis(axis)
        axis.get_major_locator().set_params(nbins=bins)  # type: ignore[call-arg]
