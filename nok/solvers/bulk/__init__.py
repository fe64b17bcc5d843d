"""Which periodic phase has the lowest energy per volume when no box constrains it."""

from nok.solvers.bulk.comparison import compare_phases
from nok.solvers.bulk.result import Comparison, Phase

__all__ = ["Comparison", "Phase", "compare_phases"]
