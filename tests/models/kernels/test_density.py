import mpmath
import numpy as np
import pytest

from nok.errors import InputError
from nok.models.kernels import DensityKernel, GaussianKernel, PowerKernel

K = np.concatenate([[0], np.geomspace(1e-2, 400, 60)])


@pytest.mark.parametrize("dim", [1, 2, 3])
@pytest.mark.parametrize("shape", ["gaussian", "jump", "singular"])
def test_a_built_in_density_gives_its_symbol(shape, dim):
    built_in = {
        "gaussian": GaussianKernel(delta=0.3),
        "jump": PowerKernel(alpha=0, delta=0.37),
        "singular": PowerKernel(alpha=dim + 1.9, delta=0.5),
    }[shape]
    kernel = DensityKernel(lambda r, dim: 7 * built_in.density(r, dim))
    np.testing.assert_allclose(kernel.symbol(K, dim), built_in.symbol(K, dim), rtol=1e-10)
    assert kernel.density(0.1, dim) == pytest.approx(built_in.density(0.1, dim), rel=1e-10)


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_a_tail_whose_second_moment_barely_exists(dim):
    # (1 + r²)^-(d/2 + n) transforms to the Matérn function, and has the moment d / (2n - 2).
    n, k = 1.1, [0.01, 1.0, 7.0, 300.0]
    with mpmath.workdps(30):
        matern = [2 * (each / 2) ** n * mpmath.besselk(n, each) / mpmath.gamma(n) for each in k]
        expected = [float(4 * (n - 1) * (1 - each)) for each in matern]
    found = DensityKernel(lambda r: (1 + r**2) ** -(dim / 2 + n)).symbol(k, dim)
    np.testing.assert_allclose(found, expected, rtol=1e-9)


def test_a_thin_shell_and_wavenumbers_beyond_the_table():
    a, b, k = 0.3, 0.302, np.array([1.0, 40.0, 1e6])
    expected = 6 * (b - a - (np.sin(k * b) - np.sin(k * a)) / k) / (b**3 - a**3)
    found = DensityKernel(lambda r: (a < r) & (r < b)).symbol(k, 1)
    np.testing.assert_allclose(found, expected, rtol=1e-9)


def test_a_value_does_not_depend_on_what_was_asked_before():
    first, second = (DensityKernel(lambda r: np.exp(r) / (1 + np.exp(r)) ** 2) for _ in range(2))
    first.symbol(K, 1)
    assert first.symbol(3.3, 1) == second.symbol(3.3, 1)


@pytest.mark.parametrize(
    ("density", "message"),
    [
        (lambda r: (r < 1) / r**4, "grows too fast at 0"),
        (lambda r: 1 / (1 + r**3), "decays too slowly"),
        (lambda r: 0 * r, "zero everywhere"),
        (lambda r: -np.exp(-r), "no positive second moment"),
        (lambda r: np.sqrt(1 - r), "not finite at r = 1"),
    ],
)
def test_a_density_without_a_symbol_is_refused(density, message):
    with pytest.raises(InputError, match=message):
        DensityKernel(density).symbol(1.0, 2)
