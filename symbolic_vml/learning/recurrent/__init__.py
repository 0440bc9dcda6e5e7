"""Repeated failures of repaired units: the power-law process (Chabridon et al. 2022)."""

from symbolic_vml.learning.recurrent.estimator import fit_recurrent
from symbolic_vml.learning.recurrent.result import RecurrentFit

__all__ = ["RecurrentFit", "fit_recurrent"]
