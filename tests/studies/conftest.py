import functools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from nok.config.methods import load
from nok.pipeline.plans import dump_plan, read_plan
from nok.pipeline.project import load_project
from nok.studies.points.solve import ensure_point

ROOT = Path(__file__).parents[2]


@pytest.fixture
def plan(tmp_path):
    """The steps of a study named "s", from its YAML."""

    def steps(study):
        (tmp_path / "mine.yaml").write_text(f"studies: {{s: {{{study}}}}}", encoding="utf-8")
        return load_project(ROOT, [tmp_path / "mine.yaml"]).steps_of("all")

    return steps


@pytest.fixture
def run_steps(tmp_path):
    """Run steps in this process, each after its inputs, and give a reader of their tables."""

    def run(steps, figures=True):
        waiting = [step for step in steps if figures or "figures" not in step.call]
        while waiting:
            unmade = {output for step in waiting for output in step.outputs}
            planned = next(step for step in waiting if unmade.isdisjoint(step.inputs))
            waiting.remove(planned)
            (tmp_path / "plan.json").write_text(dump_plan(planned), encoding="utf-8")
            step = read_plan(tmp_path / "plan.json")
            for point in step.points:
                ensure_point(point, tmp_path)
            load(step.call)(step, tmp_path)
            assert all((tmp_path / output).stat().st_size for output in step.outputs)
        return lambda name="tables/s": pd.read_csv(tmp_path / f"{name}.csv")

    return run


@pytest.fixture
def build(plan, run_steps):
    """`run_steps` for a study's YAML."""
    return lambda study, figures=True: run_steps(plan(study), figures)


class Line:
    """The 1D model, solved the slow, obvious way, with nothing of nok."""

    settings = "dim: 1, grid: 128, epsilon: 0.1, omega: 0.2, delta: 0.3, "
    epsilon, omega, delta, penalty = 0.1, 0.2, 0.3, 1000.0

    @classmethod
    @functools.cache
    def energy(cls, count, gamma, alpha=0.0, side=2.0, flat=False):
        """Of `count` equal bubbles on a ring, from one of them; infinite if it splits or fades."""
        n, period = 192, side / count
        k = 2 * np.pi * np.fft.rfftfreq(n, period / n)[1:]
        nodes, weights = np.polynomial.legendre.leggauss(100)
        r = cls.delta * (nodes + 1) / 2
        symbol = (
            (3 - alpha)
            * cls.delta ** (alpha - 2)
            * (1 - np.cos(np.outer(k, r)))
            @ (weights / r**alpha)
        )
        stiffness = np.r_[0, cls.epsilon * k**2]
        coupling = np.r_[cls.penalty * side, gamma / symbol]
        scale = (stiffness + 0.5 * coupling + 100) ** -0.5

        def apply(multiplier, field):
            return np.fft.irfft(multiplier * np.fft.rfft(field), n)

        x = period * (np.arange(n) / n - 0.5)
        start = (
            np.full(n, 0.3)
            if flat
            else 0.5 - 0.5 * np.tanh(3 * (np.abs(x) - cls.omega * period / 2) / cls.epsilon)
        )

        def density(change):
            u = start + apply(scale, change)
            v, q = 3 * u**2 - 2 * u**3 - cls.omega, u - u**2
            bend, potential = apply(stiffness, u), apply(coupling, v)
            value = u * bend / 2 + 18 * q**2 / cls.epsilon + v * potential / 2
            slope = bend + 36 * q * (1 - 2 * u) / cls.epsilon + 6 * q * potential
            return value.sum(), apply(scale, slope)

        end = minimize(density, np.zeros(n), jac=True, method="L-BFGS-B", tol=1e-14)
        u = start + apply(scale, end.x)
        inside = u > (u.min() + u.max()) / 2
        intact = np.ptp(u) > 0.01 and (inside != np.roll(inside, 1)).sum() == 2
        return side * end.fun / n if intact or flat else np.inf

    @classmethod
    def ground_state(cls, gamma, alpha=0.0):
        """The count, which is 0 for the uniform state, and the energy: every count is relaxed."""
        energies = [cls.energy(1, gamma, alpha, flat=True)]
        energies += [cls.energy(count, gamma, alpha) for count in range(1, 9)]
        return int(np.argmin(energies)), min(energies)


@pytest.fixture
def line():
    return Line
