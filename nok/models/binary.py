"""The physical parameters of the nonlocal Ohta-Kawasaki energy."""

import math
from dataclasses import dataclass, field

from nok.errors import InputError
from nok.models.kernels.builtin import GaussianKernel, Kernel, PowerKernel


@dataclass(frozen=True, kw_only=True)
class Model:
    """E[u] = ∫ ε/2 u·K u + W(u)/ε + γ/2 ∫ v·L⁻¹v + M/2 (∫ v)², with v = f(u) − ω, W = 18(u − u²)².

    `kernel` defines L; `gamma`, `omega`, `epsilon` and `penalty` are γ, ω, ε and M. `interface`
    picks K: "local" is −Δ and "nonlocal" is L. `indicator` picks f: "smooth" is 3u² − 2u³ and
    "linear" is u.
    """

    kernel: Kernel = field(default_factory=PowerKernel)
    gamma: float = 2000.0
    omega: float = 0.1
    epsilon: float = 0.0390625
    penalty: float = 1000.0
    interface: str = "local"
    indicator: str = "smooth"

    def __post_init__(self) -> None:
        rules = {
            "kernel": (
                isinstance(self.kernel, PowerKernel | GaussianKernel),
                "a PowerKernel or a GaussianKernel",
            ),
            "gamma": (0 <= self.gamma < math.inf, "a finite number >= 0"),
            "omega": (
                0 < self.omega <= 0.5,
                "a number in (0, 0.5]; 1 - omega gives the same pattern with the phases swapped",
            ),
            "epsilon": (0 < self.epsilon < math.inf, "a finite length > 0"),
            "penalty": (0 <= self.penalty < math.inf, "a finite number >= 0"),
            "interface": (self.interface in ("local", "nonlocal"), '"local" or "nonlocal"'),
            "indicator": (self.indicator in ("smooth", "linear"), '"smooth" or "linear"'),
        }
        for name, (valid, wanted) in rules.items():
            if not valid:
                raise InputError(f"{name}: {getattr(self, name)!r} is not valid; give {wanted}.")

    @property
    def smooth(self) -> bool:
        """Whether f is 3u² − 2u³."""
        return self.indicator == "smooth"
