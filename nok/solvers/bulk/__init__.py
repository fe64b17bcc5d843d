"""Which periodic phase has the lowest energy per volume when no box constrains it."""

from nok.solvers.bulk.comparison import Comparison, Phase, compare_phases

__all__ = ["Comparison", "Phase", "compare_phases"]
