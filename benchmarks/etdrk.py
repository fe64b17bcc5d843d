"""The default model as an exponax stepper, in float64."""

from collections.abc import Callable
from typing import Any

import exponax
import jax
import jax.numpy as jnp

from benchmarks.plain import Plain
from nok.geometry.grid import Array

jax.config.update("jax_enable_x64", True)


def _stepper(plain: Plain, tau: float, order: int) -> Any:
    model = plain.model
    coupling = jnp.asarray(model.gamma * plain.inverse).at[0, 0].set(4 * model.penalty)

    class Force(exponax.nonlin_fun.BaseNonlinearFun):
        def __call__(self, u_hat: Any) -> Any:
            u = self.ifft(u_hat)
            potential = self.ifft(coupling * self.fft(u * u * (3 - 2 * u) - model.omega))
            return -self.fft(u * (1 - u) * (36 / model.epsilon * (1 - 2 * u) + 6 * potential))

    class Stepper(exponax.BaseStepper):
        def _build_linear_operator(self, derivative_operator: Any) -> Any:
            return model.epsilon * (derivative_operator**2).sum(axis=0, keepdims=True)

        def _build_nonlinear_fun(self, derivative_operator: Any) -> Force:
            return Force(2, plain.n)

    return Stepper(2, 2.0, plain.n, tau, num_channels=1, order=order)


def etdrk(plain: Plain, u: Array, tau: float, order: int) -> Callable[[], Any]:
    """A compiled step that keeps its state in Fourier space, and returns it."""
    stepper = _stepper(plain, tau, order)
    advance, state = jax.jit(lambda u_hat: stepper.step_fourier(u_hat)), jnp.fft.rfft2(u[None])

    def step() -> Any:
        nonlocal state
        state = advance(state).block_until_ready()
        return state

    return step
