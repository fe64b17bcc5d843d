"""Figures with a panel for each combination of some settings."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nok.studies.figures import style

MAX_PANELS = 12


def arrange(count: int, widest: int) -> tuple[int, int]:
    """The fewest rows that hold `count` panels, and the fewest columns that fill them."""
    rows = -(-count // widest)
    return rows, -(-count // rows)


def groups(table: pd.DataFrame, keys: Sequence[str], *, sort: bool = False) -> list[pd.DataFrame]:
    if not keys:
        return [table]
    return [part for _, part in table.groupby(list(keys), dropna=False, sort=sort)]


def facets(
    parts: Sequence[pd.DataFrame],
    *,
    height: float,
    margin: float = 0.9,
    alone: float = 5.0,
    widest: int = 3,
    most: int = MAX_PANELS,
    xlabel: str = "",
    **shared: Any,
) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]]]:
    """A figure with a panel for each of the first `most` parts; it says so if there are more.

    A row is `height` inches high, and a single panel `alone` inches wide. `xlabel` goes under
    each column, and `shared` is `sharex` and `sharey`.
    """
    shown = parts[:most]
    rows, columns = arrange(len(shown), widest)
    figure = style.new_figure(style.PAGE if len(shown) > 1 else alone, margin + height * rows)
    if len(parts) > most:
        figure.suptitle(f"The first {most} of {len(parts)} combinations")
    panels = figure.subplots(rows, columns, squeeze=False, **shared).ravel()
    for panel in panels[len(shown) :]:
        panel.remove()
    for panel in panels[len(shown) - columns : len(shown)]:
        panel.set_xlabel(xlabel)
        panel.tick_params(labelbottom=True)
    return figure, list(zip(panels, shown, strict=False))


def shared_legend(figure: Figure, panels: Iterable[Axes], columns: int) -> None:
    """One legend under the figure, with each label of these panels once."""
    handles = {
        label: handle
        for panel in panels
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    figure.legend(list(handles.values()), list(handles), loc="outside lower center", ncols=columns)
