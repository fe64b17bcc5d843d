import pytest

import nok

# The oblique lattice is the lowest of one bubble to a cell here, and its bubbles pair up.
PAIRING = nok.Model(kernel=nok.PowerKernel(alpha=2, delta=0.775), gamma=7000)


def test_an_unstable_winner_is_followed_to_a_stable_phase():
    result = nok.compare_phases(PAIRING, phases="oblique")
    start, best = result.phases["oblique"], result.winner
    assert (start.instability, start.winner) == ("supercell", False)
    assert (best.start, best.phase, best.stable) == ("oblique followed", "c2mm 2 bubbles", True)
    assert best.margin == start.energy_density - best.energy_density > 100 * best.energy_error


def test_no_winner_is_claimed_while_an_instability_is_left(monkeypatch):
    monkeypatch.setattr("nok.solvers.bulk.comparison.follow_instability", lambda *_: None)
    with pytest.warns(nok.NokWarning, match="No winner: .* oblique, is unstable"):
        result = nok.compare_phases(PAIRING, phases="oblique")
    assert not result.resolved and not result.to_xarray()["candidate_winner"].any()


def test_a_ripple_is_followed_to_the_layers():
    model = nok.Model(gamma=2000)
    followed, layers = (
        nok.compare_phases(model, dim=1, phases=p).winner for p in ("uniform", "all")
    )
    assert (followed.start, followed.phase) == ("uniform followed", "periodic")
    assert followed.energy_density == pytest.approx(layers.energy_density, rel=1e-5)


def test_simple_cubic_spheres_fall_to_a_closer_packing(classical):
    result = nok.compare_phases(classical(0.36, 48_000), dim=3, phases="sc")
    assert result.phases["sc"].phase == "sc" and result.phases["sc"].instability
    assert result.winner.stable and result.winner.phase in ("bcc", "fcc", "hcp")
