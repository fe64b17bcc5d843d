"""A flow's energy with its snapshots, its animation, and the fall of its modified energy."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import Normalize
from matplotlib.figure import SubFigure
from PIL import Image

from nok.patterns.domains import FLAT
from nok.storage.atomic import atomic_write
from nok.storage.netcdf import open_point
from nok.studies.figures import fields, style
from nok.studies.study import Step
from nok.studies.tables.writing import read_csv

FRAME_MILLISECONDS = 150
# A fixed scale, since the field of a flow that blew up would flatten all the others.
_SCALE = Normalize(0, 1)
_MARK_COLOURS = (*style.COLOURS[1:5], "#000000", style.COLOURS[5], "0.5")


@dataclass(frozen=True)
class Flow:
    """A row of the study's table, with the run's history and its pictures by time."""

    row: pd.Series
    history: pd.DataFrame
    pictures: dict[float, xr.DataArray]

    @classmethod
    def read(cls, row: pd.Series, results: Path, times: list[float] | None = None) -> "Flow":
        """The pictures at `times`, or all that are stored, and always the last."""
        with open_point(results / row["file"]) as point:
            stored = point["snapshot_time"].values.tolist() if "snapshots" in point else []
            pictures = {
                time: fields.picture_of(point["snapshots"][index])
                for index, time in enumerate(stored)
                if times is None or time in times
            }
            end = float(f"{row['steps'] * row['tau']:.12g}")
            pictures[end] = fields.picture_of(point["u"])
            history = point[["time", "energy", "modified_energy"]].to_dataframe()
        return cls(row, history, pictures)

    def energy_at(self, time: float) -> float:
        return float(np.interp(time, self.history["time"], self.history["energy"]))


def draw_flows(step: Step, results: Path) -> None:
    table, *checks = (read_csv(results / name) for name in step.inputs)
    axes = step.arguments["axes"]
    figure = style.new_figure(style.PAGE, 3.6 * len(table))
    parts = figure.subfigures(len(table), squeeze=False)[:, 0]
    for part, (_, row), marks in zip(parts, table.iterrows(), step.arguments["marks"], strict=True):
        flow = Flow.read(row, results, marks)
        _draw_flow(part, flow)
        notes = [style.describe(row, [*axes]), _ending(flow), _grid_note(row, axes, checks)]
        part.suptitle(": ".join(filter(None, notes[:2])) + "\n" + notes[2], fontsize=8.5)
    style.save(figure, results / step.outputs[0])


def animate(step: Step, results: Path) -> None:
    flows = [Flow.read(row, results) for _, row in read_csv(results / step.inputs[0]).iterrows()]
    figure = style.new_figure(2.6 * len(flows) + 0.7, 4.3)
    figure.set_dpi(100)
    canvas = FigureCanvasAgg(figure)
    panels = figure.subplots(2, len(flows), height_ratios=[2, 1], squeeze=False)
    dots = []
    for flow, curve in zip(flows, panels[1], strict=True):
        _draw_energy(curve, flow)
        dots += curve.plot([], [], "o", color=style.COLOURS[1])
    if any(flow.row["dim"] > 1 for flow in flows):
        fields.colour_bar(figure, panels[0], _SCALE, pad=0.02)
    frames = []
    for time in sorted({time for flow in flows for time in flow.pictures}):
        for flow, picture, dot in zip(flows, panels[0], dots, strict=True):
            shown = max(t for t in flow.pictures if t <= time)
            picture.clear()
            fields.draw_field(picture, flow.pictures[shown], _SCALE)
            name = style.describe(flow.row, step.arguments["axes"])
            picture.set_title(f"{name}\n$t$ = {shown:.3g}".strip())
            dot.set_data([shown], [flow.energy_at(shown)])
        canvas.draw()
        # Laid out once, or the panels would jitter as the title changes.
        figure.set_layout_engine("none")
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    pauses = [FRAME_MILLISECONDS] * (len(frames) - 1) + [10 * FRAME_MILLISECONDS]
    with atomic_write(results / step.outputs[0]) as path:
        frames[0].save(
            path, "gif", save_all=True, append_images=frames[1:], duration=pauses, loop=0
        )


def draw_decay(step: Step, results: Path) -> None:
    figure = style.new_figure(style.PAGE, 3.1)
    levels, falls = figure.subplots(1, 2)
    table = read_csv(results / step.inputs[0])
    for colour, (_, row) in zip(style.COLOURS, table.iterrows(), strict=False):
        history = Flow.read(row, results, []).history
        time, modified = history["time"][1:], history["modified_energy"]
        fall = -modified.diff()[1:]
        share = f"$\\tau$ = {row['tau'] / row['tau_theorem']:.3g} × the bound $1/(3C_h)$"
        count = f"rises in {row['modified_energy_rises']} of {row['intervals']} steps"
        name = ", ".join(filter(None, [style.describe(row, step.arguments["axes"]), share, count]))
        levels.plot(time, modified[1:], color=colour, label=name)
        levels.plot(time, history["energy"][1:], ":", color=colour)
        falls.plot(time, fall.where(fall > 0), color=colour)
        falls.plot(time[fall < 0], -fall[fall < 0], "x", color=colour, ms=3)
    levels.set(ylabel=r"$\tilde E$ (solid) and $E$ (dotted)")
    falls.set(ylabel=r"fall $\tilde E^{n-1} - \tilde E^n$ (a rise is a cross)")
    for panel in (levels, falls):
        panel.set(xscale="log", yscale="log", xlabel="time $t$")
    figure.legend(loc="outside lower center")
    style.save(figure, results / step.outputs[0])


def _draw_flow(figure: SubFigure, flow: Flow) -> None:
    count = max(len(flow.pictures), 4)
    layout = figure.add_gridspec(2, count, height_ratios=[4 / count, 1])
    curve = figure.add_subplot(layout[1, :])
    _draw_energy(curve, flow)
    # The first few steps from a rough start would flatten all that is marked.
    marked = [flow.energy_at(time) for time in flow.pictures if time > 0]
    if marked and (span := np.ptp(marked)) > 0 and curve.get_yscale() == "linear":
        curve.set_ylim(min(marked) - 0.2 * span, min(max(marked) + 5 * span, curve.get_ylim()[1]))
    panels = []
    for index, (time, u) in enumerate(flow.pictures.items()):
        colour, panel = _MARK_COLOURS[index], figure.add_subplot(layout[0, index])
        fields.draw_field(panel, u, _SCALE)
        if index:
            panel.set(ylabel="", yticklabels=[])
        panel.set_title(f"({'abcdefg'[index]}) $t$ = {time:.4g}", color=colour)
        panel.xaxis.labelpad = panel.yaxis.labelpad = 0
        at = time, flow.energy_at(time)
        curve.plot(*at, "o", color=colour, mec="white", ms=7, clip_on=time == 0, zorder=3)
        curve.annotate("abcdefg"[index], at, (3, 5), textcoords="offset points", color=colour)
        panels.append(panel)
    if flow.row["dim"] > 1:
        edge = panels[-1].inset_axes((1.07, 0, 0.06, 1))
        beyond = any(abs(u - 0.5).max() > 0.6 for u in flow.pictures.values())
        fields.colour_bar(figure, [], _SCALE, cax=edge, extend="both" if beyond else "neither")  # type: ignore[arg-type]


def _draw_energy(panel: Axes, flow: Flow) -> None:
    history = flow.history[flow.history["time"] > 0]
    panel.plot(history["time"], history["energy"], ".-" if len(history) < 20 else "-")
    panel.set(xscale="log", xlabel="time $t$", ylabel="energy $E$")
    if len(history) and 0 < 10 * history["energy"].min() < history["energy"].max():
        panel.set_yscale("log")
    panel.margins(y=0.2)


def _ending(flow: Flow) -> str:
    row, u = flow.row, flow.pictures[max(flow.pictures)]
    low, high = float(u.min()), float(u.max())
    if row["status"] == "blew_up":
        return f"blows up at step {row['steps'] + 1}, from $u$ between {low:.3g} and {high:.3g}"
    # The count alone would make a pattern of a field that the picture shows as flat.
    faint = f" ($u$ varies by only {high - low:.0e})" if FLAT < high - low < 0.05 else ""
    verb = {"converged": "settles as", "t_end": "ends as"}.get(
        row["status"], "stops unconverged as"
    )
    return f"{verb} {style.pattern_text(row)}{faint}, $E$ = {row['energy']:.7g}"


def _grid_note(row: pd.Series, axes: list[str], checks: list[pd.DataFrame]) -> str:
    power = f"^{row['dim']}" if row["dim"] > 1 else ""
    note = f"grid ${row['grid']}{power}$"
    for check in checks:
        own = check[check[axes].astype(str).eq(row[axes].astype(str)).all(axis=1)]
        again = own[own["check"] == "restart"]
        if len(again) and math.isfinite(worst := again["relative_difference"].max()):
            note += (
                f"; repeated on ${own['check_grid'].iloc[0]}{power}$ from $t$ = "
                f"{again['since'].min():g} to {again['time'].max():g}, $E$ differs by {worst:.0e} "
                f"(relative) and $u$ by {again['largest_difference'].max():.0e}"
            )
    return note
