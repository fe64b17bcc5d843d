"""The one look of every figure: journal sizes, colour-blind-safe colours, PNG and vector PDF."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from nok.config.settings import setting_of
from nok.config.values import show
from nok.storage.atomic import atomic_write
from nok.studies.tables import ranking

# Inches: one column and the full width of a journal page.
COLUMN, PAGE = 3.4, 7.0
# Okabe and Ito's palette, with the pale yellow last.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#F0E442")
COLOUR_MAP = "viridis"
# By lattice, or by morphology where there are no bubbles.
MARKERS = {
    "square": "s",
    "hexagonal": "h",
    "stripes": "^",
    "mixed": "D",
    "uniform": "v",
    "holes": "P",
}
CLUSTER_MARKERS = {"single": "o", "double": "d", "core-shell": "p", "chain": "X", "mixture": "*"}

_DPI = 300
_RC = {
    "font.size": 9,
    "axes.labelsize": 9,
    "axes.titlesize": 8.5,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 8,
    "legend.title_fontsize": 8,
    "legend.frameon": False,
    "figure.labelsize": 9,
    "figure.titlesize": 9,
    "axes.linewidth": 0.7,
    "axes.formatter.useoffset": False,
    "xtick.major.size": 3,
    "ytick.major.size": 3,
    "xtick.minor.size": 1.5,
    "ytick.minor.size": 1.5,
    "xtick.major.width": 0.7,
    "ytick.major.width": 0.7,
    "figure.constrained_layout.h_pad": 0.06,
    "lines.linewidth": 1.2,
    "lines.markersize": 5,
    "image.cmap": COLOUR_MAP,
    "savefig.dpi": _DPI,
    # Journals refuse Type 3 fonts.
    "pdf.fonttype": 42,
}


def new_figure(width: float = PAGE, height: float = 3.0) -> Figure:
    """An empty figure in the shared style; it needs no display."""
    sns.set_theme(context="paper", style="ticks", palette=list(COLOURS), font="DejaVu Sans", rc=_RC)
    return Figure(figsize=(width, height), layout="constrained")


def save(figure: Figure, path: Path) -> None:
    """Write `path`, a .png, and the .pdf beside it."""
    if engine := figure.get_layout_engine():
        # Once for both files: savefig would lay each out, and draw it twice.
        figure.set_dpi(_DPI)
        engine.execute(figure)
        figure.set_layout_engine(None)
    # Without its date, an unchanged figure is an unchanged file.
    for suffix, metadata in (("png", None), ("pdf", {"CreationDate": None})):
        with atomic_write(path.with_suffix(f".{suffix}")) as temporary:
            figure.savefig(temporary, format=suffix, metadata=metadata)


def integer_axis(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(nbins=12, steps=[1, 2, 5, 10], integer=True, min_n_ticks=1))


def label(setting: str) -> str:
    """A setting's symbol, for an axis or a legend."""
    return setting_of(setting).label or setting.replace("_", " ")


def value_text(value: Any) -> str:
    """A setting's value as short text that matplotlib will not take for mathematics."""
    if isinstance(value, float):
        return "null" if np.isnan(value) else f"{value:.6g}"
    return Path(show(value)).name.replace("$", r"\$")


def describe(row: Any, settings: Sequence[str], separator: str = ", ") -> str:
    """Like "γ = 500, δ = 0.5", from a table's row."""
    return separator.join(f"{label(name)} = {value_text(row[name])}" for name in settings)


def pattern_text(row: Any) -> str:
    """Like "9 bubbles, square", from a table's row."""
    text = ranking.name(row)
    # A mixture of clusters is too long for one line above a picture.
    if len(text) <= 26:
        return text
    lines = text.replace(", ", ",\n").splitlines()
    return "\n".join(line if "$" in line else textwrap.fill(line, 30) for line in lines)
