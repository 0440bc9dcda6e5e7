"""Experts' judgements as a prior for a Weibull life or a power-law process (Chabridon et al.)."""
