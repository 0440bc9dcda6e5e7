"""Running kernels: their cache, their inputs, and the routines they call."""
