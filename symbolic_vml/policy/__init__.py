"""Evaluating, sweeping and optimising policies."""
