"""Errors against the refined setting, and the profiles behind them."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from nok.studies.figures import fields, style
from nok.studies.figures.panels import facets, groups
from nok.studies.study import Step
from nok.studies.tables.writing import read_csv

MAX_PANELS = 6
_MARKERS = "osD^v<>P"


def draw_errors(step: Step, results: Path) -> None:
    table, vary = read_csv(results / step.inputs[0]), step.arguments["vary"]
    keys = [key for key in (*step.arguments["axes"], "time") if table[key].nunique() > 1]
    split = max(len(keys) - 1, 0)
    figure, panels = _panels(table, keys[:split])
    for panel, part in panels:
        curves = groups(part, keys[split:])
        for index, curve in enumerate(curves):
            name = _describe(curve.iloc[0], keys[split:])
            marker = _MARKERS[index % len(_MARKERS)]
            panel.plot(curve[vary], curve["error"], marker=marker, mfc="none", label=name)
        panel.set(xlabel=style.label(vary), ylabel="$L^2$ error")
        if not (part["error"] > 0).any():
            panel.text(0.5, 0.5, "no error to show", ha="center", transform=panel.transAxes)
            continue
        panel.set_yscale("log", nonpositive="mask")
        if vary == "grid":
            style.integer_axis(panel.xaxis)
            panel.locator_params(axis="x", nbins=6)
        else:
            panel.set_xscale("log")
            if part[vary].max() < 20 * part[vary].min():
                panel.set_xticks(levels := part[vary].unique(), [f"{x:.3g}" for x in levels])
                panel.set_xticks([], minor=True)
            draw_slope(panel, part[vary], part["error"], 2)
        if panel.get_legend_handles_labels()[0] and panel is panels[0][0]:
            panel.legend()
    style.save(figure, results / step.outputs[0])


def draw_slope(panel: Axes, size: pd.Series, error: pd.Series, order: int) -> None:
    """A guide of that order, beneath the data."""
    ends = np.array([size.min(), size.max()])
    level = (error[error > 0] / size**order).min() / 2.5
    panel.plot(ends, level * ends**order, "--", color="0.5", lw=0.8, label=f"order {order}")


def draw_profiles(step: Step, results: Path) -> None:
    table, vary = read_csv(results / step.inputs[0]), step.arguments["vary"]
    final = table[table["status"] == "ok"].drop_duplicates("file", keep="last")
    final = final[final["time"].isna() | (final["time"] == final["t_end"])]
    figure, panels = _panels(final, step.arguments["axes"], width=5.0)
    for panel, part in panels:
        for _, row in part.iterrows():
            u = fields.load_field(results / row["file"])
            _draw_profile(panel, u, style.describe(row, [vary]))
        if len(part):
            u = fields.load_field(results / part["reference_file"].iloc[0])
            name = style.describe({vary: step.arguments["reference"]}, [vary])
            _draw_profile(panel, u, f"{name} (reference)", color="k", ls="--")
        panel.set(xlabel="$x$", ylabel="$u$")
        panel.locator_params(nbins=5)
    figure.legend(*panels[0][0].get_legend_handles_labels(), loc="outside right center")
    style.save(figure, results / step.outputs[0])


def _draw_profile(panel: Axes, u: xr.DataArray, label: str, **look: Any) -> None:
    """A second species is drawn thin, in the colour of the first."""
    first, *others = np.atleast_2d(u.values)
    (line,) = panel.plot(u["x"], first, label=label, **look)
    for values in others:
        panel.plot(u["x"], values, color=line.get_color(), ls=line.get_linestyle(), lw=0.5)


def _panels(
    table: pd.DataFrame, keys: list[str], width: float = style.COLUMN
) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]]]:
    figure, parts = facets(
        groups(table, keys) or [table], height=2.9, margin=0, alone=width, most=MAX_PANELS
    )
    for panel, part in parts:
        panel.set_title(_describe(part.iloc[0], keys) if len(part) else "no run finished")
    return figure, parts


def _describe(row: pd.Series, keys: list[str]) -> str:
    return ", ".join(
        f"$t$ = {row[key]:g}" if key == "time" else style.describe(row, [key]) for key in keys
    )
