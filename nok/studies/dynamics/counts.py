"""The number of bubbles against time."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.ticker import LogLocator, NullFormatter

from nok.geometry.grid import Array
from nok.patterns.analysis import census
from nok.storage.netcdf import open_point
from nok.studies.dynamics.stored import frames
from nok.studies.figures import curves, panels, style
from nok.studies.points.methods import grid_of
from nok.studies.study import Step
from nok.studies.tables.points import cluster_columns
from nok.studies.tables.writing import read_csv, write_table


def write_counts(step: Step, results: Path) -> None:
    axes, rows = step.arguments["axes"], []
    further = cluster_columns(step.points)
    for flow in step.points:
        grid = grid_of(flow)
        with open_point(results / flow.file) as stored:
            history = stored["time"].values, stored["energy"].values
            for time, u in frames(stored).items():
                found = census(field := u.values, grid)
                rows.append(
                    {name: getattr(flow, name) for name in axes}
                    | {
                        "time": time,
                        "n_bubbles": found.n_bubbles,
                        "morphology": found.morphology,
                        **{name: getattr(found, name, None) for name in further},
                        "mean_size": found.sizes.mean() if found.n_bubbles else np.nan,
                        "contrast": np.ptp(field),
                        "energy": np.interp(time, *history),
                        "file": flow.file,
                    }
                )
    table = pd.DataFrame(rows)
    headers = {"time": "$t$", "n_bubbles": "bubbles", "mean_size": "mean size", "energy": "$E$"}
    write_table(table, results / step.outputs[0], headers=headers, columns=list(table)[:-1])


def draw_counts(step: Step, results: Path) -> None:
    table, axes = read_csv(results / step.inputs[0]), step.arguments["axes"]
    figure = style.new_figure(style.PAGE, 3.2)
    panel = figure.subplots()
    for colour, (_, flow) in zip(style.COLOURS, table.groupby("file", sort=False), strict=False):
        flow = flow[flow["time"] > 0]
        time, count = flow["time"].to_numpy(), flow["n_bubbles"].to_numpy()
        settled = _last_stretch((flow["morphology"] == "bubbles").to_numpy())
        name = style.describe(flow.iloc[0], axes) if len(flow) else ""
        panel.plot(time[settled], count[settled], ".-", color=colour, label=name)
        for species, look in curves.SPECIES.items():
            if species in flow:
                panel.plot(time[settled], flow[species][settled], color=colour, **look)
        early = ~settled & (count > 0)
        panel.plot(time[early], count[early], ".", color=colour, alpha=0.3, mew=0)
    panel.set(xscale="log", xlabel="time $t$", ylabel="number of bubbles")
    if (table["n_bubbles"][table["time"] > 0] > 0).any():
        panel.set_yscale("log")
        panel.yaxis.set(major_locator=LogLocator(subs=(1, 2, 3, 5, 7)))
        panel.yaxis.set_major_formatter("{x:g}")
        panel.yaxis.set_minor_formatter(NullFormatter())
    if "clusters" in table:
        panels.shared_legend(figure, [panel], 3)
    elif axes:
        figure.legend(loc="outside right upper")
    style.save(figure, results / step.outputs[0])


def _last_stretch(holds: Array) -> Array:
    """Where a condition holds from then on to the end."""
    return np.asarray(np.logical_and.accumulate(holds[::-1])[::-1])
