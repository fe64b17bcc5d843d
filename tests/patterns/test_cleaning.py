"""Counts that a pixel cannot change."""

import numpy as np
import pytest
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from nok.patterns import analyse

pytestmark = pytest.mark.filterwarnings("error")
CENTRES = [(-0.5, 0.1, 0.9), (0.3, 0.6, 0.0), (0.4, -0.5, -0.4)]


def bubbles(n=64, dim=2, radius=0.18):
    x = np.stack(np.meshgrid(*dim * [np.arange(n) * 2 / n - 1], indexing="ij"), axis=-1)
    centres = np.array(CENTRES)[:, :dim] if dim > 1 else [[-0.6], [0.0], [0.7]]
    r = [np.linalg.norm((x - centre + 1) % 2 - 1, axis=-1) for centre in centres]
    return (0.5 - 0.5 * np.tanh((np.array(r) - radius) / 0.04)).sum(axis=0)


def discs():
    i = np.arange(64) % 8 - 3.5
    return (np.hypot(*np.meshgrid(i, i)) < 2.9).astype(float)


def components(inside):
    """The periodic components, from the graph of all pairs of neighbours."""
    index = np.arange(inside.size).reshape(inside.shape)
    pairs = [
        np.stack([index, np.roll(index, 1, axis)])[:, inside & np.roll(inside, 1, axis)]
        for axis in range(inside.ndim)
    ]
    pairs = np.concatenate(pairs, axis=1)
    graph = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=2 * (inside.size,))
    return connected_components(graph, directed=False)[0] - int((~inside).sum())


def count(u):
    pattern = analyse(u)
    return pattern.n_bubbles + pattern.n_stripes


@pytest.mark.parametrize("value", [2.0, 1.0, 1.4, -1.0, 255.0, -9999.0, 1e9])
@pytest.mark.parametrize("dim", [1, 2, 3])
def test_one_pixel_changes_nothing(value, dim):
    clean = bubbles(32 if dim == 3 else 64, dim, 0.3 if dim == 3 else 0.18)
    for point in np.random.default_rng(dim).integers(clean.size, size=4).tolist():
        # In 1D a low point within a bubble, or a high one at its edge, is no stray.
        if dim > 1 or ndimage.maximum_filter(clean, 5).flat[point] < 0.01:
            u = clean.copy()
            u.flat[point] = value
            assert count(u) == 3


@pytest.mark.parametrize("contrast", [1, 0.3, 0.02, -1])
@pytest.mark.parametrize("where", [np.s_[3, 3], np.s_[16, 35], np.s_[3:5, 3:5], np.s_[60:63, :3]])
def test_outliers_do_not_hide_faint_bubbles_or_holes(contrast, where):
    u = 0.1 + contrast * bubbles()
    u[where] = 3
    u[30, 10], u[2, 40] = 1e4, -7
    pattern = analyse(u)
    assert (pattern.n_bubbles, pattern.n_holes) == ((3, 0) if contrast > 0 else (0, 3))
    assert pattern.level == pytest.approx(0.1 + contrast / 2, abs=0.02 * abs(contrast))


def test_a_hot_row_is_set_aside():
    u = bubbles()
    u[16] = 50
    assert (analyse(u).morphology, count(u)) == ("bubbles", 3)


@pytest.mark.parametrize(("value", "expected"), [(1, 65), (2, 64), (0.9, 64), (-3, 64)])
def test_small_discs_survive_a_stray_pixel(value, expected):
    u = discs()
    u[0, 0] = value
    assert count(u) == expected


@pytest.mark.parametrize("noise", [1e-6, 0.02, 0.1, 0.2])
def test_small_discs_survive_noise(noise):
    u = discs() + noise * np.random.default_rng(0).normal(size=(64, 64))
    u[0, 0] = 1
    assert count(u) == 64


SPECKLE = {
    "salt and pepper": lambda u, rng: np.where(rng.random(u.shape) < 0.01, 1 - u.round(), u),
    "dense": lambda u, rng: np.where(rng.random(u.shape) < 0.1, rng.integers(2, size=u.shape), u),
    "grey": lambda u, rng: np.where(rng.random(u.shape) < 0.03, rng.random(u.shape), u),
    "heavy tails": lambda u, rng: u + 0.01 * rng.standard_cauchy(u.shape),
    "multiplicative": lambda u, rng: u * (1 + 0.3 * rng.normal(size=u.shape)),
    "shot": lambda u, rng: rng.poisson(10 * u) / 10,
    "clipped": lambda u, rng: np.clip(u + 0.25 * rng.normal(size=u.shape), 0, 1),
    "uniform": lambda u, rng: u + rng.uniform(-0.6, 0.6, u.shape),
    "noise and outliers": lambda u, rng: (
        u + rng.normal(0, 0.1, u.shape) + 9 * (rng.random(u.shape) < 0.01)
    ),
}


@pytest.mark.parametrize("kind", SPECKLE)
@pytest.mark.parametrize("n", [64, 128])
def test_speckle_makes_no_bubbles(kind, n):
    counts = [count(SPECKLE[kind](bubbles(n), np.random.default_rng(seed))) for seed in range(6)]
    assert counts == [3] * 6


@pytest.mark.parametrize(
    ("shape", "share"), [((200,), 0.4), ((48, 48), 0.3), ((48, 48), 0.002), ((14,) * 3, 0.15)]
)
def test_a_two_valued_field_gives_exactly_its_components(shape, share):
    for seed in range(5):
        inside = np.random.default_rng(seed).random(shape) < share
        for u in (inside, 255 * inside.astype(np.uint8), 2.0 * inside - 1, 0.2 + 0.01 * inside):
            assert count(u) == components(inside)


@pytest.mark.parametrize(("width", "gain"), [(2.5, 4), (2.5, 10), (4, 4), (1.5, 4), (2, 1)])
def test_a_smooth_random_field_loses_no_domain(width, gain):
    for seed in range(8):
        z = ndimage.gaussian_filter(
            np.random.default_rng(seed).normal(size=(128, 128)), width, mode="wrap"
        )
        u = 0.5 + 0.5 * np.tanh(gain * (z - np.quantile(z, 0.7)) / z.std())
        assert count(u) == components(u > (u.min() + u.max()) / 2)


def test_narrow_peaks_that_are_the_whole_pattern_are_counted():
    u = np.zeros((64, 64))
    u[::8, ::8] = np.random.default_rng(0).uniform(0.8, 1, (8, 8))
    assert count(u) == 64
    assert count(u + 0.02 * np.cos(np.arange(64) * np.pi / 32)) == 64
