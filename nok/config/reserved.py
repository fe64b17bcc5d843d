"""The names that a kernel's argument cannot have.

An argument becomes a config key, a flag, a column and an attribute, and must hide none of nok's.
"""

import re

from nok.config.definitions import KERNEL_SETTINGS, SETTINGS

_KEYS_AND_FLAGS = """
    kind points defaults studies results configfile fields checkpoint_seconds
    output job help version json plot call
"""
_OF_A_POINT = """
    key name file size sides settings effective stored parse replace
    from_values from_stored starts_from_file
"""
_RESULTS = """
    u x y z time end_time step steps status converged message warnings note reason log
    energy residual grid_per_digit deciding_grid undecided established winner gap lower tail slope
    morphology lattice psi4 psi6 q4 q6 spacing phase next_phase stable instability cell_volume
    n_bubbles n_stripes n_holes n_star n_bar n_max point candidate start starts intervals seeds
    created software wall_seconds unused_settings format_version numerics_version
"""
_WORDS = {*SETTINGS, *(_KEYS_AND_FLAGS + _OF_A_POINT + _RESULTS).split()} - set(KERNEL_SETTINGS)
_FAMILIES = re.compile(
    r"(|kernel|energy|modified|candidate|optimal|runner_up|unconverged|seeds|ground|square"
    r"|hexagonal)_|gamma_(star|first|end)|tau_(stable|theorem)"
)


def is_reserved(name: str) -> bool:
    return name in _WORDS or bool(_FAMILIES.match(name))
