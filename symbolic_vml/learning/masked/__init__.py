"""Competing causes of failure known only up to a group (Michaud 2005, chapter 5)."""

from symbolic_vml.learning.masked.estimator import fit_masked
from symbolic_vml.learning.masked.result import MaskedFit

__all__ = ["MaskedFit", "fit_masked"]
