"""What surrounds a decision: reliability measures, long run, sensitivity, simulation."""
