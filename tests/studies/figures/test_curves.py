import itertools

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from nok.studies.figures import curves, fields, style


def sweep(**axes):
    table = pd.DataFrame(itertools.product(*axes.values()), columns=list(axes))
    return table.assign(
        count_shown=2 + table.index % 2, morphology="bubbles", lattice="square", doubtful=False
    )


def draw(table, *axes):
    figure = curves.against_axes(table, axes, "count_shown", "$N^*$")
    figure.draw_without_rendering()
    return figure


def test_the_longest_axis_is_x_counts_are_whole_and_doubt_is_shown():
    table = sweep(kernel=["power", "gaussian"], gamma=[1.0, 10.0, 100.0])
    table.loc[1, "doubtful"] = True
    figure = draw(table, "kernel", "gamma")
    (panel,) = figure.axes
    assert (panel.get_xlabel(), panel.get_xscale()) == (r"$\gamma$", "log")
    assert all(tick == round(tick) for tick in panel.get_yticks())
    (cross,) = [line for line in panel.lines if line.get_marker() == "x"]
    assert cross.get_xydata().tolist() == [[10, 3]]
    assert "unconverged run is lowest" in [text.get_text() for text in figure.legends[0].texts]


def test_two_long_axes_give_a_map_and_further_axes_panels():
    table = sweep(gamma=np.arange(9.0), alpha=np.arange(8) / 4, omega=[0.1, 0.2])
    *panels, bar = draw(table, "gamma", "alpha", "omega").axes
    assert [panel.get_title() for panel in panels] == [r"$\omega$ = 0.1", r"$\omega$ = 0.2"]
    assert bar.get_ylabel() == "$N^*$"
    assert panels[0].collections[0].get_array().shape == (8, 9)


def test_file_names_are_text_not_mathematics():
    (panel,) = draw(sweep(initial=["/a/$x_^$.npy", "disc"]), "initial").axes
    assert [tick.get_text() for tick in panel.get_xticklabels()] == [r"\$x_^\$.npy", "disc"]


def test_a_gallery_takes_any_dimension_and_puts_x_across(tmp_path):
    def field(dim):
        u = np.zeros((8,) * dim)
        u[(6, 1, 3)[:dim]] = 1
        axes = {name: np.arange(8) / 4 - 1 for name in "xyz"[:dim]}
        return fields.picture_of(xr.DataArray(u, axes, list(axes)))

    figure = fields.gallery([field(1), field(2), field(3)], ["a", "b", "c"])
    line, plane, cut, _ = figure.axes
    assert line.lines[0].get_ydata()[6] == 1
    assert plane.images[0].get_array()[1, 6] == cut.images[0].get_array()[1, 6] == 1
    style.save(figure, tmp_path / "a.b.png")
    assert (tmp_path / "a.b.pdf").read_bytes().startswith(b"%PDF")


def test_an_undecided_ranking_is_ringed():
    table = sweep(gamma=[1.0, 2.0, 3.0]).assign(undecided=[False, False, True])
    figure = draw(table, "gamma")
    (ring,) = [line for line in figure.axes[0].lines if line.get_label() == "ranking undecided"]
    assert ring.get_xydata().tolist() == [[3, 2]]
    assert "ranking undecided" in [text.get_text() for text in figure.legends[0].texts]


def test_a_rectangular_box_keeps_its_proportions_and_its_own_ticks():
    def field(height):
        axes = {"x": np.arange(8) / 4 - 1, "y": np.arange(4 * height) / 4 - height / 2}
        return xr.DataArray(np.zeros((8, 4 * height)), axes, list(axes))

    figure = fields.gallery([field(1), field(6)], ["wide", "tall"])
    figure.draw_without_rendering()
    wide, tall, _ = figure.axes
    assert [p.bbox.height / p.bbox.width for p in (wide, tall)] == pytest.approx([0.5, 3])
    assert tall.get_ylabel() == "$y$"
