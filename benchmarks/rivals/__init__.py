"""Other ways to evaluate the examples. Each takes [policy, period] and gives each policy's cost."""
