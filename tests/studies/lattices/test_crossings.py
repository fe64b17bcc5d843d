import math

import pytest

from nok.studies.lattices.crossings import changes, refine


def found(solve):
    return list(changes(refine({x: solve(x) for x in (1.0, 2.0)}, solve, 0.01)))


def test_a_crossing_is_bracketed():
    (row,) = found(lambda x: {("square", 9): x * x, ("hexagonal", 12): 2.0})
    assert row["low"] <= math.sqrt(2) <= row["high"] <= row["low"] + 0.01
    assert row["at"] == pytest.approx(math.sqrt(2), abs=1e-4)
    assert (row["below"], row["above"], row["jumps"]) == ("square", "hexagonal", False)


def test_a_window_between_two_values_is_found():
    rows = found(lambda x: {("hexagonal", 9): x, ("square", 10): 1.3, ("hexagonal", 12): 2.7 - x})
    assert [row["at"] for row in rows] == pytest.approx([1.3, 1.4])
    assert [row["hexagonal_n_bubbles"] for row in rows] == [9, 12]


def test_a_branch_that_appears_is_not_called_a_crossing():
    always = {("square", 10): 1.0, ("hexagonal", 12): 2.0}
    (row,) = found(lambda x: always | ({("hexagonal", 9): 0.5} if x >= 1.3 else {}))
    assert row["low"] < 1.3 <= row["high"] <= row["low"] + 0.01 and row["jumps"]


def test_values_without_any_lattice_are_passed_over():
    assert found(lambda x: {("square", 4): 1.0} if x < 1.5 else {}) == []


def test_a_bracket_that_ends_on_a_tie_is_widened_to_where_the_gap_outgrows_the_errors():
    scan = {x: {("square", 9): x, ("hexagonal", 12): 1.5} for x in (1.0, 1.495, 1.502, 2.0)}
    (row,) = changes(scan, {1.495: 0.02, 1.502: 0.02})
    assert row["undecided"] and [row["low"], row["high"]] == pytest.approx([1.48, 1.52])
