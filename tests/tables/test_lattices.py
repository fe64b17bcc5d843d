import math

import pandas as pd
import pytest

from nok.tables.lattices import best_of_each, find_crossing


def runs(*rows):
    table = pd.DataFrame(rows, columns=["lattice", "n_bubbles", "energy", "converged"])
    return table.assign(morphology="bubbles", psi4=0.0, psi6=0.0, file="")


def test_only_converged_minima_of_each_lattice_compete():
    row = best_of_each(
        runs(
            ("square", 9, 3.0, True),
            ("square", 8, 2.0, True),
            ("hexagonal", 12, 2.5, True),
            ("hexagonal", 11, 1.0, False),
            ("other", 10, 0.5, True),
        )
    )
    assert (row["square_n_bubbles"], row["hexagonal_n_bubbles"]) == (8, 12)
    assert (row["lower"], row["gap"]) == ("square", 0.5)
    assert best_of_each(runs(("other", 10, 0.5, True)))["lower"] is None


def test_a_crossing_is_bracketed():
    def solve(x):
        return best_of_each(runs(("square", 9, x * x, True), ("hexagonal", 12, 2.0, True)))

    row = find_crossing({x: solve(x) for x in (1.0, 2.0)}, solve, 0.01)
    assert row["low"] <= math.sqrt(2) <= row["high"] <= row["low"] + 0.01
    assert row["at"] == pytest.approx(math.sqrt(2), abs=1e-4)
    assert (row["below"], row["above"], row["note"]) == ("square", "hexagonal", "")


def test_a_branch_that_ends_is_not_called_a_crossing():
    def solve(x):
        return best_of_each(runs(("square", 9, 1.0, x < 1.3), ("hexagonal", 12, 2.0, True)))

    row = find_crossing({x: solve(x) for x in (1.0, 2.0)}, solve, 0.01)
    assert row["low"] < 1.3 <= row["high"] <= row["low"] + 0.01
    assert "loses its stability" in row["note"]
