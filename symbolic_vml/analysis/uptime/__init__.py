"""The parts of `reliability`."""
