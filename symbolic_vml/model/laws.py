"""Sojourn laws."""

from symbolic_vml.model.families import FAMILIES

__all__ = ["FAMILIES"]
