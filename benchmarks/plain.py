"""The baselines: the default model as one would write it with NumPy and SciPy's real FFTs."""

import numpy as np
from scipy import fft, optimize

from nok import Grid, Model
from nok.geometry.grid import Array, resample

TAU, STABILIZER_A, STABILIZER_B = 1e-3, 5000.0, 5.0


class Plain:
    def __init__(self, model: Model, n: int) -> None:
        self.model, self.n, self.area = model, n, (2 / n) ** 2
        k = Grid.box(n).wavenumbers()
        symbol = model.kernel.symbol(k, 2)
        symbol[0, 0] = np.inf
        self.inverse, self.stiffness = 1 / symbol, model.epsilon * k**2

    def terms(self, u: Array) -> tuple[Array, Array, Array]:
        """g(u), v, and the potential that v feels."""
        model = self.model
        v = u * u * (3 - 2 * u) - model.omega
        potential = model.gamma * fft.irfft2(self.inverse * fft.rfft2(v))
        potential += model.penalty * self.area * v.sum()
        q = u * (1 - u)
        return 36 / model.epsilon * q * (1 - 2 * u) + 6 * q * potential, v, potential

    def energy(self, u: Array) -> tuple[float, Array]:
        """E and δE/δu."""
        g, v, potential = self.terms(u)
        interface = fft.irfft2(self.stiffness * fft.rfft2(u))
        density = (u * interface + v * potential) / 2 + 18 * (u - u * u) ** 2 / self.model.epsilon
        return self.area * float(density.sum()), interface + g


class PlainFlow:
    """The BDF2 scheme with U⁻¹ = U⁰: four transforms a step, like nok's."""

    def __init__(self, plain: Plain, u: Array) -> None:
        self.plain, self.u = plain, u
        self.now = self.before = fft.rfft2(u)
        self.force_before = fft.rfft2(plain.terms(u)[0])
        self.damping = STABILIZER_A + plain.model.gamma * STABILIZER_B * plain.inverse
        self.solve = 1 / (1.5 / TAU + plain.stiffness + self.damping)

    def step(self) -> float:
        force = fft.rfft2(self.plain.terms(self.u)[0])
        right = (4 * self.now - self.before) / (2 * TAU) - (2 * force - self.force_before)
        new = self.solve * (right + self.damping * (2 * self.now - self.before))
        self.before, self.now, self.force_before = self.now, new, force
        self.u, previous = fft.irfft2(new), self.u
        return float(np.abs(self.u - previous).max())


def scipy_lbfgs(model: Model, u: Array, tolerance: float) -> Array:
    """300 flow steps and preconditioned L-BFGS-B on half the grid, then on the whole."""
    n = len(u)
    flow = PlainFlow(Plain(model, n // 2), u[::2, ::2])
    for _ in range(300):
        flow.step()
    coarse = _minimise(flow.plain, flow.u, tolerance)
    return _minimise(Plain(model, n), resample(coarse, (n, n)), tolerance)


def _minimise(plain: Plain, start: Array, tolerance: float) -> Array:
    root = (plain.stiffness + 36 / plain.model.epsilon) ** -0.5
    residual = np.inf

    def smoothed(x: Array) -> Array:
        return fft.irfft2(root * fft.rfft2(x.reshape(start.shape)))

    def objective(x: Array) -> tuple[float, Array]:
        nonlocal residual
        energy, gradient = plain.energy(start + smoothed(x))
        residual = np.abs(gradient).max()
        return energy / plain.area, smoothed(gradient).ravel()

    def stop(_: Array) -> None:
        if residual <= tolerance:
            raise StopIteration

    options = {"ftol": 0, "gtol": 0, "maxiter": 5000}
    found = optimize.minimize(
        objective, np.zeros(start.size), jac=True, method="L-BFGS-B", callback=stop, options=options
    )
    return start + smoothed(found.x)
