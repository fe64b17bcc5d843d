import pytest

from nok import InputError


def test_each_outcome_lies_above_the_ground_state_by_its_counts_energy(build, line):
    table = build(line.settings + "kind: spread, gamma: 2000, starts: 4")()
    count, lowest = line.ground_state(2000)
    assert table.starts.sum() == 4 and set(table.n_star) == {count}
    gaps = [line.energy(count, 2000) - lowest for count in table.n_bubbles]
    assert table.energy_gap.tolist() == pytest.approx(gaps, abs=1e-5)
    assert (table.energy_error < 1e-5).all() and not table.undecided.any()


def test_it_chooses_its_own_methods(plan):
    with pytest.raises(InputError, match="chooses its own methods"):
        plan("kind: spread, method: relax")
