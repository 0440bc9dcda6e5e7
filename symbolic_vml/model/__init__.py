"""The model file: reading it, checking it, and what its numbers mean."""
