"""The models that a point can ask for, and the settings that belong to each."""

import functools
from dataclasses import dataclass


@dataclass(frozen=True)
class ModelChoice:
    """What `model:` selects.

    `build` names the library's class, and `settings` are the arguments that are its alone.
    `words` is the format of its part of a point's name. No other model has its `starts`.
    """

    build: str
    settings: tuple[str, ...]
    words: str
    species: int = 1
    starts: tuple[str, ...] = ()


# Unless it is given, each of these has the value of another setting.
INHERITED = {"omega_1": "omega", "omega_2": "omega", "gamma_11": "gamma", "gamma_22": "gamma"}
TENSIONS = ("tension_01", "tension_02", "tension_12")
TERNARY_ONLY = (*INHERITED, "gamma_12", *TENSIONS)

MODELS = {
    "binary": ModelChoice("nok.models.binary:Model", ("omega", "gamma"), "gamma{0.gamma:.10g}_"),
    "ternary": ModelChoice(
        "nok.models.ternary:TernaryModel",
        TERNARY_ONLY,
        "ternary_gamma{0.gamma_11:.10g}_{0.gamma_22:.10g}_cross{0.gamma_12:.10g}_",
        species=2,
        starts=("single", "core_shell"),
    ),
}


@functools.cache
def foreign_settings(model: str) -> frozenset[str]:
    """The settings that only other models have."""
    every = {name for choice in MODELS.values() for name in choice.settings}
    return frozenset(every) - set(MODELS[model].settings)
