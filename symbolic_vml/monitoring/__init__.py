"""Change detectors and the adaptive loop."""
