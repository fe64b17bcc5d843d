"""What a field looks like: its domains, the lattice they form and its structure factor."""

from nok.patterns.analysis import Pattern, analyse
from nok.patterns.order import Order, classify
from nok.patterns.spectrum import StructureFactor, structure_factor

__all__ = ["Order", "Pattern", "StructureFactor", "analyse", "classify", "structure_factor"]
