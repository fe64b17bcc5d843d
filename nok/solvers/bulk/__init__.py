"""Which periodic phase has the lowest energy per volume when no box constrains it."""

from nok.solvers.bulk.comparison import compare_phases
from nok.solvers.bulk.result import Comparison, Phase
from nok.solvers.bulk.templates import CustomPhase

__all__ = ["Comparison", "CustomPhase", "Phase", "compare_phases"]
