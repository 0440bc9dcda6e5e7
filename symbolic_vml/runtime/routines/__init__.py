"""The compiled routines that generated kernels call. None knows a particular model."""
