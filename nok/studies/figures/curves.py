"""One result of a sweep against its axes: curves, or a map when two axes are long.

A table here has a row per setting, the axes' columns, the plotted column, `morphology`, `lattice`
and `doubtful`, which marks a value that an unconverged run gave or undercuts. It may have
`undecided`, which marks a winner that ties with a rival, and the `clusters` and counts of two
species.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from nok.studies.figures import panels, style
from nok.studies.tables.ranking import cluster_kind

MAX_CURVES = 6
DOUBT: dict[str, Any] = {
    "marker": "x",
    "color": "black",
    "path_effects": [withStroke(linewidth=2.5, foreground="white")],
    "ms": 9,
    "ls": "none",
    "zorder": 4,
}
UNDECIDED: dict[str, Any] = DOUBT | {"marker": "o", "mfc": "none", "mew": 0.8, "ms": 12}
_MARKS = {
    "doubtful": DOUBT | {"label": "unconverged run is lowest"},
    "undecided": UNDECIDED | {"label": "ranking undecided"},
}
SPECIES: dict[str, dict[str, Any]] = {
    "n_bubbles_1": {"marker": "|", "ls": ":", "lw": 0.7, "ms": 11, "label": "domains of $u_1$"},
    "n_bubbles_2": {"marker": "_", "ls": "--", "lw": 0.7, "ms": 11, "label": "domains of $u_2$"},
}
_OVER_MAP: dict[str, Any] = {"color": "white", "mec": "black", "mew": 0.4, "ms": 4}


def against_axes(table: pd.DataFrame, axes: Sequence[str], column: str, name: str) -> Figure:
    """The longest axis runs along x, the next gives curves or y, and the rest give panels."""
    x, *others = sorted(axes, key=lambda a: (not _numeric(table[a]), -table[a].nunique()))
    second, rest = (others[0], others[1:]) if others else (None, [])
    figure, parts = panels.facets(panels.groups(table, rest, sort=True), height=2.2)
    mapped = second is not None and table[second].nunique(dropna=False) > MAX_CURVES
    colours = _colour_scale(table[column], column)
    for panel, part in parts:
        panel.set_title(style.describe(part.iloc[0], rest, "\n"))
        if second and mapped:
            _draw_map(panel, table, part, (x, second), column, colours)
        else:
            draw_curves(panel, table, part, x, second, column)
            panel.set_ylabel(name)
    if mapped:
        bar = figure.colorbar(colours, ax=figure.axes, label=name)
        if column == "count_shown":
            style.integer_axis(bar.ax.yaxis)
            bar.minorticks_off()
    species = column == "count_shown" and not mapped
    add_legend(figure, table, None if mapped else second, lattices=not mapped, species=species)
    return figure


def draw_curves(
    panel: Axes, table: pd.DataFrame, part: pd.DataFrame, x: str, hue: str | None, column: str
) -> None:
    """Draw `part`, with the axis and colours of the whole `table`."""
    part = part.assign(at=place(panel, "x", table[x]), kind=_kinds(part)).sort_values("at")
    groups = panels.groups(table, [hue] if hue else [], sort=True)
    counts = column == "count_shown"
    species = [name for name in SPECIES if counts and name in table]
    for colour, group in zip(style.COLOURS, groups, strict=False):
        curve = part[part.index.isin(group.index)]
        if _numeric(table[x]) and x != "seed":
            # Stripes have no bubbles: a line down to their zero would suggest counts between.
            joined = (
                curve[column].where(curve["morphology"] == "bubbles") if counts else curve[column]
            )
            panel.plot(curve["at"], joined, color=colour, linewidth=0.9)
        for name in species:
            look: dict[str, Any] = SPECIES[name] | (
                {} if _numeric(table[x]) and x != "seed" else {"ls": "none"}
            )
            panel.plot(curve["at"], curve[name], color=colour, **look)
        size = 6 if len(curve) < 50 else 3
        for kind, same in curve.groupby("kind"):
            panel.plot(same["at"], same[column], **_marker(str(kind)), color=colour, ms=size)
    mark_doubts(panel, part, "at", column)
    if counts:
        shown = table[[column, *species]]
        panel.set_ylim(shown.min().min() - 0.7, shown.max().max() + 0.7)
        style.integer_axis(panel.yaxis)
    panel.grid(axis="y", linewidth=0.4, color="0.9")


def mark_doubts(panel: Axes, table: pd.DataFrame, x: str, y: str) -> None:
    """Cross the rows that are `doubtful`, and ring those that are `undecided`."""
    for flag, look in _marks(table).items():
        panel.plot(table[x][table[flag]], table[y][table[flag]], **look)


def doubt_handles(table: pd.DataFrame) -> list[Line2D]:
    return [Line2D([], [], **look) for look in _marks(table).values()]


def place(panel: Axes, side: str, values: pd.Series) -> pd.Series:
    """Label and scale the x or y axis for a setting, and give each value's position on it."""
    axis = panel.xaxis if side == "x" else panel.yaxis
    axis.set_label_text(style.label(str(values.name)))
    if not _numeric(values):
        positions, distinct = pd.factorize(values, use_na_sentinel=False)
        axis.set_ticks(range(len(distinct)), [style.value_text(value) for value in distinct])
        panel.set(**{f"{side}lim": (-0.5, len(distinct) - 0.5)})
        return pd.Series(positions, index=values.index)
    levels = np.unique(values)
    if _logarithmic(levels):
        panel.set(**{f"{side}scale": "log"})
        if len(levels) <= 8:
            axis.set_ticks(levels)
            axis.set_major_formatter(StrMethodFormatter("{x:.5g}"))
            axis.set_minor_formatter(NullFormatter())
    elif pd.api.types.is_integer_dtype(values):
        style.integer_axis(axis)
    return values


def add_legend(
    figure: Figure, table: pd.DataFrame, hue: str | None, *, lattices: bool, species: bool = False
) -> None:
    groups = panels.groups(table, [hue], sort=True) if hue else []
    handles = [
        Line2D([], [], color=colour, label=style.describe(group.iloc[0], [str(hue)]))
        for colour, group in zip(style.COLOURS, groups, strict=False)
    ]
    shown = table if lattices else _marked_on_map(table)
    for kind in sorted(set(_kinds(shown))):
        look: dict[str, Any] = (
            {"color": "0.35" if hue else style.COLOURS[0]} if lattices else _OVER_MAP
        )
        handles.append(Line2D([], [], label=kind, **_marker(kind), **look))
    if species:
        handles += [Line2D([], [], color="0.35", **SPECIES[n]) for n in SPECIES if n in table]
    handles += doubt_handles(table)
    if handles:
        columns = 5 if figure.get_figwidth() >= style.PAGE else 3
        figure.legend(handles=handles, loc="outside lower center", ncols=columns)


def cluster_kinds(table: pd.DataFrame) -> pd.Series:
    """Each row's kind of cluster; missing where there is one species."""
    clusters = table.get("clusters", pd.Series(index=table.index, dtype=object))
    return clusters.astype(object).map(cluster_kind, na_action="ignore").astype(object)


def _marked_on_map(table: pd.DataFrame) -> pd.DataFrame:
    return table[(table["morphology"] != "bubbles") | cluster_kinds(table).notna()]


def _marks(table: pd.DataFrame) -> dict[str, dict[str, Any]]:
    return {flag: look for flag, look in _MARKS.items() if flag in table and table[flag].any()}


def _draw_map(
    panel: Axes,
    table: pd.DataFrame,
    part: pd.DataFrame,
    axes: tuple[str, str],
    column: str,
    colours: ScalarMappable,
) -> None:
    part = part.assign(x=place(panel, "x", table[axes[0]]), y=place(panel, "y", table[axes[1]]))
    look: dict[str, Any] = {"norm": colours.norm, "cmap": colours.cmap}
    sizes = part["x"].nunique(), part["y"].nunique()
    if min(sizes) > 1 and sizes[0] * sizes[1] <= 2 * len(part):
        cells = part.groupby(["y", "x"])[column].first().unstack()
        x = _cell_edges(cells.columns.to_numpy(float), panel.get_xscale())
        y = _cell_edges(cells.index.to_numpy(float), panel.get_yscale())
        panel.pcolormesh(x, y, cells.to_numpy(float), rasterized=len(part) > 2000, **look)
    else:
        panel.scatter(part["x"], part["y"], c=part[column], s=50, **look)
    shrink = min(1.0, 30 / max(sizes))
    marked = _marked_on_map(part)
    for kind, same in marked.groupby(_kinds(marked)):
        small: dict[str, Any] = _OVER_MAP | {"ms": 4 * shrink, "mew": 0.4 * shrink}
        panel.plot(same["x"], same["y"], **_marker(str(kind)), **small)
    mark_doubts(panel, part, "x", "y")


def _cell_edges(centres: np.ndarray, scale: str) -> np.ndarray:
    at = np.log(centres) if scale == "log" else centres
    padded = np.concatenate([[2 * at[0] - at[1]], at, [2 * at[-1] - at[-2]]])
    edges = (padded[1:] + padded[:-1]) / 2
    return np.exp(edges) if scale == "log" else edges


def _colour_scale(values: pd.Series, column: str) -> ScalarMappable:
    colour_map = colormaps[style.COLOUR_MAP]
    if column == "count_shown" and 0 < values.max() - values.min() < colour_map.N:
        edges = np.arange(values.min() - 0.5, values.max() + 1)
        return ScalarMappable(BoundaryNorm(edges, colour_map.N), colour_map)
    return ScalarMappable(Normalize(values.min(), values.max()), colour_map)


def _marker(kind: str) -> dict[str, Any]:
    # A small filled circle would pass for a hexagon.
    hollow = {"mfc": "white"} if kind == "other bubbles" else {}
    return {
        "marker": (style.MARKERS | style.CLUSTER_MARKERS).get(kind, "o"),
        "ls": "none",
        **hollow,
    }


def _kinds(table: pd.DataFrame) -> pd.Series:
    named = table["lattice"].where(table["lattice"].isin(list(style.MARKERS)), "other bubbles")
    if not named.isin(list(style.MARKERS)).any():
        named = named.replace("other bubbles", "bubbles")
    named = cluster_kinds(table).where(lambda kinds: kinds.notna(), named)
    return named.where(table["morphology"] == "bubbles", table["morphology"])


def _numeric(values: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(values) and not values.isna().any()


def _logarithmic(levels: np.ndarray) -> bool:
    """Whether the values span a decade and lie more evenly on a log scale than a linear one."""
    if len(levels) < 3 or levels[0] <= 0 or levels[-1] < 10 * levels[0]:
        return False
    linear, log = np.diff(levels), np.diff(np.log(levels))
    return bool(log.std() / log.mean() < linear.std() / linear.mean())
