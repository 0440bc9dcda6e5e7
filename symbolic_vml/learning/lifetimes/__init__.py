"""Laws from lifetimes under right, left and interval censoring, and left truncation."""

from symbolic_vml.learning.lifetimes.estimator import fit_lifetimes
from symbolic_vml.learning.lifetimes.parametric import fit_family
from symbolic_vml.learning.lifetimes.result import LifetimesFit

__all__ = ["LifetimesFit", "fit_family", "fit_lifetimes"]
