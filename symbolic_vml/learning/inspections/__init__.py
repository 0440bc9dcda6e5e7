"""Transition probabilities from states noted at inspections (Rozas 2014, section 1.2.3)."""

from symbolic_vml.learning.inspections.estimator import fit_inspections
from symbolic_vml.learning.inspections.result import InspectionsFit

__all__ = ["InspectionsFit", "fit_inspections"]
